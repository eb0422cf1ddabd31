package dsp

import "skipless/internal/simd/lanes"

// Dot is the inner product of two traces, summed in double precision.
func Dot(a, b []float32) float64 { return lanes.Dot(a, b) }

// Combine sets dst, which may be x or y, to a x + b y.
func Combine(dst []float32, a float32, x []float32, b float32, y []float32) {
	lanes.Combine(dst, a, x, b, y)
}

// Scale sets dst, which may be src, to src times a factor. Both must be finite.
func Scale(dst, src []float32, factor float32) { lanes.Combine(dst, factor, src, 0, src) }
