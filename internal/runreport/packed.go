package runreport

import (
	"encoding/binary"
	"math"
	"slices"

	"skipless/internal/dsp"
)

// packed holds numbers as 16-bit steps from Low to High, little-endian. The last
// step stands for a value that is missing or not finite.
type packed struct {
	Low  float64 `json:"low"`
	High float64 `json:"high"`
	Data []byte  `json:"data"`
}

const missing = math.MaxUint16

func pack(values []float32) packed {
	low, high := float32(math.MaxFloat32), float32(-math.MaxFloat32)
	for _, v := range values {
		if v < low && dsp.Finite(float64(v)) {
			low = v
		}
		if v > high && dsp.Finite(float64(v)) {
			high = v
		}
	}
	p := packed{Low: float64(low), High: float64(high), Data: make([]byte, 2*len(values))}
	scale := 0.0
	if high > low {
		scale = (missing - 1) / (p.High - p.Low)
	}
	for i, v := range values {
		step := uint16(missing)
		if dsp.Finite(float64(v)) {
			step = uint16((float64(v)-p.Low)*scale + 0.5)
		}
		binary.LittleEndian.PutUint16(p.Data[2*i:], step)
	}
	return p
}

// packTraces scales each trace to its peak, and keeps the square root of each
// sample in a signed byte, so that events a hundred times weaker still show.
func packTraces(data []float32, samples int) []byte {
	out := make([]byte, 0, len(data))
	for trace := range slices.Chunk(data, max(samples, 1)) {
		peak := 0.0
		for _, v := range trace {
			if size := math.Abs(float64(v)); size > peak && dsp.Finite(size) {
				peak = size
			}
		}
		for _, v := range trace {
			level := 0.0
			if peak > 0 && dsp.Finite(float64(v)) {
				level = math.Copysign(127*math.Sqrt(math.Abs(float64(v))/peak)+0.5, float64(v))
			}
			out = append(out, byte(int8(level)))
		}
	}
	return out
}
