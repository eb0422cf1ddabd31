package segy

import "io"

func open(name string, source io.ReaderAt, size int64, options Options) (*File, error) {
	if err := options.validate(); err != nil {
		return nil, err
	}
	f := &File{name: name, source: source, size: size}
	for _, order := range options.orders() {
		head := &fileHeader{order: order}
		_, _ = source.ReadAt(head.raw[:], 0)
		l := layout{order: order, format: Format(head.uint16(atFormat)), start: fileHeaderSize, headers: 1, samples: head.uint16(atSamples)}
		f.head, f.interval = head, float64(head.uint16(atInterval))/1e6
		if l.format.size() == 0 || (size-l.start)%l.stride() != 0 {
			l = layout{order: order, format: IEEE, headers: 1, samples: head.uint16(115)}
			f.head, f.interval = nil, float64(head.uint16(117))/1e6
		}
		if l.samples > 0 && size > l.start && (size-l.start)%l.stride() == 0 {
			l.traces = int((size - l.start) / l.stride())
			f.layout = l
			return f, nil
		}
	}
	return nil, f.refuse("not SEG-Y or SU with traces of one length")
}
