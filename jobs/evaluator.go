package jobs

import (
	"context"
	"errors"
	"math"
	"sync"
	"sync/atomic"
	"time"

	"skipless/internal/dsp"
	"skipless/internal/fault"
	"skipless/internal/gather"
	"skipless/internal/process"
	"skipless/internal/ranks/reduce"
	"skipless/misfits"
	"skipless/solver"
)

// evaluator computes a stage's misfit and gradient. The flow is one way: model,
// this rank's tasks in the pool, forward solve, processing, misfit, adjoint of
// the processing, adjoint solve, sum, one allreduce.
type evaluator struct {
	*Session
	plan     *plan
	stage    *stage
	pool     pool
	observed *observations
	round    round
	picks    []shotPicks // this rank's, once a stage has asked for them

	misfit, gradient *reduce.Sum
}

// round is what stands still between two refreshes.
type round struct {
	tasks   []task  // this rank's
	weight  float64 // makes a batch stand for the whole survey
	context misfits.Context
	filter  *process.SourceFilter // the survey's source estimate, if there is one
	anchor  []float32
	medium  func() (*solver.Medium, error) // of the anchor
	// objectives holds those of the tasks, where there is room. One that is
	// missing, as all are after a resume, is made again from the anchor.
	objectives []misfits.Objective
	reserved   *atomic.Int64
}

// evaluation is the misfit at a model, with arrays on the stage's mesh. The
// misfit is infinite if any shot's result was not finite.
type evaluation struct {
	misfit                 float64
	velocity               []float32
	gradient, illumination []float64
	traces                 int64
	decibels               float64 // of the data over the synthetics, where that matters
	firstBreaks            firstBreakFit
}

func (s *Session) newEvaluator(p *plan, st *stage) (*evaluator, error) {
	b, err := p.budget(st, s.comm.Size(), s.threads)
	if err != nil {
		return nil, err
	}
	return &evaluator{
		Session: s, plan: p, stage: st, pool: newPool(b), observed: newObservations(p, st, b.cache),
		round: round{reserved: new(atomic.Int64)}, misfit: reduce.NewSum(1), gradient: reduce.NewSum(st.mesh.grid.Cells()),
	}, nil
}

func (e *evaluator) close() { e.pool.close() }

// refresh starts a round: it draws the tasks, and fixes the source estimate and
// the misfit's inner state at the anchor model. The latter is done shot by shot
// in the next evaluation, which costs no extra solve if that is of the anchor.
func (e *evaluator) refresh(ctx context.Context, number int, progress float64, anchor []float32) error {
	st := e.stage
	e.observed.reserve(-e.round.reserved.Load())
	tasks := e.plan.draw(st, number)
	e.round = round{
		tasks: e.share(tasks), weight: 1, anchor: anchor, reserved: new(atomic.Int64),
		context: misfits.Context{Low: st.band.Low, High: st.band.High, Dominant: st.dominant, Progress: progress, Seed: e.plan.stream(st, -1-number).Uint64()},
		medium:  sync.OnceValues(func() (*solver.Medium, error) { return st.solver.Medium(st.mesh.velocity(anchor)) }),
	}
	e.round.objectives = make([]misfits.Objective, len(e.round.tasks))
	if st.Batch > 0 {
		e.round.weight = float64(len(e.plan.active)) / float64(len(tasks))
	}
	return e.estimateSurveySource(ctx, e.round.tasks, anchor)
}

// first evaluates the model that a stage starts from, where a result that is
// not finite is an error, as is having no trace.
func (e *evaluator) first(ctx context.Context, velocity []float32, illuminate bool) (evaluation, error) {
	result, err := e.evaluate(ctx, velocity, illuminate)
	switch {
	case err != nil:
		return result, err
	case !dsp.Finite(result.misfit):
		return result, e.stage.notFinite()
	case result.traces == 0:
		return result, fault.Input("%s: stage %d has no trace to fit: all are dead, killed, muted or outside the offsets; check [processing], and the files with 'skipless plot'",
			e.plan.file.Path, e.stage.number)
	}
	e.doubtLoudness(result.decibels)
	return result, nil
}

// evaluate returns the misfit and gradient at a model on the job's grid.
func (e *evaluator) evaluate(ctx context.Context, velocity []float32, illuminate bool) (evaluation, error) {
	if e.stage.timesOnly() {
		return e.evaluateTimes(ctx, velocity, illuminate)
	}
	result := evaluation{velocity: e.stage.mesh.velocity(velocity), misfit: math.Inf(1)}
	medium, err := e.stage.solver.Medium(result.velocity)
	if err != nil {
		return result, err
	}
	sums := []*reduce.Sum{e.misfit, e.gradient}
	var illumination *reduce.Sum
	if illuminate {
		illumination = reduce.NewSum(len(result.velocity))
		sums = append(sums, illumination)
	}
	e.misfit.Reset()
	e.gradient.Reset()
	atAnchor := &velocity[0] == &e.round.anchor[0]
	var traces atomic.Int64
	var loud loudness
	err = e.pool.each(ctx, len(e.round.tasks), func(ctx context.Context, w *worker, i int) error {
		x, err := e.experiment(ctx, w, e.round.tasks[i])
		if err != nil || x.Observed.Traces() == 0 {
			return err
		}
		traces.Add(int64(x.Observed.Traces()))
		if e.round.objectives[i] == nil && !atAnchor && e.stage.misfit.Traits().Refreshed {
			return e.addShotAwayFromAnchor(ctx, w, medium, x, i, illumination)
		}
		return e.addShot(ctx, w, medium, x, illumination, func(synthetic gather.Gather) misfits.Objective {
			if atAnchor && e.stage.fitsAmplitudes() {
				loud.add(synthetic, x.Observed)
			}
			return e.objective(i, x, synthetic)
		})
	})
	var blownUp int64
	if errors.Is(err, solver.ErrNotFinite) || errors.Is(err, reduce.ErrNotFinite) {
		blownUp = 1
	} else if err != nil {
		return result, err
	}
	totals, err := e.allreduce([]int64{blownUp, traces.Load(), loud.decibels.Load(), loud.shots.Load()}, sums...)
	if err != nil || totals[0] > 0 {
		return result, err
	}
	result.misfit, result.gradient, result.traces = e.misfit.Values()[0], e.gradient.Values(), totals[1]
	result.decibels = float64(totals[2]) / float64(max(totals[3], 1))
	if illuminate {
		result.illumination = illumination.Values()
	}
	result.firstBreaks, err = e.firstBreakPenalty(ctx, velocity)
	return result, err
}

