package objective

import (
	"cmp"
	"context"
	"math"
	"slices"

	"skipless/internal/dsp"
	"skipless/internal/grid"
	"skipless/internal/process"
	"skipless/internal/ranks/pool"
	"skipless/internal/setup/stage"
)

// shotPicks are the travel times of the traces that have a first break.
type shotPicks struct {
	source    grid.Point
	receivers []grid.Point
	times     []float64
}

// pickShots picks this rank's share of the inverted shots.
func (s *Simulator) pickShots(ctx context.Context) ([]shotPicks, error) {
	tasks := s.Share(s.Stage.Setup.Active)
	picks := make([]shotPicks, len(tasks))
	return picks, s.pool.Each(ctx, len(tasks), func(_ context.Context, _ *pool.Worker, i int) error {
		shot := s.Stage.Setup.Survey.Shots[tasks[i].Shots[0]]
		times, err := pickedTimes(s.Stage, tasks[i].Shots[0])
		picks[i].source = shot.Source
		for trace, pick := range times {
			if !math.IsNaN(pick) {
				picks[i].receivers, picks[i].times = append(picks[i].receivers, shot.Receivers[trace]), append(picks[i].times, pick)
			}
		}
		return err
	})
}

// pickedTimes returns the first arrival's time on each trace of a shot, or NaN,
// without the source's own delay. A known wavelet gives that delay, and so does
// the direct wave in water. Failing both, the source must start at time zero.
func pickedTimes(st *stage.Stage, index int) ([]float64, error) {
	job := st.Setup
	shot := job.Survey.Shots[index]
	raw, err := job.Survey.Read(index)
	if err != nil {
		return nil, err
	}
	water, afloat := job.FixedVelocityAt(shot.Source)
	pulse := process.Pulse{Signal: job.Signal.Reach, Slowest: job.Velocity().Lower}
	if st.Chain.HasPicks() || pulse.Signal.High == 0 || st.Estimate != process.Known && !afloat {
		return st.Chain.FirstBreaks(shot, raw)
	}
	if st.Estimate == process.Known {
		pulse.Wavelet = job.Wavelet(index)
	}
	times, err := st.Chain.Arrivals(shot, raw, pulse)
	if err != nil || !afloat {
		return times, err
	}
	direct := make([]float64, len(times))
	for i, at := range shot.Receivers {
		direct[i] = distance(at, shot.Source) / water
	}
	var delay float64
	if st.Estimate != process.Known {
		delay = nearestDelay(times, direct)
	}
	for i := range times {
		// A free surface cancels the direct wave, but nothing can come first that is later.
		times[i] = min(times[i]-delay, direct[i])
	}
	return times, nil
}

// nearestDelay is how much later than the direct wave the nearest traces are picked.
func nearestDelay(picks, direct []float64) float64 {
	const nearest = 5 // enough to outvote two stray picks
	var picked []int
	for i, pick := range picks {
		if !math.IsNaN(pick) {
			picked = append(picked, i)
		}
	}
	if len(picked) == 0 {
		return 0
	}
	slices.SortStableFunc(picked, func(a, b int) int { return cmp.Compare(direct[a], direct[b]) })
	var delays []float64
	for _, i := range picked[:min(len(picked), nearest)] {
		delays = append(delays, picks[i]-direct[i])
	}
	return dsp.Median(delays)
}
