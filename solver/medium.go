package solver

import (
	"skipless/internal/fault"
	"skipless/internal/grid"
	"skipless/internal/kernel"
)

// Medium is a velocity model prepared for one Solver. It never changes, so
// any number of Workers may share it.
type Medium struct {
	solver *Solver
	// coefficient is the squared velocity times courantScale, in the kernels'
	// order: x fastest, then z, then y.
	coefficient []float32
}

// courantScale turns a squared velocity into the kernels' coefficient.
func (s *Solver) courantScale() float64 {
	h := s.spacing[grid.Z]
	return s.step * s.step * kernel.SecondDerivative(s.radius)[1] / (h * h)
}

// Medium prepares a model: one velocity in m/s for each node of the grid, all
// within the bounds. It does not keep the slice.
func (s *Solver) Medium(velocity []float32) (*Medium, error) {
	g := s.config.Grid
	if len(velocity) != g.Cells() {
		return nil, fault.Input("the model has %d values but a grid of shape %v has %d nodes", len(velocity), g.Shape, g.Cells())
	}
	const rounding = 1e-5 // a model clamped to the bounds in float32 must pass
	low, high := float32(s.config.MinVelocity*(1-rounding)), float32(s.config.MaxVelocity*(1+rounding))
	scale := s.courantScale()
	m := &Medium{solver: s, coefficient: make([]float32, len(velocity))}
	nx, ny, nz := g.Shape[grid.X], g.Shape[grid.Y], g.Shape[grid.Z]
	for y := range ny {
		for x := range nx {
			for z, v := range velocity[g.Index(x, y, 0):][:nz] {
				if !(v >= low && v <= high) {
					return nil, fault.Input("the velocity at node (%d, %d, %d) is %g m/s, outside the bounds %g to %g; widen them or mend the model",
						x, y, z, v, s.config.MinVelocity, s.config.MaxVelocity)
				}
				m.coefficient[(y*nz+z)*nx+x] = float32(scale * float64(v) * float64(v))
			}
		}
	}
	return m, nil
}

// row returns the coefficients along x.
func (m *Medium) row(y, z int) []float32 {
	shape := m.solver.config.Grid.Shape
	return m.coefficient[(y*shape[grid.Z]+z)*shape[grid.X]:][:shape[grid.X]]
}
