package solver

// This file weights a shot's derivative along a tilted axis of symmetry.

import (
	"math"

	"skipless/internal/grid"
	"skipless/internal/kernel"
)

// directionScales returns, for each cell of each axis from −tableMargin on, what
// turns the axis of symmetry's component into the weight of a first difference.
func (s *fluidShot) directionScales() [3][]float32 {
	scales := s.axisFactors(-1)
	for axis := range scales {
		scale := math.Sqrt(float64(s.solver.stencil.Ratio[axis])*kernel.SecondDerivative(s.solver.radius)[1]) / 2
		for i := range scales[axis] {
			scales[axis][i] *= float32(scale)
		}
	}
	return scales
}

// fluxRows is the rows that have a flux of their own. On a free surface it is
// vertical, and not zero.
func (s *fluidShot) fluxRows() span { return span{min(0, s.kept[grid.Z].low), s.size[grid.Z]} }

// slopeAt is the first difference of a field along a stride.
func (s *fluidShot) slopeAt(field []float32, cell, stride int) (sum float32) {
	for k := 1; k <= s.solver.radius; k++ {
		sum += s.slopeWeights[k] * (field[cell+k*stride] - field[cell-k*stride])
	}
	return sum
}

// writeDirections writes the weights of the derivative along the axis of
// symmetry. They are zero beyond the layers, and mirrored above a free surface.
func (s *fluidShot) writeDirections(amplitudes []float32) {
	centre, scales, strides, width := s.array(s.axisCentre), s.directionScales(), s.strides(), s.size[grid.X]
	s.zero(centre[:s.stored])
	extended := s.memory[s.forwardState+s.stored:] // the state has a second field to borrow
	for _, axis := range s.fluid.axes {
		direction := s.array(s.direction[axis])
		s.zero(direction[:s.stored])
		s.copyKept(extended, s.medium.coefficients[axisDirection+axis])
		s.extend(extended)
		s.shortenNearGround(extended)
		s.eachRow(span{0, s.size[grid.Y]}, s.fluxRows(), func(y, z int) {
			for x := range width {
				cell := s.cell(x, y, z)
				direction[cell] = extended[cell] * scales[axis][tableMargin+[3]int{x, y, z}[axis]]
				centre[cell] += direction[cell] * s.slopeAt(amplitudes, cell, strides[axis]) / amplitudes[cell]
			}
		})
	}
	if !s.hasMirror() {
		return
	}
	mirror := func(place int, sign float32) {
		s.mirrorRows(s.array(place), patch{span{0, width}, span{0, s.size[grid.Y]}}, s.solver.radius-1, []float32{sign})
	}
	mirror(s.axisCentre, 1)
	for _, axis := range s.fluid.axes {
		mirror(s.direction[axis], [3]float32{1, 1, -1}[axis])
	}
}

// shortenNearGround scales a component of the axis: to nothing in the air, and a
// little in the cells beside it. A first difference that reaches into the air is
// too large, and would give the strain across the axis a negative energy.
func (s *fluidShot) shortenNearGround(field []float32) {
	// These keep it positive wherever the ground cuts a line of cells, at every order.
	const cells, length = 2, 0.9
	if s.solver.topography == nil {
		return
	}
	top := func(x, y int) int { return firstLive(s.groundRow(x, y)) }
	for y := range s.size[grid.Y] {
		for x := range s.size[grid.X] {
			near := top(x, y) + cells
			for k := -cells; k <= cells; k++ {
				near = max(near, top(x+k, y), top(x, y+k))
			}
			for z := range near {
				field[s.cell(x, y, z)] *= length
			}
		}
	}
	s.clearAir(field)
}
