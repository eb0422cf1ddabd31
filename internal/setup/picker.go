package setup

import (
	"context"
	"math"
	"slices"

	"golang.org/x/sync/errgroup"

	"skipless/internal/gather"
	"skipless/internal/jobfile"
	"skipless/internal/process/picking"
	"skipless/internal/ranks"
)

// picker makes a job's automatic picks.
type picker struct{ *Setup }

// pick finds the first breaks of all shots, held out or not.
func (p picker) pick(ctx context.Context, team *ranks.Team) (picking.Result, error) {
	read := p.reader(ctx, team)
	if p.picksOnsets() {
		return picking.Survey(p.Survey.Shots, p.sharesTriggers(), read)
	}
	return picking.Pulses(p.Survey.Shots, p.pulse, read)
}

// pulse says how a shot's arrivals are timed.
func (p picker) pulse(shot int) picking.Pulse {
	pulse := picking.Pulse{Signal: p.Signal.Reach, Slowest: p.Velocity().Lower}
	if !p.File.Source.Estimate {
		pulse.Wavelet = p.Wavelet(shot)
	}
	if water, afloat := p.FixedVelocityAt(p.Survey.Shots[shot].Source); afloat {
		pulse.Water = water
	}
	return pulse
}

// reader shares the shots among the ranks and their threads.
func (p picker) reader(ctx context.Context, team *ranks.Team) picking.Reader {
	return func(shots []int, measure func(int, gather.Gather) []float64) ([][]float64, error) {
		return p.measureShots(ctx, team, shots, measure)
	}
}

func (p picker) measureShots(ctx context.Context, team *ranks.Team, shots []int, measure func(int, gather.Gather) []float64) ([][]float64, error) {
	type measured struct {
		Place  int
		Values []float64
	}
	// A shot is held as read, screened, and finely resampled with its scores and paths.
	const bytesPerSample = 200
	costs := make([]float64, len(shots))
	for i, shot := range shots {
		costs[i] = float64(len(p.Survey.Shots[shot].Receivers) * p.Survey.Shots[shot].Axis.Samples)
	}
	places := ranks.Deal(costs, team.Size())[team.Rank()]
	mine := make([]measured, len(places))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(max(1, int(math.Min(float64(team.Threads), float64(p.Memory)/(bytesPerSample*slices.Max(costs)+1)))))
	for i, place := range places {
		group.Go(func() error {
			return ranks.Guard(func() error {
				if err := context.Cause(ctx); err != nil {
					return err
				}
				g, err := p.screened(shots[place])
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
func (p picker) screened(shot int) (gather.Gather, error) {
	raw, err := p.Survey.Read(shot)
	if err != nil {
		return raw, err
	}
	raw, _, err = p.File.Processing.Screened(p.Survey.Shots[shot], raw)
	return raw, err
}

// needsAutomaticPicks reports whether any stage may use picks that no file gives.
func (p picker) needsAutomaticPicks() bool {
	f := p.File
	if p.Purpose == Training || f.Processing.Window.PicksFile() != "" {
		return false
	}
	needs := func(st jobfile.Stage) bool {
		options := f.Processing.With(st.Processing)
		windowed := options.Window != nil && options.Window.After > 0 && p.picksOnsets()
		return options.Window.PicksFile() == "" && (windowed || st.FitsPicks() || options.HoldsSourceDelay())
	}
	forRecipe := p.UsesRecipe() && (f.Recipe.FirstBreaks == nil || *f.Recipe.FirstBreaks)
	return p.Purpose == Picking || forRecipe || len(f.Stages) == 0 && needs(jobfile.Stage{}) || slices.ContainsFunc(f.Stages, needs)
}
