package segy

import (
	"fmt"
	"io"
	"math"

	"skipless/internal/fault"
)

// WriterOptions describe the file that a [Writer] makes.
type WriterOptions struct {
	// Samples is the length of every trace.
	Samples int
	// Interval is the time between samples in seconds; 0 if it is not known.
	Interval float64
	// Format is IEEE (the default) or IBM. SU is always IEEE.
	Format Format
	// ByteOrder is big-endian by default.
	ByteOrder ByteOrder
	// SU leaves out the file header.
	SU bool
	// Text is up to 38 lines of up to 76 characters for the text header.
	Text string
	// TracesPerEnsemble is the traces in a shot or a line, if they are alike.
	TracesPerEnsemble int
	// Like is a file, which may be closed, whose text header (unless Text is
	// given), survey details in the binary header, unit of length and first
	// trace header extension are kept.
	Like *File
}

// Writer writes traces of one length to a stream. SEG-Y is written as revision
// 1, or as revision 2 where that alone can hold the file: more than 65,535
// samples, an interval that is not a whole number of microseconds up to 65,535,
// little-endian numbers, or trace header extensions.
type Writer struct {
	stream   io.Writer
	options  WriterOptions
	micros   int // the interval for a 16-bit field
	extended bool
	buffer   []byte
	traces   int
}

// NewWriter writes the file header. A Writer holds nothing back, so it needs
// no closing.
func NewWriter(stream io.Writer, options WriterOptions) (*Writer, error) {
	if options.Format == 0 {
		options.Format = IEEE
	}
	if options.ByteOrder == "" {
		options.ByteOrder = BigEndian
	}
	if err := options.validate(); err != nil {
		return nil, err
	}
	w := &Writer{stream: stream, options: options}
	if micros := math.Round(options.Interval * 1e6); micros <= math.MaxUint16 {
		w.micros = int(micros)
	}
	size := headerSize + 4*options.Samples
	if !options.SU && options.Like != nil && options.Like.layout.place(0).headers > 1 {
		w.extended = true
		size += headerSize
	}
	w.buffer = make([]byte, size)
	if options.SU {
		return w, nil
	}
	if _, err := stream.Write(w.fileHeader().raw[:]); err != nil {
		return nil, err
	}
	return w, nil
}

func (o WriterOptions) validate() error {
	switch {
	case o.Samples < 1 || o.Samples > MaxSamples:
		return fault.Input("a trace has from 1 to %d samples, not %d", MaxSamples, o.Samples)
	case !(o.Interval >= 0) || math.IsInf(o.Interval, 0):
		return fault.Input("the sample interval cannot be %g s", o.Interval)
	case o.Format != IEEE && o.Format != IBM:
		return fault.Input("samples are written as ieee or ibm, not %s", o.Format)
	case o.ByteOrder != BigEndian && o.ByteOrder != LittleEndian:
		return fault.Input(`the byte order is "big" or "little", not %q`, o.ByteOrder)
	case o.SU && o.Format != IEEE:
		return fault.Input("SU holds only ieee samples; write SEG-Y for %s", o.Format)
	case o.SU && !o.fitsSixteenBits():
		return fault.Input("SU holds up to 65535 samples at a whole number of microseconds up to 65535, "+
			"not %d at %g; write SEG-Y instead", o.Samples, o.Interval*1e6)
	}
	return nil
}

// fitsSixteenBits reports whether the original header fields hold the time axis.
func (o WriterOptions) fitsSixteenBits() bool {
	micros := o.Interval * 1e6
	return o.Samples <= math.MaxUint16 && math.Round(micros) <= math.MaxUint16 &&
		math.Abs(micros-math.Round(micros)) <= 1e-7*micros
}

// shortSamples is the sample count for a 16-bit field.
func (w *Writer) shortSamples() int {
	if w.options.Samples > math.MaxUint16 {
		return 0
	}
	return w.options.Samples
}

func (w *Writer) fileHeader() *fileHeader {
	o := w.options
	head := &fileHeader{order: o.ByteOrder}
	revision := 1
	if !o.fitsSixteenBits() || o.ByteOrder.little() || w.extended {
		revision = 2
		head.setUint32(atExtendedSamples, o.Samples)
		o.ByteOrder.binary().PutUint64(head.raw[atExtendedInterval-1:], math.Float64bits(o.Interval*1e6))
		head.setUint32(atOrderMark, orderMark)
	}
	encodeText(head.raw[:], o.Text, revision)
	head.setUint16(atUnits, 1)
	if o.Like != nil && !o.Like.IsSU() {
		like := o.Like.head
		if o.Text == "" {
			copy(head.raw[:textSize], like.raw[:])
		}
		copy(head.raw[textSize:][:binarySpans[len(binarySpans)-1].last], like.raw[textSize:])
		if like.order.little() != head.order.little() {
			swapFields(head.raw[textSize:], binarySpans)
		}
	}
	if o.TracesPerEnsemble > 0 && o.TracesPerEnsemble <= math.MaxInt16 {
		head.setUint16(atTracesPerEnsemble, o.TracesPerEnsemble)
	}
	head.setUint16(atInterval, w.micros)
	head.setUint16(atSamples, w.shortSamples())
	head.setUint16(atFormat, int(o.Format))
	head.raw[atRevision-1] = byte(revision)
	head.setUint16(atFixedLength, 1)
	if w.extended {
		head.setUint16(atExtensions, 1)
	}
	return head
}

// Write appends a trace. The header is written as it is given, but for its
// sample count and interval, and a weighting factor that the reader has applied.
func (w *Writer) Write(header *Header, samples []float32) error {
	o := w.options
	w.traces++
	if len(samples) != o.Samples {
		return fmt.Errorf("trace %d has %d samples, not %d", w.traces, len(samples), o.Samples)
	}
	if o.Format == IBM {
		for i, value := range samples {
			if value-value != 0 {
				return fault.Input("sample %d of trace %d is %g, which ibm floats cannot hold; write ieee instead", i+1, w.traces, value)
			}
		}
	}
	h := *header
	h.reorder(o.ByteOrder)
	h.Set(SampleCount, w.shortSamples())
	h.Set(SampleInterval, w.micros)
	if h.weighted {
		h.Set(WeightingFactor, 0)
	}
	at := copy(w.buffer, h.raw[:])
	if w.extended {
		// Left at zero, the extension's counts and interval defer to the file header's.
		clear(h.extension[atExtensionSamples-1:][:4])
		clear(h.extension[atExtensionInterval-1:][:8])
		clear(h.extension[atExtensionCount-1:][:2])
		copy(h.extension[headerSize-8:], extensionNameEBCDIC)
		at += copy(w.buffer[at:], h.extension[:])
	}
	encode(w.buffer[at:], samples, o.Format, o.ByteOrder)
	_, err := w.stream.Write(w.buffer)
	return err
}
