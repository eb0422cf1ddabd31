// Package optimize minimises a function of values between bounds, one
// iteration at a time, with all of its state in plain fields so that a caller
// can store it between iterations and continue to the same bits.
package optimize

import (
	"iter"
	"slices"

	"gonum.org/v1/gonum/blas/blas32"
)

// Point is a position with the objective's value and gradient there. Its slices
// are never modified once it is made.
type Point struct {
	X, Gradient []float32
	Value       float64
	// Data is the part of the objective that the caller reports. It is only carried.
	Data float64
}

// Problem is what an iteration needs to know.
type Problem struct {
	// Evaluate returns the point at x. A value that is not finite means that x
	// is too far; an error ends the iteration.
	Evaluate func(x []float32) (Point, error)
	// Precondition applies a symmetric, positive semi-definite estimate of the
	// inverse Hessian, returning a new slice. Values that it zeroes never move.
	Precondition func(gradient []float32) []float32
	// Ranges divide the vector into parts of equal length, one after another.
	Ranges []Range
}

// Range bounds a part of the vector, and says what a large step is for it.
type Range struct {
	Lower, Upper float32
	// Scale is the change that counts as a step of one. If it is zero, changes are
	// relative to each value, and Lower must be positive.
	Scale float32
}

// unit is the change of a value that counts as a step of one.
func (r Range) unit(value float32) float32 {
	if r.Scale > 0 {
		return r.Scale
	}
	return value
}

// each yields every index of a vector, with the range that holds there.
func (p Problem) each(x []float32) iter.Seq2[int, Range] {
	return func(yield func(int, Range) bool) {
		length := len(x) / len(p.Ranges)
		for part, r := range p.Ranges {
			for i := part * length; i < (part+1)*length; i++ {
				if !yield(i, r) {
					return
				}
			}
		}
	}
}

// moved returns x plus step times direction, held within the bounds.
func (p Problem) moved(x, direction []float32, step float64) []float32 {
	moved := make([]float32, len(x))
	for i, r := range p.each(x) {
		moved[i] = min(max(x[i]+float32(step*float64(direction[i])), r.Lower), r.Upper)
	}
	return moved
}

// release zeroes vector wherever a bound holds the point against its gradient.
func (p Problem) release(at Point, vector []float32) []float32 {
	for i, r := range p.each(at.X) {
		if at.X[i] <= r.Lower && at.Gradient[i] > 0 || at.X[i] >= r.Upper && at.Gradient[i] < 0 {
			vector[i] = 0
		}
	}
	return vector
}

// inwards zeroes a direction wherever it leads out through a bound. A value may
// leave its bound against its own gradient, or a smooth update would tear into
// speckle there, unless that would cost too much of the descent.
func (p Problem) inwards(at Point, direction []float32) []float32 {
	const leastDescentKept = 0.9
	for i, r := range p.each(at.X) {
		if at.X[i] <= r.Lower && direction[i] < 0 || at.X[i] >= r.Upper && direction[i] > 0 {
			direction[i] = 0
		}
	}
	if held := p.release(at, slices.Clone(direction)); dot(at.Gradient, direction) > leastDescentKept*dot(at.Gradient, held) {
		return held
	}
	return direction
}

// largestChange is the largest relative change that a unit step along direction
// makes to a value of x.
func (p Problem) largestChange(x, direction []float32) float64 {
	var largest float32
	for i, r := range p.each(x) {
		if change := max(direction[i], -direction[i]) / r.unit(x[i]); change > largest {
			largest = change
		}
	}
	return float64(largest)
}

// dot sums in a fixed order, so that every rank gets the same bits.
func dot(a, b []float32) float64 {
	b = b[:len(a)]
	var s0, s1, s2, s3 float64
	i := 0
	for ; i+3 < len(a); i += 4 {
		s0 += float64(a[i]) * float64(b[i])
		s1 += float64(a[i+1]) * float64(b[i+1])
		s2 += float64(a[i+2]) * float64(b[i+2])
		s3 += float64(a[i+3]) * float64(b[i+3])
	}
	for ; i < len(a); i++ {
		s0 += float64(a[i]) * float64(b[i])
	}
	return s0 + s1 + s2 + s3
}

// addScaled adds scale times b to a.
func addScaled(a []float32, scale float64, b []float32) {
	blas32.Implementation().Saxpy(len(a), float32(scale), b, 1, a, 1)
}

func scaled(a []float32, scale float64) []float32 {
	for i, value := range a {
		a[i] = float32(float64(value) * scale)
	}
	return a
}

func difference(a, b []float32) []float32 {
	out := make([]float32, len(a))
	for i := range out {
		out[i] = a[i] - b[i]
	}
	return out
}
