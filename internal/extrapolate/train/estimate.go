package train

import (
	"context"

	"skipless/internal/cost"
	"skipless/internal/extrapolate/predict"
)

// Estimate predicts what training takes. Its Solves is how many threads the steps
// can keep busy.
func Estimate(ctx context.Context, x *predict.Predictor, a cost.Allocation) (cost.Estimate, error) {
	set, err := newTrainingSet(x)
	if err != nil {
		return cost.Estimate{}, err
	}
	updates, demand := set.demand(a)
	budget, err := cost.Divide(x.Setup, demand, a, "training")
	if err != nil {
		return cost.Estimate{}, err
	}
	sim := set.sims[0]
	rate, err := cost.GradientRate(ctx, x.Setup, sim.Mesh.Grid)
	if err != nil {
		return cost.Estimate{}, err
	}
	// Drawing the models and splitting the gathers take about half as long again.
	const besideSolves = 1.5
	_, models := modelCounts(x)
	step, shards := x.TimeStep(x.Batch, a.Ranks*a.Threads)
	e := cost.NewEstimate(sim.Mesh.Grid, sim.Solver, sim.Axis, budget)
	e.Misfit, e.Band, e.Iterations, e.Solves = "train", x.Band, x.Steps, shards
	e.Seconds = besideSolves*cost.ForwardShare*updates/rate/budget.Speedup(models, a.Ranks) + float64(x.Steps)*step.Seconds()
	return e, nil
}
