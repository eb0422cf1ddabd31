package jobs

import (
	"context"
	"time"

	"skipless/internal/process"
	"skipless/internal/ranks/reduce"
	"skipless/solver"
)

// forward returns what the solver records for an experiment, in the worker's buffer.
func (e *evaluator) forward(ctx context.Context, w *worker, medium *solver.Medium, x experiment) ([]float32, error) {
	began := time.Now()
	traces := sized(&w.traces, len(x.Receivers)*x.Axis.Samples)
	err := w.Forward(ctx, medium, x.simulate, traces)
	x.correct(traces)
	e.clock.add(solving, time.Since(began), len(e.pool))
	return traces, err
}

// simulate solves tasks forwards through a model on the job's grid. It calls
// visit, from several goroutines, for each task i that has traces to compare;
// x.Apply processes what was recorded.
func (e *evaluator) simulate(ctx context.Context, tasks []task, velocity []float32, visit func(i int, x experiment, recorded []float32) error) error {
	medium, err := e.stage.solver.Medium(e.stage.mesh.velocity(velocity))
	if err != nil {
		return err
	}
	return e.pool.each(ctx, len(tasks), func(ctx context.Context, w *worker, i int) error {
		x, err := e.experiment(ctx, w, tasks[i])
		if err != nil || x.Observed.Traces() == 0 {
			return err
		}
		recorded, err := e.forward(ctx, w, medium, x)
		if err != nil {
			return err
		}
		return visit(i, x, recorded)
	})
}

// estimateSurveySource fixes the round's source filter, if the survey has one.
func (e *evaluator) estimateSurveySource(ctx context.Context, tasks []task, velocity []float32) (err error) {
	if e.stage.estimate == process.Survey {
		e.round.filter, err = e.estimateSource(ctx, tasks, velocity)
	}
	return err
}

// estimateSource fits one source filter to the tasks of all ranks.
func (e *evaluator) estimateSource(ctx context.Context, tasks []task, velocity []float32) (*process.SourceFilter, error) {
	total := e.stage.chain.NewSourceSums()
	power, cross := reduce.NewSum(len(total.Power)), reduce.NewSum(len(total.Cross))
	err := e.simulate(ctx, tasks, velocity, func(_ int, x experiment, recorded []float32) error {
		sums := x.SourceSums(recorded)
		if reduce.Add(power, sums.Power, 1) != nil || reduce.Add(cross, sums.Cross, 1) != nil {
			return e.stage.notFinite()
		}
		return nil
	})
	if err == nil {
		_, err = e.allreduce(nil, power, cross)
	}
	if err != nil {
		return nil, err
	}
	return e.stage.chain.SourceFilter(process.SourceSums{Power: singles(power.Values()), Cross: singles(cross.Values())}), nil
}

func singles(values []float64) []float32 {
	rounded := make([]float32, len(values))
	for i, value := range values {
		rounded[i] = float32(value)
	}
	return rounded
}
