package seg2

import (
	"encoding/binary"
	"fmt"
	"math"
)

// Format is the standard's code for how a trace's samples are stored.
type Format int

// The formats of the standard.
const (
	Int16 Format = 1 + iota
	Int32
	// Float20 packs four samples into ten bytes: a word of four 4-bit exponents,
	// the first sample's lowest, then four 16-bit fractions in one's complement.
	Float20
	Float32
	Float64
)

// String names the format as package segy does, and is empty for an unknown one.
func (f Format) String() string {
	if f < Int16 || f > Float64 {
		return ""
	}
	return [...]string{Int16: "int16", Int32: "int32", Float20: "float20", Float32: "ieee", Float64: "float64"}[f]
}

// bytes is the room that a number of samples take.
func (f Format) bytes(samples int64) int64 {
	if f == Float20 {
		return (samples + 3) / 4 * 10
	}
	return samples * [...]int64{Int16: 2, Int32: 4, Float32: 4, Float64: 8}[f]
}

// sample decodes the ith of the samples in raw.
func (f Format) sample(raw []byte, i int, order binary.ByteOrder) float64 {
	switch f {
	case Int16:
		return float64(int16(order.Uint16(raw[2*i:])))
	case Int32:
		return float64(int32(order.Uint32(raw[4*i:])))
	case Float20:
		group, member := raw[i/4*10:], i%4
		exponent := order.Uint16(group) >> (4 * member) & 0xf
		fraction := int(int16(order.Uint16(group[2+2*member:])))
		if fraction < 0 {
			fraction++
		}
		return float64(fraction << exponent)
	case Float32:
		return float64(math.Float32frombits(order.Uint32(raw[4*i:])))
	default:
		return math.Float64frombits(order.Uint64(raw[8*i:]))
	}
}

// ReadTrace fills dst with the first samples of trace i times its
// DESCALING_FACTOR, and with zeros past the trace's end.
func (f *File) ReadTrace(i int, dst []float32) error {
	if i < 0 || i >= len(f.traces) {
		return fmt.Errorf("%s has %d traces; index %d was asked for", f.name, len(f.traces), i)
	}
	trace := &f.traces[i]
	stored := min(len(dst), trace.Samples)
	raw, err := f.read(trace.data, trace.format.bytes(int64(stored)))
	if err != nil {
		return err
	}
	for k := range stored {
		dst[k] = float32(trace.format.sample(raw, k, f.order) * trace.descaling)
	}
	clear(dst[stored:])
	return nil
}

// ReadTraces fills dst with consecutive traces from first on, each padded to [File.Samples].
func (f *File) ReadTraces(first int, dst []float32) error {
	for k := range len(dst) / f.samples {
		if err := f.ReadTrace(first+k, dst[k*f.samples:][:f.samples]); err != nil {
			return err
		}
	}
	return nil
}
