package jobs

import (
	"math"

	"skipless/internal/grid"
)

// mesh is the grid that a stage solves on, with the way to it from the job's.
//
// It filters squared slowness, in which the wave equation is linear: to a wave
// much longer than a bed, fine layers act as their mean squared slowness.
type mesh struct {
	grid         grid.Grid
	coarse       bool // false when it is the job's own grid
	lower, upper float64
	down, up     grid.Operator // up is the adjoint of down
	spread       grid.Operator // interpolates to the job's grid
}

func newMesh(e *earth, to grid.Grid) mesh {
	down := grid.Transfer(e.grid, to)
	return mesh{grid: to, coarse: to != e.grid, lower: e.lower, upper: e.upper, down: down, up: down.Transpose(), spread: grid.Transfer(to, e.grid)}
}

// velocity returns a model on the mesh. The filter overshoots at sharp steps,
// so the result is held within the bounds that the time step was chosen for.
func (m mesh) velocity(fine []float32) []float32 {
	if !m.coarse {
		return fine
	}
	squared := make([]float32, len(fine))
	for i, v := range fine {
		squared[i] = 1 / (v * v)
	}
	coarse := m.down.Apply(squared)
	for i, s := range coarse {
		coarse[i] = float32(min(max(1/math.Sqrt(max(float64(s), 0)), m.lower), m.upper))
	}
	return coarse
}

// gradient is the adjoint of velocity's derivative: it takes a gradient on the
// mesh, times scale, back to the job's grid.
func (m mesh) gradient(fine, coarse []float32, onMesh []float64, scale float64) []float32 {
	gradient := make([]float32, len(onMesh))
	if !m.coarse {
		for i, g := range onMesh {
			gradient[i] = float32(g * scale)
		}
		return gradient
	}
	// The chain rule's cubes are taken relative to a bound, to stay in range.
	cube := func(v float32) float64 { r := float64(v) / m.upper; return r * r * r }
	for i, v := range coarse {
		if float64(v) > m.lower && float64(v) < m.upper {
			gradient[i] = float32(onMesh[i] * scale * cube(v))
		}
	}
	gradient = m.up.Apply(gradient)
	for i, v := range fine {
		gradient[i] = float32(float64(gradient[i]) / cube(v))
	}
	return gradient
}
