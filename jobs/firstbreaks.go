package jobs

import (
	"cmp"
	"context"
	"math"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"skipless/internal/fault"
	"skipless/internal/grid"
	"skipless/internal/jobfile"
	"skipless/internal/ranks/reduce"
	"skipless/internal/tomography/eikonal"
)

// firstBreakFit is how far a model's travel times lie from the picked first
// breaks: the mean of √(1 + m²) - 1, with m a miss in eighths of the band's
// shortest period. A stray pick thus pulls no harder than a fair one.
type firstBreakFit struct {
	cost          float64
	gradient      []float64
	rays          []float64 // their length through each node, if it was asked for
	picks, missed int64     // the latter by over half a period
}

// pickTrust says how far picks are believed.
type pickTrust struct {
	// late weighs a pick that is later than the model's time. Where the first
	// arrival is too weak to see, a later one is picked.
	late float64
	// fading lets go of picks that are far off, as many are in noise.
	fading float64
}

var fullTrust = pickTrust{late: 1}

// cost returns that of a miss, which is positive where the pick is early, and its derivative.
func (t pickTrust) cost(miss float64) (cost, derivative float64) {
	length, weight := math.Hypot(1, miss), 1.0
	if miss < 0 {
		weight = t.late
	}
	kept := 1 / (1 + t.fading*(length-1))
	return weight * kept * (length - 1), weight * kept * kept * miss / length
}

// timesOnly reports whether the stage fits first breaks in place of waveforms.
func (st *stage) timesOnly() bool { return st.Misfit == jobfile.FirstBreaks }

// evaluateTimes is evaluate for a stage that fits first breaks alone.
func (e *evaluator) evaluateTimes(ctx context.Context, velocity []float32, illuminate bool) (evaluation, error) {
	onMesh := e.stage.mesh.velocity(velocity)
	noise := min(e.plan.data.Signal.Noise, 0.5)
	trust := pickTrust{late: 0.35 / (1 + noise), fading: noise}
	if e.stage.Updates == jobfile.RampUpdates {
		trust.fading = 0 // A wrong ramp misses every pick by far.
	}
	fit, err := e.fitFirstBreaks(ctx, e.stage.mesh.grid, onMesh, trust, illuminate)
	return evaluation{misfit: fit.cost, velocity: onMesh, gradient: fit.gradient, illumination: fit.rays, traces: fit.picks}, cmp.Or(err, e.needPicks(fit))
}

// firstBreakPenalty is the stage's weight times the fit on the job's own grid. An
// estimated source absorbs any delay that all traces share, such as that of a
// slow surface layer; the picks tell the two apart.
func (e *evaluator) firstBreakPenalty(ctx context.Context, velocity []float32) (fit firstBreakFit, err error) {
	if e.stage.FirstBreaks == 0 {
		return fit, nil
	}
	fit, err = e.fitFirstBreaks(ctx, e.plan.earth.grid, velocity, fullTrust, false)
	err = cmp.Or(err, e.needPicks(fit))
	fit.cost *= e.stage.FirstBreaks
	for i := range fit.gradient {
		fit.gradient[i] *= e.stage.FirstBreaks
	}
	return fit, err
}

func (e *evaluator) needPicks(fit firstBreakFit) error {
	if fit.picks > 0 {
		return nil
	}
	return fault.Input("%s: stage %d fits first breaks, but no trace has one; check the picks file, and the data with 'skipless plot'", e.plan.file.Path, e.stage.number)
}

func (e *evaluator) fitFirstBreaks(ctx context.Context, g grid.Grid, velocity []float32, trust pickTrust, traceRays bool) (fit firstBreakFit, err error) {
	if e.picks == nil {
		if e.picks, err = e.pickShots(ctx); err != nil {
			return fit, err
		}
	}
	const halfPeriod = 4
	unit := 1 / (2 * halfPeriod * e.stage.band.High)
	var missed atomic.Int64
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
			miss := (field.Time(receiver) - p.times[j]) / unit
			if math.Abs(miss) > halfPeriod {
				missed.Add(1)
			}
			value, slope := trust.cost(miss)
			cost, pulls[j] = cost+value, slope/unit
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
	totals, err := e.allreduce([]int64{fit.picks, missed.Load()}, costs, gradient, rays)
	if err != nil || totals[0] == 0 {
		return fit, err
	}
	fit = firstBreakFit{cost: costs.Values()[0] / float64(totals[0]), gradient: gradient.Values(), rays: rays.Values(), picks: totals[0], missed: totals[1]}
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
