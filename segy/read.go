package segy

import (
	"fmt"
	"math"
	"sync"
)

const (
	// chunkSize is the most that one read fetches when traces are short. It
	// stays in the processor's second-level cache.
	chunkSize = 256 << 10
	// windowSize is the most of a file that is mapped at once, and so the most
	// that a scan adds to the process's resident memory.
	windowSize = 16 << 20
)

var buffers = sync.Pool{New: func() any { return new([]byte) }}

// ReadHeader returns the header of trace i.
func (f *File) ReadHeader(i int) (Header, error) {
	var header Header
	if err := f.checkRange(i, 1); err != nil {
		return header, err
	}
	at := f.layout.place(i)
	raw := make([]byte, at.headerBytes())
	if err := f.readAt(raw, at.offset); err != nil {
		return header, err
	}
	f.parseHeader(&header, raw, at)
	return header, f.checkStamp(i, raw, at)
}

// ScanHeaders calls visit with every trace's header in order, until it returns
// an error. The header is reused between calls.
func (f *File) ScanHeaders(visit func(i int, header *Header) error) error {
	l := &f.layout
	const slot, headersAtOnce = 2 * headerSize, 2048 // a megabyte in all
	slots := make([]byte, min(l.traces, headersAtOnce)*slot)
	places := make([]place, 0, len(slots)/slot)
	var header Header
	for first := 0; first < l.traces; first += len(places) {
		places = append(places[:0], l.place(first))
		for i := first + 1; i < l.traces && len(places) < cap(places) && l.place(i).offset-places[0].offset < windowSize; i++ {
			places = append(places, l.place(i))
		}
		// Headers lie far apart: a read for each, or of the samples between, costs several times more than a mapping.
		mapped := copyMapped(f.source, slots, slot, places)
		for k, at := range places {
			raw := slots[k*slot:][:at.headerBytes()]
			if !mapped {
				if err := f.readAt(raw, at.offset); err != nil {
					return err
				}
			}
			if err := f.checkStamp(first+k, raw, at); err != nil {
				return err
			}
			f.parseHeader(&header, raw, at)
			if err := visit(first+k, &header); err != nil {
				return err
			}
		}
	}
	return nil
}

// ReadTrace fills dst with the first samples of trace i, and with zeros past
// the trace's end.
func (f *File) ReadTrace(i int, dst []float32) error {
	return f.visit(i, 1, func(_ int, raw []byte, at place) error {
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
	return f.visit(first, len(dst)/samples, func(i int, raw []byte, at place) error {
		f.parseSamples(dst[(i-first)*samples:][:samples], raw, at)
		return nil
	})
}

// ScanTraces calls visit with every trace in order, padded to [File.Samples],
// until it returns an error. The header and samples are reused between calls.
func (f *File) ScanTraces(visit func(i int, header *Header, samples []float32) error) error {
	var header Header
	samples := make([]float32, f.Samples())
	return f.visit(0, f.Traces(), func(i int, raw []byte, at place) error {
		f.parseHeader(&header, raw, at)
		f.parseSamples(samples, raw, at)
		return visit(i, &header, samples)
	})
}

func (f *File) checkRange(first, count int) error {
	if first < 0 || count > f.Traces()-first {
		return fmt.Errorf("%s has %d traces; %d from index %d were asked for", f.name, f.Traces(), count, first)
	}
	return nil
}

// visit passes on the stored bytes of count traces.
func (f *File) visit(first, count int, use func(i int, raw []byte, at place) error) error {
	if err := f.checkRange(first, count); err != nil {
		return err
	}
	l := &f.layout
	end := func(at place) int64 { return at.offset + l.traceSize(at) }
	buffer, _ := buffers.Get().(*[]byte)
	defer buffers.Put(buffer)
	for i, stop := first, first+count; i < stop; {
		from, next := l.place(i), i+1
		for next < stop && end(l.place(next))-from.offset <= chunkSize {
			next++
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
			if err := f.checkStamp(i, raw, at); err != nil {
				return err
			}
			if err := use(i, raw, at); err != nil {
				return err
			}
		}
	}
	return nil
}

// checkStamp catches a stretch of traces with another length or interval that
// lies between the headers that Open looked at.
func (f *File) checkStamp(i int, raw []byte, at place) error {
	l := &f.layout
	s, _ := l.parseStamp(raw[:at.headerBytes()])
	// A header with the wrong length may be junk throughout, and a dead or auxiliary trace is not used.
	const dead, lastAuxiliary = 2, 10
	code := l.order.uint16(raw[TraceKind.Position()-1:])
	believed := s.micros != 0 && (s.samples == at.samples || s.samples == 0) && (code < dead || code > lastAuxiliary)
	if believed && l.micros != 0 && math.Abs(s.micros-l.micros) >= 1 && math.Abs(s.micros-1e6*f.interval) >= 1 {
		return f.refuse("%s; if only the headers are wrong, set %s", twoIntervals(i+1, s.micros, 1e6*f.interval), override("interval"))
	}
	if count := s.samples; l.checked && count != l.samples && count != 0 {
		return f.refuse("the header of trace %d says %d samples where the others say %d, so the file is damaged there; "+
			"if only that header is wrong, set %s to %d", i+1, count, l.samples, override("samples"), l.samples)
	}
	return nil
}

func (f *File) parseHeader(header *Header, raw []byte, at place) {
	*header = Header{order: f.layout.order, su: f.IsSU()}
	copy(header.raw[:], raw)
	if at.headers > 1 && isStandardExtension(raw[headerSize:]) {
		copy(header.extension[:], raw[headerSize:])
	}
	header.weighted = f.weighting(raw) != 0
}

func (f *File) parseSamples(dst []float32, raw []byte, at place) {
	stored := min(len(dst), at.samples)
	decode(dst[:stored], raw[at.headers*headerSize:], f.layout.format, f.layout.order)
	clear(dst[stored:])
	if n := f.weighting(raw); n != 0 {
		weight := float32(math.Ldexp(1, -n))
		for i := range dst[:stored] {
			dst[i] *= weight
		}
	}
}

// maxWeighting is the largest weighting factor that is believed, of either sign.
// With it, any integer sample still fits a float32.
const maxWeighting = 63

// weighting returns the N of a trace whose samples count units of 2^-N.
func (f *File) weighting(header []byte) int {
	n := int(int16(f.layout.order.uint16(header[WeightingFactor.Position()-1:])))
	if !f.layout.format.isInteger() || max(n, -n) > maxWeighting {
		return 0
	}
	return n
}
