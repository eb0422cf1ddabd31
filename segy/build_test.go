package segy

import (
	"bytes"
	"encoding/binary"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
)

// spec is a file as a test builds it, from the standard's byte positions and
// with none of the package's own encoding.
type spec struct {
	su         bool
	little     bool
	format     int
	revision   byte
	textBlocks int
	extensions int
	trailers   int
	micros     int
	traces     [][]float32
	blank      bool // the trace headers give no count or interval
}

var sampleBytes = map[int]int{1: 4, 2: 4, 3: 2, 5: 4, 6: 8, 7: 3, 8: 1, 9: 8, 10: 4, 11: 2, 12: 8, 15: 3, 16: 1}

// put stores an integer of size bytes at a position counted from 1.
func (s spec) put(raw []byte, position, size int, value int64) {
	field := raw[position-1:][:size]
	copy(field, binary.BigEndian.AppendUint64(nil, uint64(value))[8-size:])
	if s.little {
		slices.Reverse(field)
	}
}

func textBlock(text string) []byte { return []byte(text + strings.Repeat(" ", 3200-len(text))) }

// slowIBM rounds to an IBM float by repeated division.
func slowIBM(value float32) uint32 {
	if value == 0 {
		return 0
	}
	size, exponent := math.Abs(float64(value)), uint32(64)
	for ; size >= 1; exponent++ {
		size /= 16
	}
	for ; size < 1.0/16; exponent-- {
		size *= 16
	}
	return math.Float32bits(value)&(1<<31) | exponent<<24 | uint32(math.Round(size*(1<<24)))
}

func (s spec) bytes() []byte {
	var file []byte
	if !s.su {
		file = append(textBlock("C 1 A TEST FILE"), make([]byte, 400)...)
		s.put(file, 3217, 2, int64(s.micros))
		s.put(file, 3221, 2, int64(len(s.traces[0])))
		s.put(file, 3225, 2, int64(s.format))
		file[3500] = s.revision
		s.put(file, 3505, 2, int64(s.textBlocks))
		s.put(file, 3507, 2, int64(s.extensions))
		s.put(file, 3529, 4, int64(s.trailers))
		file = append(file, bytes.Repeat(textBlock("((Test: more text))"), s.textBlocks)...)
	}
	size := sampleBytes[s.format]
	for i, trace := range s.traces {
		raw := make([]byte, 240*(1+s.extensions)+size*len(trace))
		s.put(raw, 1, 4, int64(i+1))
		s.put(raw, 9, 4, 7)
		s.put(raw, 81, 4, int64(-25*i))
		if !s.blank {
			s.put(raw, 115, 2, int64(len(trace)))
			s.put(raw, 117, 2, int64(s.micros))
		}
		if s.extensions > 0 {
			copy(raw[472:], "SEG00001")
			s.put(raw, 240+113, 8, int64(math.Float64bits(0.125+float64(i))))
		}
		for j, value := range trace {
			word := int64(value)
			switch s.format {
			case 1:
				word = int64(slowIBM(value))
			case 5:
				word = int64(math.Float32bits(value))
			case 6:
				word = int64(math.Float64bits(float64(value)))
			}
			s.put(raw, 240*(1+s.extensions)+size*j+1, size, word)
		}
		file = append(file, raw...)
	}
	return append(file, bytes.Repeat(textBlock("((Test: trailer))"), s.trailers)...)
}

// wiggles returns band-limited noise in whole numbers up to about peak, which
// every format of that range holds exactly.
func wiggles(random *rand.Rand, traces, samples int, peak float64) [][]float32 {
	out := make([][]float32, traces)
	for i := range out {
		out[i] = make([]float32, samples)
		var now, before float64
		for j := range out[i] {
			now, before = 1.7*now-0.8*before+random.NormFloat64(), now
			out[i][j] = float32(math.Round(max(-1, min(1, now/16)) * peak))
		}
	}
	return out
}

// ordinary is 20 traces of 100 IEEE samples at 4 ms.
func ordinary() spec {
	return spec{format: 5, revision: 1, micros: 4000, traces: wiggles(rand.New(rand.NewPCG(1, 1)), 20, 100, 1e5)}
}

func openBytes(raw []byte, options Options) (*File, error) {
	return open("test.sgy", bytes.NewReader(raw), int64(len(raw)), options)
}

// padded joins traces as ReadTraces should return them.
func padded(traces [][]float32) []float32 {
	longest := len(slices.MaxFunc(traces, func(a, b []float32) int { return len(a) - len(b) }))
	values := make([]float32, len(traces)*longest)
	for i, trace := range traces {
		copy(values[i*longest:], trace)
	}
	return values
}
