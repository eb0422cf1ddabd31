package jobs

import (
	"cmp"
	"context"
	"math"
	"slices"

	"skipless/internal/grid"
	"skipless/internal/process"
	"skipless/internal/survey"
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
	switch {
	case st.chain.HasPicks() || pulse.Signal.High == 0 || st.estimate != process.Known && !afloat:
		return st.chain.FirstBreaks(shot, raw)
	case st.estimate == process.Known:
		pulse.Wavelet = p.wavelet(index)
		return st.chain.Arrivals(shot, raw, pulse)
	}
	times, err := st.chain.Arrivals(shot, raw, pulse)
	delay := directDelay(shot, times, water)
	for i := range times {
		times[i] -= delay
	}
	return times, err
}

// directDelay is how much later than a straight ray the nearest traces arrive.
func directDelay(shot survey.Shot, times []float64, velocity float64) float64 {
	type near struct{ distance, delay float64 }
	var traces []near
	for i, pick := range times {
		if at := shot.Receivers[i]; !math.IsNaN(pick) {
			distance := math.Hypot(math.Hypot(at[grid.X]-shot.Source[grid.X], at[grid.Y]-shot.Source[grid.Y]), at[grid.Z]-shot.Source[grid.Z])
			traces = append(traces, near{distance, pick - distance/velocity})
		}
	}
	if len(traces) == 0 {
		return 0
	}
	slices.SortStableFunc(traces, func(a, b near) int { return cmp.Compare(a.distance, b.distance) })
	traces = traces[:min(len(traces), 5)]
	slices.SortFunc(traces, func(a, b near) int { return cmp.Compare(a.delay, b.delay) })
	return traces[len(traces)/2].delay
}

// fixedVelocityAt returns the velocity at the node nearest a point, and whether
// the job holds it fixed, as it does the water.
func (e *earth) fixedVelocityAt(at grid.Point) (velocity float64, fixed bool) {
	var node [3]int
	for _, axis := range e.grid.Axes() {
		node[axis] = min(max(int(math.Round((at[axis]-e.grid.Origin[axis])/e.grid.Spacing[axis])), 0), e.grid.Shape[axis]-1)
	}
	i := e.grid.Index(node[grid.X], node[grid.Y], node[grid.Z])
	return float64(e.start[i]), e.freedom[i] == 0
}
