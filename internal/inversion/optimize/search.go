package optimize

import (
	"math"

	"skipless/internal/dsp"
)

const (
	// The weak Wolfe conditions, loose enough that a quasi-Newton step usually
	// passes as it stands.
	sufficientDecrease = 1e-4
	sufficientFlatness = 0.9

	maxTrials = 6
	// maxChange bounds the relative change of any value in one iteration. A
	// longer step can land in another valley, a cycle away.
	maxChange = 0.3
)

// Safeguards on the next trial's step, which keep it from crawling or leaping.
const (
	// backOff shortens a step whose value was not finite.
	backOff = 4
	// A step that is too short grows by a factor within these, or by blindGrowth
	// where the slope has not eased and so gives no hint.
	leastGrowth, blindGrowth, mostGrowth = 2, 4, 8
	// A step between two others lies within these shares of the way from the lower.
	leastShare, mostShare = 0.1, 0.7
)

// trial is the objective along the search path.
type trial struct{ step, value, slope float64 }

// search looks along the path that the bounds bend direction into, starting at
// step. It returns the lowest point seen by the time one meets the Wolfe
// conditions or the trials run out, and false if none was lower than the start.
func search(problem Problem, from Point, direction []float32, step float64) (Point, bool, error) {
	low := trial{value: from.Value, slope: problem.Slabs.Dot(from.Gradient, direction)}
	if !(low.slope < 0) || !dsp.Finite(low.slope) || !dsp.Finite(step) {
		return from, false, nil
	}
	longest := maxChange / problem.largestChange(from.X, direction)
	step = min(step, longest)
	high := trial{step: math.Inf(1)}
	best := from
	for range maxTrials {
		next, err := problem.Evaluate(problem.moved(from.X, direction, step))
		if err != nil {
			return from, false, err
		}
		if !dsp.Finite(next.Value) {
			high = trial{step: step, value: math.Inf(1)}
			step = low.step + (step-low.step)/backOff
			continue
		}
		if next.Value < best.Value {
			best = next
		}
		taken := difference(next.X, from.X)
		promised, left := problem.Slabs.Dot(from.Gradient, taken), problem.Slabs.Dot(next.Gradient, taken)
		now := trial{step: step, value: next.Value, slope: left / step}
		switch {
		case next.Value > from.Value+sufficientDecrease*promised || next.Value >= low.value:
			high = now
		case left >= sufficientFlatness*promised || step >= longest:
			return best, true, nil
		default:
			low = now
		}
		if math.IsInf(high.step, 1) {
			step = min(beyond(promised, left)*step, longest)
		} else {
			step = between(low, high)
		}
	}
	return best, best.Value < from.Value, nil
}

// beyond is the factor that lengthens a step whose slope has only eased from
// first to last: where the slope would reach zero, within reason.
func beyond(first, last float64) float64 {
	if last <= first {
		return blindGrowth
	}
	return min(max(first/(first-last), leastGrowth), mostGrowth)
}

// between is the minimum of the parabola through low's value and slope and
// high's value, kept away from both ends.
func between(low, high trial) float64 {
	width := high.step - low.step
	fraction := 0.5
	if rise := high.value - low.value - low.slope*width; rise > 0 && dsp.Finite(rise) {
		fraction = min(max(-low.slope*width/(2*rise), leastShare), mostShare)
	}
	return low.step + fraction*width
}
