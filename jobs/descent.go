package jobs

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"skipless/internal/dsp"
	"skipless/internal/fault"
	"skipless/internal/inversion/optimize"
	"skipless/internal/jobfile"
)

const (
	// gainWindow is how many iterations the tolerance is judged over.
	gainWindow = 5
	// maxFailures is how many line searches in a row may fail on an objective
	// that a refresh changes. On a fixed objective, one ends the stage.
	maxFailures = 3
)

// descent takes the iterations of one stage, on the state that it is given.
type descent struct {
	*state
	stage     *stage
	earth     *earth
	evaluator *evaluator
	// precondition is made from the weights, which stand still for the stage.
	precondition func([]float32) []float32
}

// begin evaluates the model that the stage starts from and fixes the stage's
// scale and preconditioner there.
func (d *descent) begin(ctx context.Context) error {
	next := state{
		Identity: d.Identity, Restarts: d.Restarts, Stage: d.stage.number, Total: d.Total, Evaluations: d.Evaluations + 1,
		Recipe: d.Recipe, fallback: d.fallback, velocity: d.evaluator.plan.reshaped(d.stage, d.velocity),
	}
	if d.stage.changing() {
		next.anchor = next.velocity
	}
	if err := d.evaluator.refresh(ctx, next.Round, next.Progress, next.velocity); err != nil {
		return err
	}
	result, err := d.evaluator.first(ctx, next.velocity, true)
	if err != nil {
		return err
	}
	*d.state = next
	d.First = math.Abs(result.misfit)
	if d.First == 0 {
		d.First = 1
	}
	d.weights = d.stage.updateWeights(d.earth, d.velocity, result.illumination)
	if !slices.ContainsFunc(d.weights, func(w float32) bool { return w > 0 }) {
		return fault.Input("stage %d: every node is fixed, so there is nothing to invert; check fixed_above, fixed_below and mask", d.stage.number)
	}
	d.accept(d.toPoint(d.velocity, result))
	return nil
}

// resume restores what the evaluator held when the state was saved.
func (d *descent) resume(ctx context.Context) error {
	anchor := d.anchor
	if anchor == nil {
		anchor = d.velocity
	}
	return d.evaluator.refresh(ctx, d.Round, d.Progress, anchor)
}

// ended returns why the stage is over, or nothing. It depends on the state and
// the job alone, so a stage that is given more iterations goes on.
func (d *descent) ended() string {
	gained := 0.0
	for _, gain := range d.Gains {
		gained += gain
	}
	switch {
	case d.Iteration >= *d.stage.Iterations:
		return "all its iterations are done"
	case d.Failures >= maxFailures:
		return "no step lowers the misfit any further"
	case d.stage.Target > 0 && d.Misfit <= d.stage.Target*d.First:
		return fmt.Sprintf("the misfit is down to the target, %g of its first value", d.stage.Target)
	case len(d.Gains) == gainWindow && gained < *d.stage.Tolerance:
		return fmt.Sprintf("the last %d iterations lowered the misfit by less than the tolerance, %g of it", gainWindow, *d.stage.Tolerance)
	}
	return ""
}

