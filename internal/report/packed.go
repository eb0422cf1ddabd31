package report

import (
	"encoding/binary"
	"math"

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
// sample in a signed byte, so that events a hundred times weaker still show. A
// trace that is not finite is left blank.
func packTraces(data []float32, samples int) []byte {
	const sign = 1 << 31
	out := make([]byte, len(data))
	for first := 0; first < len(data); first += samples {
		trace, levels := data[first:first+samples], out[first:first+samples]
		var peak uint32 // Magnitudes order as their bits do, with NaN above all.
		for _, v := range trace {
			peak = max(peak, math.Float32bits(v)&^sign)
		}
		scale := 127 * 127 / float64(math.Float32frombits(peak))
		if !(scale > 0 && dsp.Finite(scale)) {
			continue
		}
		for i, v := range trace {
			level := int32(math.Sqrt(math.Abs(float64(v))*scale) + 0.5)
			negative := int32(math.Float32bits(v)) >> 31
			levels[i] = byte((level ^ negative) - negative)
		}
	}
	return out
}
