// Package fieldfile writes small SEG-2 and SPS files for tests. It shares no code
// with their readers.
package fieldfile

import (
	"encoding/binary"
	"math"
)

// SEG2 is one record.
type SEG2 struct {
	// Order is little-endian if it is nil.
	Order   binary.AppendByteOrder
	Strings []string
	Traces  []SEG2Trace
}

// SEG2Trace is a trace. Its samples must be ones that its format can hold.
type SEG2Trace struct {
	// Format is the standard's code, from 1 to 5.
	Format  byte
	Strings []string
	Samples []float64
}

// descriptorSize is the bytes of a descriptor block before its pointers or strings.
const descriptorSize = 32

// Bytes returns the file.
func (r SEG2) Bytes() []byte {
	if r.Order == nil {
		r.Order = binary.LittleEndian
	}
	file := r.words(nil, 0x3a55, 1, uint16(4*len(r.Traces)), uint16(len(r.Traces)))
	file = padded(append(file, 1, 0, 0, 1, '\n', 0), descriptorSize)
	body := r.strings(r.Strings)
	for _, trace := range r.Traces {
		file = r.Order.AppendUint32(file, uint32(descriptorSize+4*len(r.Traces)+len(body)))
		strings, samples := r.strings(trace.Strings), padded(r.samples(trace), 4)
		block := r.words(nil, 0x4422, uint16(descriptorSize+len(strings)))
		block = r.Order.AppendUint32(block, uint32(len(samples)))
		block = r.Order.AppendUint32(block, uint32(len(trace.Samples)))
		body = append(body, padded(append(block, trace.Format), descriptorSize)...)
		body = append(append(body, strings...), samples...)
	}
	return append(file, body...)
}

func padded(raw []byte, multiple int) []byte {
	return append(raw, make([]byte, (multiple-len(raw)%multiple)%multiple)...)
}

func (r SEG2) words(raw []byte, words ...uint16) []byte {
	for _, word := range words {
		raw = r.Order.AppendUint16(raw, word)
	}
	return raw
}

func (r SEG2) strings(texts []string) (raw []byte) {
	for _, text := range texts {
		raw = append(r.words(raw, uint16(len(text)+3)), text+"\x00"...)
	}
	return padded(r.words(raw, 0), 4)
}

func (r SEG2) samples(trace SEG2Trace) (raw []byte) {
	for i, value := range trace.Samples {
		switch trace.Format {
		case 1:
			raw = r.words(raw, uint16(int16(value)))
		case 2:
			raw = r.Order.AppendUint32(raw, uint32(int32(value)))
		case 3:
			if i%4 == 0 {
				raw = r.words(raw, float20(trace.Samples[i:min(i+4, len(trace.Samples))])...)
			}
		case 4:
			raw = r.Order.AppendUint32(raw, math.Float32bits(float32(value)))
		default:
			raw = r.Order.AppendUint64(raw, math.Float64bits(value))
		}
	}
	return raw
}

// float20 returns the word of exponents, then the fractions, of up to four samples.
func float20(values []float64) []uint16 {
	words := make([]uint16, 5)
	for k, value := range values {
		size := math.Abs(value)
		for ; size > math.MaxInt16; size /= 2 {
			words[0] += 1 << (4 * k)
		}
		words[1+k] = uint16(size)
		if value < 0 {
			words[1+k] = ^words[1+k]
		}
	}
	return words
}
