package optimize

import (
	"math"
	"slices"
)

// LBFGS is the limited-memory BFGS method (Nocedal 1980), projected onto the
// bounds. Choose it when the gradient is the derivative of the value and the
// objective stands still for several iterations.
//
// Each pair is measured within one iteration, so the history never mixes two
// objectives and can be kept when the objective is refreshed between iterations.
type LBFGS struct {
	// Memory is how many pairs are kept, at least 1.
	Memory int
	// FirstStep is the largest relative change tried when there is no history.
	FirstStep float64
	// Pairs is the history, oldest first.
	Pairs []Pair
}

// Pair is a step and the change of the gradient over it.
type Pair struct {
	Step, GradientChange []float32
}

// Iterate returns a point of lower value, and true; or the same point, and
// false, when neither the history's direction nor steepest descent leads to one.
func (l *LBFGS) Iterate(problem Problem, at Point) (Point, bool, error) {
	problem = problem.completed(at.X)
	for {
		direction, step := l.direction(problem, at)
		next, found, err := search(problem, at, direction, step)
		switch {
		case err != nil:
			return at, false, err
		case found:
			l.remember(problem, at, next)
			return next, true, nil
		case len(l.Pairs) == 0:
			return at, false, nil
		}
		l.Pairs = nil
	}
}

// direction is the two-loop recursion over the values that are free to move,
// with the step to try first.
func (l *LBFGS) direction(problem Problem, at Point) (direction []float32, step float64) {
	q, dot := problem.release(at, slices.Clone(at.Gradient)), problem.Slabs.Dot
	if len(l.Pairs) == 0 {
		direction = problem.inwards(at, scaled(problem.Precondition(q), -1))
		return direction, l.FirstStep / problem.largestChange(at.X, direction)
	}
	curvature, alpha := make([]float64, len(l.Pairs)), make([]float64, len(l.Pairs))
	for i, pair := range slices.Backward(l.Pairs) {
		curvature[i] = dot(pair.Step, pair.GradientChange)
		alpha[i] = dot(pair.Step, q) / curvature[i]
		addScaled(q, -alpha[i], pair.GradientChange)
	}
	last := len(l.Pairs) - 1
	change := l.Pairs[last].GradientChange
	scale := curvature[last] / dot(change, problem.Precondition(change))
	direction = scaled(problem.Precondition(q), scale)
	for i, pair := range l.Pairs {
		addScaled(direction, alpha[i]-dot(pair.GradientChange, direction)/curvature[i], pair.Step)
	}
	return problem.inwards(at, scaled(direction, -1)), 1
}

// leastCurvature is the change of slope over a step, as a share of the slope at its
// start, below which it may be only rounding.
const leastCurvature = 1e-4

// remember adds the pair between two points unless its curvature is not clearly
// positive, which would make later directions point uphill.
func (l *LBFGS) remember(problem Problem, from, to Point) {
	pair := Pair{Step: difference(to.X, from.X), GradientChange: difference(to.Gradient, from.Gradient)}
	if problem.Slabs.Dot(pair.Step, pair.GradientChange) <= leastCurvature*math.Abs(problem.Slabs.Dot(pair.Step, from.Gradient)) {
		return
	}
	l.Pairs = append(l.Pairs, pair)
	if extra := len(l.Pairs) - l.Memory; extra > 0 {
		l.Pairs = slices.Delete(l.Pairs, 0, extra)
	}
}
