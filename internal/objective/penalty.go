package objective

import (
	"cmp"
	"context"

	"gonum.org/v1/gonum/floats"

	"skipless/internal/dsp"
	"skipless/internal/model"
)

// firstBreakPenalty adds to another objective a weight times the fit of the first
// breaks on the job's own grid. An estimated source absorbs any delay that all
// traces share, such as that of a slow surface layer; the picks tell the two apart.
type firstBreakPenalty struct {
	Objective
	times  *TravelTimes
	weight float64
	anchor model.Values
}

func (o *firstBreakPenalty) Refresh(ctx context.Context, round Round) error {
	o.anchor = round.Anchor
	return o.Objective.Refresh(ctx, round)
}

func (o *firstBreakPenalty) EvaluateAnchor(ctx context.Context, illuminate bool) (Result, error) {
	result, err := o.Objective.EvaluateAnchor(ctx, illuminate)
	if err != nil {
		return result, err
	}
	return o.penalised(ctx, result, o.anchor)
}

func (o *firstBreakPenalty) Evaluate(ctx context.Context, at model.Values, illuminate bool) (Result, error) {
	result, err := o.Objective.Evaluate(ctx, at, illuminate)
	if err != nil {
		return result, err
	}
	return o.penalised(ctx, result, at)
}

func (o *firstBreakPenalty) penalised(ctx context.Context, result Result, at model.Values) (Result, error) {
	if !dsp.Finite(result.Misfit) {
		return result, nil
	}
	fit, err := o.times.fit(ctx, o.times.sim.Stage.Setup.Grid, at[model.Velocity], fullTrust, false)
	floats.Scale(o.weight, fit.gradient)
	result.Penalty = Penalty{Value: o.weight * fit.cost, Gradient: map[string][]float64{model.Velocity: fit.gradient}}
	return result, cmp.Or(err, o.times.needPicks(fit))
}