// iterate takes one iteration, or records that none can be taken.
func (d *descent) iterate(ctx context.Context) error {
	if d.precondition == nil {
		d.precondition = d.stage.preconditioner(d.earth.grid, d.weights)
	}
	problem := optimize.Problem{
		Evaluate:     func(x []float32) (optimize.Point, error) { return d.evaluate(ctx, x) },
		Precondition: d.precondition,
		Lower:        float32(d.earth.lower), Upper: float32(d.earth.upper),
	}
	if d.stage.Updates == jobfile.RampUpdates {
		return d.searchRamps(ctx)
	}
	if d.stage.Optimizer == jobfile.Momentum {
		// Steps shrink over the second half, to settle out of the noise.
		step := d.stage.Step * min(1, 0.1+1.8*(1-d.progress(d.Iteration)))
		return d.advance(ctx, problem, &optimize.Momentum{Decay: *d.stage.Momentum, Mean: d.mean}, step)
	}
	if d.refreshDue(d.Iteration) {
		if err := d.refreshAt(ctx, d.velocity, d.Iteration); err != nil {
			return err
		}
		at, err := d.evaluate(ctx, d.velocity)
		if err != nil || !dsp.Finite(at.Value) {
			return cmp.Or(err, d.stage.notFinite())
		}
		d.accept(at)
	}
	method := optimize.LBFGS{Memory: d.stage.History, FirstStep: d.stage.Step, Pairs: d.pairs, Ranks: d.evaluator.comm}
	next, moved, err := method.Iterate(problem, d.point())
	d.pairs = method.Pairs
	switch {
	case err != nil:
		return err
	case moved:
		d.Gains = append(d.Gains, (d.Value-next.Value)/math.Abs(d.Value))
		d.Gains = d.Gains[max(0, len(d.Gains)-gainWindow):]
		d.Failures = 0
		d.accept(next)
		d.Iteration, d.Total = d.Iteration+1, d.Total+1
	case d.stage.changing():
		// A kink, or a stale match: step over it, and look again from there.
		d.Failures++
		return d.advance(ctx, problem, &optimize.Momentum{}, d.stage.Step/4)
	default:
		d.Failures = maxFailures
	}
	return nil
}

// advance takes a step of a set length without comparing values, shortening it
// only while the result is not finite.
func (d *descent) advance(ctx context.Context, problem optimize.Problem, method *optimize.Momentum, step float64) error {
	refresh, mean := d.refreshDue(d.Iteration+1) || d.Failures > 0, method.Mean
	for range maxFailures {
		method.Mean = mean
		x, moved := method.Advance(problem, d.point(), step)
		if !moved {
			d.Failures = maxFailures
			return nil
		}
		if refresh {
			if err := d.refreshAt(ctx, x, d.Iteration+1); err != nil {
				return err
			}
		}
		next, err := d.evaluate(ctx, x)
		if err != nil {
			return err
		}
		if dsp.Finite(next.Value) {
			if d.stage.Optimizer == jobfile.Momentum {
				d.mean = method.Mean
			}
			d.accept(next)
			d.Iteration, d.Total = d.Iteration+1, d.Total+1
			return nil
		}
		step /= 4
	}
	return d.stage.notFinite()
}

func (d *descent) refreshDue(iteration int) bool {
	return d.stage.changing() && iteration-d.RoundBegan >= d.stage.Refresh
}

func (d *descent) progress(iteration int) float64 {
	return min(1, float64(iteration)/float64(max(*d.stage.Iterations-1, 1)))
}

// refreshAt changes the objective to the next round's, anchored at a model.
func (d *descent) refreshAt(ctx context.Context, velocity []float32, iteration int) error {
	d.Round, d.RoundBegan, d.Progress, d.anchor = d.Round+1, iteration, d.progress(iteration), velocity
	return d.evaluator.refresh(ctx, d.Round, d.Progress, velocity)
}

func (d *descent) evaluate(ctx context.Context, velocity []float32) (optimize.Point, error) {
	d.Evaluations++
	result, err := d.evaluator.evaluate(ctx, velocity, false)
	if err != nil || !dsp.Finite(result.misfit) {
		return optimize.Point{Value: math.Inf(1)}, err
	}
	return d.toPoint(velocity, result), nil
}

// toPoint scales a result by the stage's first misfit and adds the penalty.
func (d *descent) toPoint(velocity []float32, result evaluation) optimize.Point {
	gradient := d.stage.mesh.gradient(velocity, result.velocity, result.gradient, 1/d.First)
	value := result.misfit/d.First + d.stage.regularise(d.earth, velocity, gradient) + result.firstBreaks.addTo(gradient)
	return optimize.Point{X: velocity, Gradient: gradient, Value: value, Data: result.misfit}
}

func (d *descent) accept(p optimize.Point) {
	d.velocity, d.gradient, d.Value, d.Misfit = p.X, p.Gradient, p.Value, p.Data
}
