package jobs

import (
	"context"
	"math"
	"slices"
	"sync"
	"time"

	"skipless/internal/eikonal"
	"skipless/internal/fault"
	"skipless/internal/grid"
	"skipless/internal/reduce"
)

// firstBreakFit is how far a model's travel times lie from the picked first
// breaks. An estimated source absorbs any delay that all traces share, such as
// that of a slow surface layer; the picks tell the two apart.
type firstBreakFit struct {
	penalty  float64
	gradient []float64 // of the penalty, on the job's grid
}

// shotPicks are the first breaks of the traces that have one.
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
		raw, err := e.plan.survey.Read(tasks[i].shots[0])
		if err != nil {
			return err
		}
		times, err := e.stage.chain.FirstBreaks(shot, raw)
		picks[i].source = shot.Source
		for trace, pick := range times {
			if !math.IsNaN(pick) {
				picks[i].receivers, picks[i].times = append(picks[i].receivers, shot.Receivers[trace]), append(picks[i].times, pick)
			}
		}
		return err
	})
}

// fitFirstBreaks returns the stage's weight times the mean of √(1 + m²) - 1, with
// m a miss in eighths of the band's shortest period. A stray pick thus pulls no
// harder than a fair one.
func (e *evaluator) fitFirstBreaks(ctx context.Context, velocity []float32) (fit firstBreakFit, err error) {
	if e.stage.FirstBreaks == 0 {
		return fit, nil
	}
	if e.picks == nil {
		if e.picks, err = e.pickShots(ctx); err != nil {
			return fit, err
		}
	}
	unit := 1 / (8 * e.stage.band.High)
	costs, gradient := reduce.NewSum(1), reduce.NewSum(len(velocity))
	var count int64
	for _, p := range e.picks {
		count += int64(len(p.times))
	}
	err = e.pool.each(ctx, len(e.picks), func(_ context.Context, _ *worker, i int) error {
		p := e.picks[i]
		field, pulls := eikonal.Solve(e.plan.earth.grid, velocity, p.source), make([]float64, len(p.times))
		var cost float64
		for j, receiver := range p.receivers {
			miss := (field.Time(receiver) - p.times[j]) / unit
			cost, pulls[j] = cost+math.Hypot(1, miss)-1, miss/math.Hypot(1, miss)/unit
		}
		term := make([]float32, len(velocity))
		field.Gradient(term, p.receivers, pulls)
		if reduce.Add(costs, []float64{cost}, 1) != nil || reduce.Add(gradient, term, 1) != nil {
			return e.stage.notFinite()
		}
		return nil
	})
	if err != nil {
		return fit, err
	}
	totals, err := e.allreduce([]int64{count}, costs, gradient)
	if err != nil {
		return fit, err
	}
	if totals[0] == 0 {
		return fit, fault.Input("%s: stage %d sets first_breaks, but no trace has one; check the picks file, and the data with 'skipless plot'", e.plan.file.Path, e.stage.number)
	}
	scale := e.stage.FirstBreaks / float64(totals[0])
	fit = firstBreakFit{penalty: scale * costs.Values()[0], gradient: gradient.Values()}
	for i := range fit.gradient {
		fit.gradient[i] *= scale
	}
	return fit, nil
}

// addTo adds the penalty's derivative to gradient, and returns the penalty.
func (f firstBreakFit) addTo(gradient []float32) float64 {
	for i, derivative := range f.gradient {
		gradient[i] += float32(derivative)
	}
	return f.penalty
}

// addFirstBreakTimes adds to each stage's estimate the travel times that its
// evaluations solve for, which are on the job's own grid and for every shot.
func (p *plan) addFirstBreakTimes(summaries []StageSummary, r Resources) {
	secondsPerNode := sync.OnceValue(timeTravelTimes)
	for i, st := range p.stages {
		if st.FirstBreaks == 0 {
			continue
		}
		turns := math.Ceil(float64(len(p.active)) / float64(r.Ranks*r.Threads))
		evaluations := 1 + float64(*st.Iterations)*st.evaluationsPerIteration()
		summaries[i].Seconds += evaluations * turns * float64(p.earth.grid.Cells()) * secondsPerNode()
	}
}

// timeTravelTimes returns the seconds a node of one shot's times and their gradient.
func timeTravelTimes() float64 {
	g := grid.Grid{Shape: [3]int{128, 1, 48}, Spacing: [3]float64{10, 10, 10}}
	velocity, gradient := slices.Repeat([]float32{2000}, g.Cells()), make([]float32, g.Cells())
	fastest := time.Duration(math.MaxInt64)
	for range 3 {
		began := time.Now()
		eikonal.Solve(g, velocity, grid.Point{400, 0, 0}).Gradient(gradient, []grid.Point{g.End()}, []float64{1})
		fastest = min(fastest, time.Since(began))
	}
	return fastest.Seconds() / float64(g.Cells())
}
