package dsp

import "math"

// Correlation is the normalised product of two traces at no lag, from -1 to 1.
// It is zero if either is silent or not finite.
func Correlation(a, b []float32) float64 {
	if energy := Dot(a, a) * Dot(b, b); energy > 0 && Finite(energy) {
		return Dot(a, b) / math.Sqrt(energy)
	}
	return 0
}
