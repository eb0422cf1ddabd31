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
	"skipless/internal/jobfile"
	"skipless/internal/reduce"
)

// firstBreakFit is how far a model's travel times lie from the picked first
// breaks: the mean of √(1 + m²) - 1, with m a miss in eighths of the band's
// shortest period. A stray pick thus pulls no harder than a fair one.
type firstBreakFit struct {
	cost     float64
	gradient []float64
	rays     []float64 // their length through each node, if it was asked for
	picks    int64
}

// lateness weighs a pick that is later than the model's time, against one that is
// earlier. Where the first arrival is too weak to see, a later one is picked.
const lateness = 0.3

// timesOnly reports whether the stage fits first breaks in place of waveforms.
func (st *stage) timesOnly() bool { return st.Misfit == jobfile.FirstBreaks }

// evaluateTimes is evaluate for a stage that fits first breaks alone.
func (e *evaluator) evaluateTimes(ctx context.Context, velocity []float32, illuminate bool) (evaluation, error) {
	onMesh := e.stage.mesh.velocity(velocity)
	fit, err := e.fitFirstBreaks(ctx, e.stage.mesh.grid, onMesh, lateness, illuminate)
	return evaluation{misfit: fit.cost, velocity: onMesh, gradient: fit.gradient, illumination: fit.rays, traces: fit.picks}, err
}

// firstBreakPenalty is the stage's weight times the fit on the job's own grid. An
// estimated source absorbs any delay that all traces share, such as that of a
// slow surface layer; the picks tell the two apart.
func (e *evaluator) firstBreakPenalty(ctx context.Context, velocity []float32) (fit firstBreakFit, err error) {
	if e.stage.FirstBreaks == 0 {
		return fit, nil
	}
	fit, err = e.fitFirstBreaks(ctx, e.plan.earth.grid, velocity, 1, false)
	fit.cost *= e.stage.FirstBreaks
	for i := range fit.gradient {
		fit.gradient[i] *= e.stage.FirstBreaks
	}
	return fit, err
}

func (e *evaluator) fitFirstBreaks(ctx context.Context, g grid.Grid, velocity []float32, late float64, traceRays bool) (fit firstBreakFit, err error) {
	if e.picks == nil {
		if e.picks, err = e.pickShots(ctx); err != nil {
			return fit, err
		}
	}
	unit := 1 / (8 * e.stage.band.High)
	costs, gradient, rays := reduce.NewSum(1), reduce.NewSum(len(velocity)), reduce.NewSum(0)
	if traceRays {
		rays = reduce.NewSum(len(velocity))
	}
	for _, p := range e.picks {
		fit.picks += int64(len(p.times))
	}
	err = e.pool.each(ctx, len(e.picks), func(_ context.Context, w *worker, i int) error {
		defer func(began time.Time) { e.clock.add(solving, time.Since(began), len(e.pool)) }(time.Now())
		p := e.picks[i]
		field, pulls := eikonal.Solve(g, velocity, p.source), make([]float64, len(p.times))
		var cost float64
		for j, receiver := range p.receivers {
			miss, weight := (field.Time(receiver)-p.times[j])/unit, 1.0
			if miss < 0 {
				weight = late
			}
			cost, pulls[j] = cost+weight*(math.Hypot(1, miss)-1), weight*miss/math.Hypot(1, miss)/unit
		}
		term := sized(&w.gradient, len(velocity))
		field.Gradient(term, p.receivers, pulls)
		if reduce.Add(costs, []float64{cost}, 1) != nil || reduce.Add(gradient, term, 1) != nil {
			return e.stage.notFinite()
		}
		if !traceRays {
			return nil
		}
		field.Gradient(term, p.receivers, slices.Repeat([]float64{1}, len(pulls)))
		for node, v := range velocity {
			term[node] = max(-term[node]*v*v, 0)
		}
		return reduce.Add(rays, term, 1)
	})
	if err != nil {
		return fit, err
	}
	totals, err := e.allreduce([]int64{fit.picks}, costs, gradient, rays)
	if err != nil {
		return fit, err
	}
	if totals[0] == 0 {
		return fit, fault.Input("%s: stage %d fits first breaks, but no trace has one; check the picks file, and the data with 'skipless plot'", e.plan.file.Path, e.stage.number)
	}
	fit = firstBreakFit{cost: costs.Values()[0] / float64(totals[0]), gradient: gradient.Values(), rays: rays.Values(), picks: totals[0]}
	for i := range fit.gradient {
		fit.gradient[i] /= float64(fit.picks)
	}
	return fit, nil
}

// addTo adds the fit's derivative to gradient, and returns its cost.
func (f firstBreakFit) addTo(gradient []float32) float64 {
	for i, derivative := range f.gradient {
		gradient[i] += float32(derivative)
	}
	return f.cost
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
