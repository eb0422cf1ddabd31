package objective

import (
	"cmp"
	"context"
	"math"
	"time"

	"skipless/internal/dsp"
	"skipless/internal/gather"
	"skipless/internal/model"
	"skipless/internal/process"
	"skipless/internal/ranks"
	"skipless/internal/ranks/pool"
	"skipless/internal/setup/stage"
	"skipless/solver"
)

// Scattering is a stage's modelling, linearised about a background: the operator J
// from a change of the velocity on the mesh to the processed gathers that it
// scatters once. The stage must not normalise its traces, which is not linear.
type Scattering struct {
	sim        *Simulator
	background model.Values // on the mesh, with any ties applied
	medium     *solver.Medium
	weigh      Weigh
}

// Weigh scales the samples of a shot's gather, given the survey's index of the shot
// and of each trace. It is the operator W.
type Weigh func(shot int, kept []int, g gather.Gather)

// ShotImage is JᵀW²d for one shot's gather d. Its arrays are on the mesh, and valid
// during one visit.
type ShotImage struct {
	Shot int // the index in the survey
	// Image times Unit is that product.
	Image []float32
	Unit  float64
	// Illumination is nil for a gather that was scattered from a change.
	Illumination []float32
	// Energy is the sum of the squares of W d.
	Energy float64
}

// NewScattering returns the scattering about a background on the stage's mesh.
func NewScattering(s *Simulator, background model.Values, weigh Weigh) (*Scattering, error) {
	background = s.Stage.Setup.Ties.Apply(background)
	medium, err := s.Stage.Solver.MediumOf(solver.Properties(background))
	return &Scattering{sim: s, background: background, medium: medium, weigh: weigh}, err
}

// scatterer fills traces with what the solver records of a change's scattered wave.
type scatterer func(ctx context.Context, w *pool.Worker, shot solver.Shot, traces []float32) error

// DifferenceShare is the largest relative change of the velocity in a central
// difference. Its error is the square of that, and rounding's is about as large.
const DifferenceShare = 0.01

// scattererOf uses the solver's Born modelling for the scalar equation. For any other,
// it takes the difference of two solves, with every property but the velocity held.
func (c *Scattering) scattererOf(change []float32) (scatterer, error) {
	if len(c.background) == 1 {
		return func(ctx context.Context, w *pool.Worker, shot solver.Shot, traces []float32) error {
			return w.Solver.Born(ctx, c.medium, shot, solver.Properties{solver.Velocity: change}, traces)
		}, nil
	}
	st, velocity := c.sim.Stage, c.background[model.Velocity]
	largest := float32(math.SmallestNonzeroFloat32)
	for i, v := range velocity {
		largest = max(largest, change[i]/v, -change[i]/v)
	}
	var media [2]*solver.Medium
	for side, share := range [2]float32{DifferenceShare, -DifferenceShare} {
		moved := make([]float32, len(velocity))
		for i, v := range velocity {
			moved[i] = st.Setup.Velocity().Clamp(v + share*(change[i]/largest))
		}
		var err error
		if media[side], err = st.Solver.MediumOf(solver.Properties(c.background.With(model.Velocity, moved))); err != nil {
			return nil, err
		}
	}
	return func(ctx context.Context, w *pool.Worker, shot solver.Shot, traces []float32) error {
		slower := w.Adjoint.Sized(len(traces))
		if err := cmp.Or(w.Solver.Forward(ctx, media[0], shot, traces), w.Solver.Forward(ctx, media[1], shot, slower)); err != nil {
			return err
		}
		for i := range traces {
			traces[i] = (traces[i] - slower[i]) * (largest / (2 * DifferenceShare))
		}
		return nil
	}, nil
}

// Migrate calls visit, from several goroutines, with the image of each task that has
// traces. Without a change, d is what the background leaves of the recorded gather.
// With one, d is J times the change.
func (c *Scattering) Migrate(ctx context.Context, tasks []stage.Task, change []float32, visit func(ShotImage) error) (err error) {
	var scatter scatterer
	if change != nil {
		if scatter, err = c.scattererOf(change); err != nil {
			return err
		}
	}
	return c.sim.pool.Each(ctx, len(tasks), func(ctx context.Context, w *pool.Worker, i int) error {
		x, err := c.sim.experiment(ctx, w, tasks[i])
		if err != nil || x.Observed.Traces() == 0 {
			return err
		}
		began := time.Now()
		image, err := c.migrateShot(ctx, w, x, tasks[i].Shots[0], scatter)
		c.sim.spend(ranks.Solving, time.Since(began))
		if err != nil {
			return err
		}
		return visit(image)
	})
}

func (c *Scattering) migrateShot(ctx context.Context, w *pool.Worker, x Experiment, shot int, scatter scatterer) (ShotImage, error) {
	st := c.sim.Stage
	result := ShotImage{Shot: shot, Image: w.Gradient.Sized(st.Mesh.Grid.Cells())}
	var scattered []float32
	if scatter == nil {
		result.Illumination = w.Illumination.Sized(len(result.Image))
	} else {
		scattered = w.Traces.Sized(len(x.Receivers) * x.Axis.Samples)
		if err := scatter(ctx, w, x.simulate, scattered); err != nil {
			return result, err
		}
	}
	err := w.Solver.Gradient(ctx, c.medium, x.simulate, func(background []float32) (adjoint []float32, err error) {
		x.correctNearField(background)
		filter := c.sim.filter
		if st.Estimate == process.PerShot {
			filter = st.Chain.SourceFilter(x.SourceSums(background))
		}
		recorded := scattered
		if scatter == nil {
			recorded = background
		}
		d, backwards := x.Apply(recorded, filter)
		if scatter == nil {
			for i, observed := range x.Observed.Data {
				d.Data[i] = observed - d.Data[i]
			}
		}
		c.weigh(shot, x.Kept, d)
		result.Energy = dsp.Dot(d.Data, d.Data)
		c.weigh(shot, x.Kept, d)
		adjoint = backwards(d.Data)
		result.Unit, err = normalise(adjoint)
		return adjoint, err
	}, result.Image, result.Illumination)
	return result, err
}
