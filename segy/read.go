package segy

import (
	"fmt"
	"sync"
)

const (
	// chunkSize is the most that one read fetches when traces are short. It
	// stays in the processor's second-level cache.
	chunkSize = 256 << 10
	// skipSize is the trace size above which a read for each header costs less
	// than copying the samples between them.
	skipSize = 4 << 10
)

var buffers = sync.Pool{New: func() any { return new([]byte) }}

// ReadHeader returns the header of trace i.
func (f *File) ReadHeader(i int) (Header, error) {
	var header Header
	err := f.visit(i, 1, false, func(_ int, raw []byte, at place) error {
		f.parseHeader(&header, raw, at)
		return nil
	})
	return header, err
}

// ScanHeaders calls visit with every trace's header in order, until it returns
// an error. The header is reused between calls.
func (f *File) ScanHeaders(visit func(i int, header *Header) error) error {
	var header Header
	return f.visit(0, f.Traces(), false, func(i int, raw []byte, at place) error {
		f.parseHeader(&header, raw, at)
		return visit(i, &header)
	})
}

// ReadTrace fills dst with the first samples of trace i, and with zeros past
// the trace's end.
func (f *File) ReadTrace(i int, dst []float32) error {
	return f.visit(i, 1, true, func(_ int, raw []byte, at place) error {
		f.parseSamples(dst, raw, at)
		return nil
	})
}

// ReadTraces fills dst with consecutive traces from first on, each padded to
// [File.Samples]. It needs fewer reads than ReadTrace does for each.
func (f *File) ReadTraces(first int, dst []float32) error {
	samples := f.Samples()
	if len(dst)%samples != 0 {
		return fmt.Errorf("%s: %d values are not whole traces of %d samples", f.name, len(dst), samples)
	}
	return f.visit(first, len(dst)/samples, true, func(i int, raw []byte, at place) error {
		f.parseSamples(dst[(i-first)*samples:][:samples], raw, at)
		return nil
	})
}

// ScanTraces calls visit with every trace in order, padded to [File.Samples],
// until it returns an error. The header and samples are reused between calls.
func (f *File) ScanTraces(visit func(i int, header *Header, samples []float32) error) error {
	var header Header
	samples := make([]float32, f.Samples())
	return f.visit(0, f.Traces(), true, func(i int, raw []byte, at place) error {
		f.parseHeader(&header, raw, at)
		f.parseSamples(samples, raw, at)
		return visit(i, &header, samples)
	})
}

// visit passes on the stored bytes of count traces: their headers, and their
// samples too if asked.
func (f *File) visit(first, count int, withSamples bool, use func(i int, raw []byte, at place) error) error {
	l := &f.layout
	if first < 0 || count > l.traces-first {
		return fmt.Errorf("%s has %d traces; %d from index %d were asked for", f.name, l.traces, count, first)
	}
	end := func(at place) int64 {
		if withSamples {
			return at.offset + l.traceSize(at)
		}
		return at.offset + int64(min(at.headers, 2)*HeaderSize)
	}
	buffer, _ := buffers.Get().(*[]byte)
	defer buffers.Put(buffer)
	for i, stop := first, first+count; i < stop; {
		from, next := l.place(i), i+1
		if withSamples || l.traceSize(from) <= skipSize {
			for next < stop && end(l.place(next))-from.offset <= chunkSize {
				next++
			}
		}
		size := int(end(l.place(next-1)) - from.offset)
		if cap(*buffer) < size {
			*buffer = make([]byte, size)
		}
		chunk := (*buffer)[:size]
		if err := f.readAt(chunk, from.offset); err != nil {
			return err
		}
		for ; i < next; i++ {
			at := l.place(i)
			raw := chunk[at.offset-from.offset:]
			if err := f.checkLength(i, raw); err != nil {
				return err
			}
			if err := use(i, raw, at); err != nil {
				return err
			}
		}
	}
	return nil
}

// checkLength catches a stretch of uneven traces that lies between the headers
// that Open looked at.
func (f *File) checkLength(i int, header []byte) error {
	l := &f.layout
	if !l.checked {
		return nil
	}
	if count := int(l.order.uint16(header[SampleCount.Position()-1:])); count != l.samples && count != 0 {
		return f.refuse("the header of trace %d says %d samples where the others say %d, so the file is damaged there; "+
			"if only that header is wrong, set %s to %d", i+1, count, l.samples, override("samples"), l.samples)
	}
	return nil
}

func (f *File) parseHeader(header *Header, raw []byte, at place) {
	*header = Header{order: f.layout.order, su: f.IsSU()}
	copy(header.raw[:], raw)
	if at.headers > 1 && isStandardExtension(raw[HeaderSize:]) {
		copy(header.extension[:], raw[HeaderSize:])
	}
}

func (f *File) parseSamples(dst []float32, raw []byte, at place) {
	stored := min(len(dst), at.samples)
	decode(dst[:stored], raw[at.headers*HeaderSize:], f.layout.format, f.layout.order)
	clear(dst[stored:])
}
