package jobs

import (
	"cmp"
	"context"
	"math"
	"slices"

	"skipless/internal/grid"
	"skipless/internal/process"
)

// shotPicks are the travel times of the traces that have a first break.
type shotPicks struct {
	source    grid.Point
	receivers []grid.Point
	times     []float64
}

// pickShots picks this rank's share of the inverted shots.
func (e *evaluator) pickShots(ctx context.Context) ([]shotPicks, error) {
	tasks := e.share(e.stage.singly(e.plan.active))
	picks := make([]shotPicks, len(tasks))
	return picks, e.pool.each(ctx, len(tasks), func(_ context.Context, _ *worker, i int) error {
		shot := e.plan.survey.Shots[tasks[i].shots[0]]
		times, err := e.plan.travelTimes(e.stage, tasks[i].shots[0])
		picks[i].source = shot.Source
		for trace, pick := range times {
			if !math.IsNaN(pick) {
				picks[i].receivers, picks[i].times = append(picks[i].receivers, shot.Receivers[trace]), append(picks[i].times, pick)
			}
		}
		return err
	})
}

// travelTimes returns the first arrival's time on each trace of a shot, or NaN,
// without the source's own delay. A known wavelet gives that delay, and so does
// the direct wave in water. Failing both, the source must start at time zero.
func (p *plan) travelTimes(st *stage, index int) ([]float64, error) {
	shot := p.survey.Shots[index]
	raw, err := p.survey.Read(index)
	if err != nil {
		return nil, err
	}
	water, afloat := p.earth.fixedVelocityAt(shot.Source)
	pulse := process.Pulse{Signal: p.data.Signal.Reach, Slowest: p.earth.lower}
	if st.chain.HasPicks() || pulse.Signal.High == 0 || st.estimate != process.Known && !afloat {
		return st.chain.FirstBreaks(shot, raw)
	}
	if st.estimate == process.Known {
		pulse.Wavelet = p.wavelet(index)
	}
	times, err := st.chain.Arrivals(shot, raw, pulse)
	if err != nil || !afloat {
		return times, err
	}
	direct := make([]float64, len(times))
	for i, at := range shot.Receivers {
		direct[i] = math.Hypot(math.Hypot(at[grid.X]-shot.Source[grid.X], at[grid.Y]-shot.Source[grid.Y]), at[grid.Z]-shot.Source[grid.Z]) / water
	}
	var delay float64
	if st.estimate != process.Known {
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
	for _, i := range picked[:min(len(picked), 5)] {
		delays = append(delays, picks[i]-direct[i])
	}
	slices.Sort(delays)
	return delays[len(delays)/2]
}

// fixedVelocityAt returns the velocity at the node nearest a point, and whether
// the job holds it fixed, as it does the water.
func (e *earth) fixedVelocityAt(at grid.Point) (velocity float64, fixed bool) {
	i := e.grid.Nearest(at)
	return float64(e.start[i]), e.freedom[i] == 0
}
