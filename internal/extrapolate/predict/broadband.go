package predict

import (
	"context"

	"skipless/internal/dsp"
	"skipless/internal/gather"
	"skipless/internal/model"
	"skipless/internal/process"
	"skipless/internal/ranks/pool"
	"skipless/internal/setup"
	"skipless/internal/survey"
	"skipless/solver"
)

// Broadband simulates gathers in the whole band of a network, on the coarsest
// grid that resolves it.
type Broadband struct {
	Mesh   model.Mesh
	Solver *solver.Solver
	Axis   gather.Axis

	job     *setup.Setup
	chain   *process.Chain // only to make geophones of pressure receivers
	wavelet []float32
}

// NewBroadband returns the simulator that has a stencil of that order.
func (x *Predictor) NewBroadband(order int) (sim *Broadband, err error) {
	const chainBand = 1.9 // times the network's high corner, so that the chain leaves its band alone
	job := x.Setup
	sim = &Broadband{Mesh: job.Mesh(order, x.High), Axis: x.FineAxis(), job: job}
	config := job.SolverConfig(sim.Mesh.Grid, dsp.Band{High: x.High}.Top())
	if config.Order != order {
		config.Order, config.TimeStep = order, 0
	}
	if sim.Solver, err = solver.New(config); err != nil {
		return nil, err
	}
	source := x.Source()
	sim.chain, err = process.NewChain(process.Options{Receivers: job.File.Processing.Receivers}, process.Config{
		Band: dsp.Band{High: chainBand * x.High}, Recorded: sim.Axis, Wavelet: source, Grid: sim.Mesh.Grid,
		Ground: job.Ground, ReceiversOnGround: job.ReceiversOnGround,
	})
	if err == nil {
		sim.wavelet = sim.chain.Wavelet(source, sim.Axis)
	}
	return sim, err
}

// Medium prepares the job's model, with another velocity on the job's grid.
func (sim *Broadband) Medium(velocity []float32) (*solver.Medium, error) {
	properties := sim.job.Properties
	return sim.job.Medium(sim.Solver, sim.Mesh.TransferAll(properties, properties.Start().With(model.Velocity, velocity)))
}

// Shot returns what the solver is to simulate.
func (sim *Broadband) Shot(s survey.Shot) solver.Shot {
	return solver.Shot{
		Sources: []solver.Source{{Position: s.Source, Wavelet: sim.wavelet}}, Receivers: sim.chain.Receivers(s.Receivers),
		Interval: sim.Axis.Interval, Samples: sim.Axis.Samples, Aperture: sim.job.File.Solver.Aperture,
	}
}

// Simulate returns a shot's gather, which may be in the worker's buffer.
func (sim *Broadband) Simulate(ctx context.Context, w *pool.Worker, medium *solver.Medium, s survey.Shot) (gather.Gather, error) {
	shot := sim.Shot(s)
	recorded := w.Traces.Sized(len(shot.Receivers) * shot.Samples)
	err := w.Solver.Forward(ctx, medium, shot, recorded)
	return gather.Gather{Axis: sim.Axis, Data: sim.chain.Record(recorded, shot.Samples)}, err
}
