package setup

import (
	"context"
	"math"
	"slices"

	"golang.org/x/sync/errgroup"

	"skipless/internal/gather"
	"skipless/internal/process/picking"
	"skipless/internal/ranks"
)

// pick finds the first breaks of all shots, held out or not.
func (s *Setup) pick(ctx context.Context, team *ranks.Team) (picking.Result, error) {
	read := s.reader(ctx, team)
	if s.picksOnsets() {
		return picking.Survey(s.Survey.Shots, s.sharesTriggers(), read)
	}
	return picking.Pulses(s.Survey.Shots, s.pulse, read)
}

// pulse says how a shot's arrivals are timed.
func (s *Setup) pulse(shot int) picking.Pulse {
	pulse := picking.Pulse{Signal: s.Signal.Reach, Slowest: s.Velocity().Lower}
	if !s.File.Source.Estimate {
		pulse.Wavelet = s.Wavelet(shot)
	}
	if water, afloat := s.FixedVelocityAt(s.Survey.Shots[shot].Source); afloat {
		pulse.Water = water
	}
	return pulse
}

// reader shares the shots among the ranks and their threads.
func (s *Setup) reader(ctx context.Context, team *ranks.Team) picking.Reader {
	return func(shots []int, measure func(int, gather.Gather) []float64) ([][]float64, error) {
		return s.measureShots(ctx, team, shots, measure)
	}
}

func (s *Setup) measureShots(ctx context.Context, team *ranks.Team, shots []int, measure func(int, gather.Gather) []float64) ([][]float64, error) {
	type measured struct {
		Place  int
		Values []float64
	}
	// A shot is held as read, screened, and finely resampled with its scores and paths.
	const bytesPerSample = 200
	costs := make([]float64, len(shots))
	for i, shot := range shots {
		costs[i] = float64(len(s.Survey.Shots[shot].Receivers) * s.Survey.Shots[shot].Axis.Samples)
	}
	places := ranks.Deal(costs, team.Size())[team.Rank()]
	mine := make([]measured, len(places))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(max(1, int(math.Min(float64(team.Threads), float64(s.Memory)/(bytesPerSample*slices.Max(costs)+1)))))
	for i, place := range places {
		group.Go(func() error {
			return ranks.Guard(func() error {
				if err := context.Cause(ctx); err != nil {
					return err
				}
				g, err := s.screened(shots[place])
				if err == nil {
					mine[i] = measured{Place: place, Values: measure(shots[place], g)}
				}
				return err
			})
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	all, err := ranks.FromAll(team, mine)
	results := make([][]float64, len(shots))
	for _, m := range all {
		results[m.Place] = m.Values
	}
	return results, err
}

// screened returns a shot as it was recorded, with its unusable traces zeroed.
func (s *Setup) screened(shot int) (gather.Gather, error) {
	raw, err := s.Survey.Read(shot)
	if err != nil {
		return raw, err
	}
	raw, _, err = s.File.Processing.Screened(s.Survey.Shots[shot], raw)
	return raw, err
}
