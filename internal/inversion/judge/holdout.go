package judge

import (
	"cmp"
	"context"
	"slices"

	"skipless/internal/dsp"
	"skipless/internal/model"
	"skipless/internal/objective"
	"skipless/internal/ranks"
)

// Holdout is the mean correlation, within a stage's windows, between the traces of
// the held-out shots and a model's.
type Holdout struct {
	Correlation float64
	// Shots holds the numbers of those that had a trace to compare, and ByShot the mean of each.
	Shots  []int
	ByShot []float64
}

// shotScore is how well one held-out shot is predicted.
type shotScore struct {
	Shot, Traces int
	Total        float64 // of the traces' correlations
}

// ScoreHoldout simulates the held-out shots through a model, on all ranks.
func ScoreHoldout(ctx context.Context, sim *objective.Simulator, at model.Values) (h Holdout, err error) {
	heldOut := sim.Stage.HeldOut
	if len(heldOut) == 0 {
		return h, nil
	}
	tasks := sim.Share(heldOut)
	scores := make([]shotScore, len(tasks))
	err = sim.Simulate(ctx, tasks, at, func(i int, x objective.Simulated) error {
		synthetic := x.Synthetic()
		scores[i] = shotScore{Shot: x.Record, Traces: synthetic.Traces()}
		for trace := range synthetic.Traces() {
			scores[i].Total += dsp.Correlation(synthetic.Trace(trace), x.Observed.Trace(trace))
		}
		return nil
	})
	if err == nil {
		scores, err = ranks.FromAll(sim.Team, slices.DeleteFunc(scores, func(s shotScore) bool { return s.Traces == 0 }))
	}
	if err != nil || len(scores) == 0 {
		return h, err
	}
	slices.SortFunc(scores, func(a, b shotScore) int { return cmp.Compare(a.Shot, b.Shot) })
	var all shotScore
	for _, s := range scores {
		all.Total, all.Traces = all.Total+s.Total, all.Traces+s.Traces
		h.Shots, h.ByShot = append(h.Shots, s.Shot), append(h.ByShot, s.Total/float64(s.Traces))
	}
	h.Correlation = all.Total / float64(all.Traces)
	return h, nil
}
