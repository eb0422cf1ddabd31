package optimize

import (
	"math"
	"slices"

	"skipless/internal/dsp"
)

// Momentum takes steps of a set length along a running mean of normalised,
// preconditioned gradients (Polyak's heavy ball). It never compares values, so
// choose it when the objective changes at every iteration or when the gradient
// is not the derivative of the value. Directions that disagree cancel in the
// mean, so the steps shorten by themselves near a minimum.
type Momentum struct {
	// Decay is the weight of the past, from 0 up to but not including 1.
	Decay float64
	// Mean is the running mean, nil before the first iteration.
	Mean []float32
}

// peakFactor turns the root mean square of a direction into its usual peak,
// which sets the step: the true peak, often one cell beside a source, varies
// too much from one gradient to the next.
const peakFactor = 5

// mostOutlying is the factor by which a single cell may outrun that usual peak.
const mostOutlying = 3

// Advance returns the next position, and false if the gradient is zero wherever
// values may move. Step is the usual largest relative change.
func (m *Momentum) Advance(problem Problem, at Point, step float64) ([]float32, bool) {
	problem = problem.completed(at.X)
	direction := problem.inwards(at, scaled(problem.Precondition(problem.release(at, slices.Clone(at.Gradient))), -1))
	squares := problem.Slabs.Sum(func(first, end int) (sum float64) {
		r := problem.Ranges[first/(len(at.X)/len(problem.Ranges))]
		for i := first; i < end; i++ {
			change := float64(direction[i]) / float64(r.unit(at.X[i]))
			sum += change * change
		}
		return sum
	})
	size := peakFactor * math.Sqrt(squares/float64(problem.Slabs.WholeLength()))
	if size == 0 || !dsp.Finite(size) {
		return at.X, false
	}
	size = max(size, problem.largestChange(at.X, direction)/mostOutlying)
	scaled(direction, (m.Decay-1)/size)
	if m.Mean != nil {
		addScaled(direction, m.Decay, m.Mean)
	}
	m.Mean = direction
	return problem.moved(at.X, m.Mean, -step), true
}
