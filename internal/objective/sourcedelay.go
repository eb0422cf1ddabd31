package objective

import (
	"context"

	"skipless/internal/dsp"
	"skipless/internal/model"
	"skipless/internal/process"
	"skipless/internal/ranks"
	"skipless/internal/ranks/pool"
	"skipless/internal/setup/stage"
	"skipless/internal/tomography/eikonal"
)

// ofShot is something that one rank has found out about a shot, for all to know.
type ofShot[T float64 | process.SourceDelay] struct {
	Shot  int
	Value T
}

// holdSourceDelay ties the delay of the estimated source to the first breaks.
// What a fit at this model takes up of its travel-time error is given back.
func (s *Simulator) holdSourceDelay(ctx context.Context, tasks []stage.Task, at model.Values) error {
	leads, err := s.leads(ctx, at)
	if err != nil {
		return err
	}
	if s.Stage.Estimate == process.Survey {
		var all []float64
		for _, lead := range leads {
			all = append(all, lead)
		}
		s.filter = s.filter.Advanced(dsp.Median(all))
		return nil
	}
	s.delays = nil
	mine := make([]ofShot[process.SourceDelay], len(tasks))
	err = s.Simulate(ctx, tasks, at, func(i int, x Simulated) error {
		shot := tasks[i].Shots[0]
		if lead, picked := leads[shot]; picked {
			mine[i] = ofShot[process.SourceDelay]{Shot: shot, Value: x.HoldDelay(x.Recorded, lead)}
		}
		return nil
	})
	if err != nil {
		return err
	}
	all, err := ranks.FromAll(s.Team, mine)
	s.delays = map[int]process.SourceDelay{}
	for _, held := range all {
		if held.Value != nil {
			s.delays[held.Shot] = held.Value
		}
	}
	return err
}

// leads returns, for each inverted shot with picks, the median of the seconds by
// which a model's first breaks are ahead of them.
func (s *Simulator) leads(ctx context.Context, at model.Values) (map[int]float64, error) {
	picks, err := s.pickShots(ctx)
	if err != nil {
		return nil, err
	}
	tasks, mine := s.Share(s.Stage.Setup.Active), make([]ofShot[float64], len(picks))
	err = s.pool.Each(ctx, len(picks), func(_ context.Context, _ *pool.Worker, i int) error {
		field := eikonal.Solve(s.Stage.Setup.Grid, at[model.Velocity], picks[i].source)
		var ahead []float64
		for k, receiver := range picks[i].receivers {
			ahead = append(ahead, picks[i].times[k]-field.Time(receiver))
		}
		mine[i] = ofShot[float64]{Shot: -1}
		if ahead != nil {
			mine[i] = ofShot[float64]{Shot: tasks[i].Shots[0], Value: dsp.Median(ahead)}
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	all, err := ranks.FromAll(s.Team, mine)
	leads := map[int]float64{}
	for _, lead := range all {
		if lead.Shot >= 0 {
			leads[lead.Shot] = lead.Value
		}
	}
	return leads, err
}