// allreduce totals sums and counters over the ranks, and with them the clocks.
func (e *evaluator) allreduce(counters []int64, sums ...*reduce.Sum) ([]int64, error) {
	defer e.clock.since(waiting, time.Now())
	all := append(counters[:len(counters):len(counters)], e.clock.counters(e.comm.Rank(), e.comm.Size())...)
	if err := reduce.Across(e.comm.Allreduce, all, sums...); err != nil {
		return nil, err
	}
	e.clock.ranks = all[len(counters):]
	return all[:len(counters)], nil
}

func (e *evaluator) experiment(ctx context.Context, w *worker, t task) (experiment, error) {
	began := time.Now()
	x, err := e.observed.experiment(t)
	if err == nil {
		x.corrections, err = e.observed.corrections(ctx, w, t, x.Receivers)
	}
	e.clock.add(storing, time.Since(began), len(e.pool))
	return x, err
}

// objective returns a task's objective, refreshing it from this synthetic if it
// is not held.
func (e *evaluator) objective(i int, x experiment, synthetic gather.Gather) misfits.Objective {
	if held := e.round.objectives[i]; held != nil {
		return held
	}
	objective := x.refresh(e.stage.misfit, synthetic, e.round.context)
	if bytes := objectiveGathers * 4 * int64(len(synthetic.Data)); e.observed.reserve(bytes) {
		e.round.reserved.Add(bytes)
		e.round.objectives[i] = objective
	}
	return objective
}

// addShotAwayFromAnchor is addShot for a task whose objective must first be made
// again from the anchor model.
func (e *evaluator) addShotAwayFromAnchor(ctx context.Context, w *worker, medium *solver.Medium, x experiment, i int, illumination *reduce.Sum) error {
	anchor, err := e.round.medium()
	if err != nil {
		return err
	}
	traces, err := e.forward(ctx, w, anchor, x)
	if err != nil {
		return err
	}
	synthetic, _ := x.Apply(traces, e.round.filter)
	objective := e.objective(i, x, synthetic)
	return e.addShot(ctx, w, medium, x, illumination, func(gather.Gather) misfits.Objective { return objective })
}

// addShot adds one task's misfit and gradient to the sums.
func (e *evaluator) addShot(ctx context.Context, w *worker, medium *solver.Medium, x experiment, illumination *reduce.Sum,
	objective func(synthetic gather.Gather) misfits.Objective,
) error {
	cells := e.stage.mesh.grid.Cells()
	gradient, light := sized(&w.gradient, cells), []float32(nil)
	if illumination != nil {
		light = sized(&w.illumination, cells)
	}
	var value, unit float64
	var between time.Duration
	began := time.Now()
	err := w.Gradient(ctx, medium, x.simulate, func(traces []float32) ([]float32, error) {
		defer func(from time.Time) { between = time.Since(from) }(time.Now())
		x.correct(traces)
		synthetic, backwards := x.Apply(traces, e.round.filter)
		residual := sized(&w.adjoint, len(synthetic.Data))
		value = objective(synthetic).Evaluate(synthetic, residual)
		adjoint := backwards(residual)
		var err error
		unit, err = normalise(adjoint)
		return adjoint, err
	}, gradient, light)
	solved := time.Now()
	if err != nil {
		return err
	}
	err = errors.Join(reduce.Add(e.misfit, []float64{value}, e.round.weight), reduce.Add(e.gradient, gradient, unit*e.round.weight))
	if err == nil && illumination != nil {
		err = reduce.Add(illumination, light, 1)
	}
	e.clock.add(solving, solved.Sub(began)-between, len(e.pool))
	e.clock.add(comparing, between+time.Since(solved), len(e.pool))
	return err
}

// normalise divides an adjoint source by a power of two near its peak, which it
// returns, so that data of any amplitude stay within single precision.
func normalise(adjoint []float32) (unit float64, err error) {
	var peak uint32 // Magnitudes order as their bits do, with NaN above all.
	for _, value := range adjoint {
		peak = max(peak, math.Float32bits(value)&^(1<<31))
	}
	if !dsp.Finite(float64(math.Float32frombits(peak))) {
		return 0, reduce.ErrNotFinite
	}
	exponent := min(max(int(peak>>23)-127, -126), 126)
	scale := float32(math.Ldexp(1, -exponent))
	for i := range adjoint {
		adjoint[i] *= scale
	}
	return math.Ldexp(1, exponent), nil
}
