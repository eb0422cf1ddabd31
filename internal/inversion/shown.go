package inversion

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"skipless/internal/gather"
	"skipless/internal/model"
	"skipless/internal/objective"
	"skipless/internal/ranks"
	"skipless/internal/report/record"
	"skipless/internal/setup"
	"skipless/internal/setup/stage"
)

// mostShownShots is how many shots the report shows. Each costs two forward solves a stage.
const mostShownShots = 3

// shownShot is a shot's gathers on their way to rank 0, or why there are none.
type shownShot struct {
	Index   int // in the survey
	Shot    record.Shot
	Failure string
}

// shownShots simulates a few shots, a held-out one among them, through each model.
// A solve that fails costs only its picture. The error is that of the launch.
func shownShots(ctx context.Context, sim *objective.Simulator, models ...model.Values) ([]record.Shot, error) {
	heldOut := setup.Spread(sim.Stage.HeldOut, 1)
	tasks := sim.Share(append(setup.Spread(sim.Stage.Active, mostShownShots-len(heldOut)), heldOut...))
	var mine []shownShot
	err := ranks.Guard(func() (err error) {
		mine, err = simulateShown(ctx, sim, tasks, models)
		return err
	})
	if ctx.Err() != nil {
		return nil, cmp.Or(err, ctx.Err())
	} else if err != nil {
		mine = []shownShot{{Index: math.MaxInt, Failure: err.Error()}}
	}
	all, err := ranks.FromAll(sim.Team, mine)
	slices.SortStableFunc(all, func(a, b shownShot) int { return cmp.Compare(a.Index, b.Index) })
	var shots []record.Shot
	for _, s := range all {
		if s.Failure != "" {
			sim.Team.Log.Warn(fmt.Sprintf("the report lacks gathers of stage %d, which does no harm to the inversion: %s", sim.Stage.Number, s.Failure))
			break
		}
		shots = append(shots, s.Shot)
	}
	return shots, err
}

func simulateShown(ctx context.Context, sim *objective.Simulator, tasks []stage.Task, models []model.Values) (shown []shownShot, err error) {
	if len(tasks) == 0 {
		return nil, nil
	}
	gathers := make([][]gather.Gather, len(tasks))
	for _, through := range models {
		err := sim.Simulate(ctx, tasks, through, func(i int, x objective.Simulated) error {
			if gathers[i] == nil {
				gathers[i] = []gather.Gather{x.Observed}
			}
			gathers[i] = append(gathers[i], x.Synthetic().Clone())
			return nil
		})
		if err != nil {
			return nil, err
		}
	}
	for i, t := range tasks {
		if gathers[i] != nil {
			shot, kept := sim.Stage.Setup.Survey.Shots[t.Shots[0]], record.NewShot(sim.Stage.Passband, gathers[i]...)
			kept.ID, kept.HeldOut = shot.ID, shot.Holdout
			shown = append(shown, shownShot{Index: t.Shots[0], Shot: kept})
		}
	}
	return shown, nil
}
