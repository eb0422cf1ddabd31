package jobs

import (
	"context"
	"math"
	"slices"

	"skipless/internal/dsp"
	"skipless/internal/grid"
	"skipless/solver"
)

// A point source's field is singular, so within a few cells of it every grid
// gives another answer: a coarse one is out by up to a half, on the loudest
// traces of the gather. That part of the field hardly depends on the model. So
// it is measured once a stage, as the difference between the job's grid and the
// mesh on a level patch about the source, and added to what the mesh records.

const (
	// nearCells is how far from a source, in cells of the mesh, traces are corrected.
	nearCells = 3
	// finestPatch is how many times finer than the mesh a 3D patch may be. Its
	// cost grows as the fourth power of that, and would soon pass the stage's own.
	finestPatch = 6
)

// defect is what the mesh fails to record of one source at one position.
type defect struct {
	at    grid.Point
	trace []float32
}

func compareDefect(d defect, at grid.Point) int { return slices.Compare(d.at[:], at[:]) }

// correction is a defect as it enters one experiment.
type correction struct {
	receiver int
	code     code
	trace    []float32
}

// correct adds the near field to what the solver recorded.
func (x experiment) correct(recorded []float32) {
	samples := x.Axis.Samples
	for _, c := range x.corrections {
		c.code.addTo(recorded[c.receiver*samples:][:samples], c.trace)
	}
}

// corrections returns those of a task's sources at an experiment's receivers.
func (o *observations) corrections(ctx context.Context, w *worker, t task, receivers []grid.Point) (all []correction, err error) {
	for i, shot := range t.shots {
		o.mu.Lock()
		defects, known := o.defects[shot]
		o.mu.Unlock()
		if !known {
			if defects, err = o.plan.defects(ctx, w, o.stage, shot); err != nil {
				return nil, err
			}
			o.mu.Lock()
			o.defects[shot] = defects
			o.mu.Unlock()
		}
		c := correction{code: code{scale: 1}}
		if t.codes != nil {
			c.code = t.codes[i]
		}
		for receiver, at := range receivers {
			if d, near := slices.BinarySearchFunc(defects, at, compareDefect); near {
				c.receiver, c.trace = receiver, defects[d].trace
				all = append(all, c)
			}
		}
	}
	return all, nil
}

// defects solves a shot on a patch of each grid, for as long as its wavelet lasts.
// They are sorted by position.
func (p *plan) defects(ctx context.Context, w *worker, st *stage, shot int) ([]defect, error) {
	source, cell := p.survey.Shots[shot].Source, grid.Coarsest(st.mesh.grid)
	var near []grid.Point
	for _, at := range st.chain.Receivers(p.survey.Shots[shot].Receivers) {
		if math.Hypot(math.Hypot(at[0]-source[0], at[1]-source[1]), at[2]-source[2]) < nearCells*cell {
			near = append(near, at)
		}
	}
	if !st.mesh.coarse || near == nil {
		return nil, nil
	}
	slices.SortFunc(near, func(a, b grid.Point) int { return slices.Compare(a[:], b[:]) })
	near, fine := slices.Compact(near), p.earth.grid
	if fine.Is3D() {
		fine = grid.Coarsened(fine, cell/finestPatch)
	}
	wavelet := p.stageWavelet(st, shot)
	patchShot := solver.Shot{Sources: []solver.Source{{Position: source, Wavelet: wavelet}}, Receivers: near, Interval: st.axis.Interval, Samples: lasting(wavelet)}
	low, high := source, source
	for axis := range source {
		low[axis], high[axis] = low[axis]-(nearCells+1)*cell, high[axis]+(nearCells+1)*cell
	}
	if top := p.earth.grid.Origin[grid.Z]; low[grid.Z] < top+cell {
		low[grid.Z] = top // Both patches reach the surface, or neither does.
	}
	level := p.earth.start[p.earth.grid.Nearest(source)]
	var recorded [2][]float32
	for i, g := range []grid.Grid{fine, st.mesh.grid} {
		config := p.solverConfig(grid.Covering(g, low, high), st.band.Top())
		config.FreeSurface = config.FreeSurface && config.Grid.Origin[grid.Z] == g.Origin[grid.Z]
		config.MinVelocity, config.MaxVelocity, config.TimeStep = 0.9*float64(level), 1.1*float64(level), 0
		s, err := solver.New(config)
		if err != nil {
			return nil, err
		}
		medium, err := s.Medium(slices.Repeat([]float32{level}, config.Grid.Cells()))
		if err != nil {
			return nil, err
		}
		recorded[i] = make([]float32, len(near)*patchShot.Samples)
		if err := w.Forward(ctx, medium, patchShot, recorded[i]); err != nil {
			return nil, err
		}
	}
	for i, coarse := range recorded[1] {
		recorded[0][i] -= coarse
	}
	defects := make([]defect, len(near))
	for i, at := range near {
		defects[i] = defect{at: at, trace: recorded[0][i*patchShot.Samples:][:patchShot.Samples]}
	}
	return defects, nil
}

// lasting is the number of samples that hold all but a trace of a wavelet's energy.
func lasting(wavelet []float32) int {
	spare, samples := 1e-5*dsp.Dot(wavelet, wavelet), len(wavelet)
	for ; samples > 2; samples-- {
		spare -= float64(wavelet[samples-1]) * float64(wavelet[samples-1])
		if spare < 0 {
			break
		}
	}
	return samples
}
