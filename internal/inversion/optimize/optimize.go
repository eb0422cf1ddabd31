// Package optimize minimises a function of values between bounds, one
// iteration at a time, with all of its state in plain fields so that a caller
// can store it between iterations and continue to the same bits.
//
// Ranks may share the vectors. Each then passes its own part, and all iterate together.
package optimize

import (
	"iter"
	"slices"

	"gonum.org/v1/gonum/blas/blas32"

	"skipless/internal/ranks/slab"
)

// Point is a position with the objective's value and gradient there. Its slices
// are never modified once it is made.
type Point struct {
	X, Gradient []float32
	Value       float64
	// Data is the part of the objective that the caller reports, and Number tells the
	// caller which evaluation this was. They are only carried.
	Data   float64
	Number int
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
	// Slabs says which part of every vector this rank holds. It may be left zero if that is all.
	Slabs slab.Layout
}

// completed returns the problem with its Slabs set, given a vector.
func (p Problem) completed(x []float32) Problem {
	if p.Slabs == (slab.Layout{}) {
		p.Slabs = slab.Whole(len(x) / len(p.Ranges)).Times(len(p.Ranges))
	}
	return p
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
	if held := p.release(at, slices.Clone(direction)); p.Slabs.Dot(at.Gradient, direction) > leastDescentKept*p.Slabs.Dot(at.Gradient, held) {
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
	return p.Slabs.Max(float64(largest))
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
