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
	// Pairs is this rank's Share of the history, oldest first.
	Pairs []Pair
	// Ranks share the history, and must all iterate together. Nil is one rank.
	Ranks Ranks
}

// Pair is a step and the change of the gradient over it.
type Pair struct {
	Step, GradientChange []float32
}

// Iterate returns a point of lower value, and true; or the same point, and
// false, when neither the history's direction nor steepest descent leads to one.
func (l *LBFGS) Iterate(problem Problem, at Point) (Point, bool, error) {
	for {
		direction, step, err := l.direction(problem, at)
		if err != nil {
			return at, false, err
		}
		next, found, err := search(problem, at, direction, step)
		switch {
		case err != nil:
			return at, false, err
		case found:
			l.remember(at, next)
			return next, true, nil
		case len(l.Pairs) == 0:
			return at, false, nil
		}
		l.Pairs = nil
	}
}

// direction is the two-loop recursion over the values that are free to move,
// with the step to try first.
func (l *LBFGS) direction(problem Problem, at Point) (direction []float32, step float64, err error) {
	q := problem.release(at, slices.Clone(at.Gradient))
	if len(l.Pairs) == 0 {
		direction = problem.inwards(at, scaled(problem.Precondition(q), -1))
		return direction, l.FirstStep / problem.largestChange(at.X, direction), nil
	}
	// An exchange fails only when the ranks are parting, and then so do the later
	// ones, so the errors of the products are left to the joins that follow them.
	share := NewShare(l.Ranks, len(q))
	product := func(a, b []float32) float64 {
		sum, _ := share.dot(a, b)
		return sum
	}
	curvature, alpha, part := make([]float64, len(l.Pairs)), make([]float64, len(l.Pairs)), share.part(q)
	for i, pair := range slices.Backward(l.Pairs) {
		curvature[i] = product(pair.Step, pair.GradientChange)
		alpha[i] = product(pair.Step, part) / curvature[i]
		addScaled(part, -alpha[i], pair.GradientChange)
	}
	last := len(l.Pairs) - 1
	change, err := share.Join(l.Pairs[last].GradientChange)
	if err != nil {
		return nil, 0, err
	}
	scale := curvature[last] / dot(change, problem.Precondition(change))
	if q, err = share.Join(part); err != nil {
		return nil, 0, err
	}
	part = scaled(share.part(problem.Precondition(q)), scale)
	for i, pair := range l.Pairs {
		addScaled(part, alpha[i]-product(pair.GradientChange, part)/curvature[i], pair.Step)
	}
	if direction, err = share.Join(part); err != nil {
		return nil, 0, err
	}
	return problem.inwards(at, scaled(direction, -1)), 1, nil
}

// leastCurvature is the change of slope over a step, as a share of the slope at its
// start, below which it may be only rounding.
const leastCurvature = 1e-4

// remember adds the pair between two points unless its curvature is not clearly
// positive, which would make later directions point uphill.
func (l *LBFGS) remember(from, to Point) {
	pair := Pair{Step: difference(to.X, from.X), GradientChange: difference(to.Gradient, from.Gradient)}
	if dot(pair.Step, pair.GradientChange) <= leastCurvature*math.Abs(dot(pair.Step, from.Gradient)) {
		return
	}
	share := NewShare(l.Ranks, len(to.X))
	l.Pairs = append(l.Pairs, Pair{share.Keep(pair.Step), share.Keep(pair.GradientChange)})
	if extra := len(l.Pairs) - l.Memory; extra > 0 {
		l.Pairs = slices.Delete(l.Pairs, 0, extra)
	}
}
