package main

import (
	"cmp"
	"context"
	"errors"
	"math"

	"skipless/internal/dsp"
	"skipless/internal/gather"
	"skipless/internal/grid"
	"skipless/internal/jobfile"
	"skipless/internal/process"
	"skipless/solver"
)

// A prediction is a held-out shot as the last stage sees it.
type prediction struct {
	source    grid.Point
	observed  gather.Gather
	synthetic [2]gather.Gather // in each model
}

// predictHeldOut simulates the held-out shots on the job's own grid.
func (r *run) predictHeldOut() ([]prediction, error) {
	last := r.job.Stages[len(r.job.Stages)-1]
	chain, err := process.NewChain(r.job.Processing.With(last.Processing), process.Config{
		Band: jobfile.ToBand(last.Band), Recorded: r.shots[0].Axis, Estimate: process.PerShot, Grid: r.grid,
	})
	if err != nil {
		return nil, err
	}
	if len(r.job.Model.Bounds) != 2 {
		return nil, errors.New("the job must give its bounds")
	}
	waves, err := solver.New(solver.Config{
		Grid: r.grid, Order: cmp.Or(r.job.Solver.Order, 8), FreeSurface: r.job.Solver.FreeSurface,
		MinVelocity: r.job.Model.Bounds[0], MaxVelocity: r.job.Model.Bounds[1], MaxFrequency: chain.Band().Top(),
	})
	if err != nil {
		return nil, err
	}
	var predictions []prediction
	shots := make([]*process.Shot, len(r.shots))
	for i, s := range r.shots {
		if shots[i], err = chain.Prepare(s, r.gathers[i]); err != nil {
			return nil, err
		}
	}
	var synthetics [2][]gather.Gather
	for m, velocity := range r.models {
		medium, err := waves.Medium(velocity)
		if err == nil {
			synthetics[m], err = r.simulate(chain, shots, medium)
		}
		if err != nil {
			return nil, err
		}
	}
	for i, s := range r.shots {
		if s.Holdout {
			predictions = append(predictions, prediction{s.Source, shots[i].Observed, [2]gather.Gather{synthetics[0][i], synthetics[1][i]}})
		}
	}
	if len(predictions) == 0 {
		return nil, errors.New("the job holds no shot out")
	}
	return predictions, nil
}

// simulate returns every shot's processed synthetic. A source for the whole
// survey is estimated from the inverted shots alone.
func (r *run) simulate(chain *process.Chain, shots []*process.Shot, medium *solver.Medium) ([]gather.Gather, error) {
	worker := solver.NewWorker(0, 1)
	defer worker.Close()
	traces, total := make([][]float32, len(shots)), chain.NewSourceSums()
	for i, shot := range shots {
		traces[i] = make([]float32, len(shot.Receivers)*shot.Axis.Samples)
		if err := worker.Forward(context.Background(), medium, solver.Shot{
			Sources:   []solver.Source{{Position: r.shots[i].Source, Wavelet: chain.Wavelet(gather.Gather{}, shot.Axis)}},
			Receivers: shot.Receivers, Interval: shot.Axis.Interval, Samples: shot.Axis.Samples,
		}, traces[i]); err != nil {
			return nil, err
		}
		if !r.shots[i].Holdout {
			sums := shot.SourceSums(traces[i])
			dsp.Combine(total.Power, 1, total.Power, 1, sums.Power)
			dsp.Combine(total.Cross, 1, total.Cross, 1, sums.Cross)
		}
	}
	var filter *process.SourceFilter
	if r.job.Source.EstimatePer == jobfile.PerSurvey {
		filter = chain.SourceFilter(total)
	}
	synthetics := make([]gather.Gather, len(shots))
	for i, shot := range shots {
		synthetics[i], _ = shot.Apply(traces[i], filter)
	}
	return synthetics, nil
}

// correlation is the mean, over traces, of their correlation at zero lag.
func correlation(model int, predictions ...prediction) float64 {
	var sum, count float64
	for _, p := range predictions {
		for i := range p.observed.Traces() {
			u, d := p.synthetic[model].Trace(i), p.observed.Trace(i)
			sum, count = sum+dsp.Dot(u, d)/math.Sqrt(dsp.Dot(u, u)*dsp.Dot(d, d)), count+1
		}
	}
	return sum / count
}
