package jobs

import (
	"math"
	"slices"

	"skipless/internal/dsp"
	"skipless/internal/grid"
	"skipless/internal/jobfile"
)

// shadowFloor is the share of the mean illumination that is added everywhere,
// so that nodes which no wave reaches are not amplified without limit.
const shadowFloor = 0.01

// updateWeights returns the square root of each node's share of an update.
//
// It is the inverse of the Hessian's diagonal, as far as the source wavefields
// tell it: illumination over the fourth power of velocity, since a given change
// of traveltime needs a larger change of a faster rock. It is smoothed over a
// wavelength, so that it does not print the sources on the model.
func (st *stage) updateWeights(e *earth, velocity []float32, illumination []float64) []float32 {
	weights := slices.Clone(e.freedom)
	if below := st.FixedBelow; below != nil {
		fixDepths(e.grid, weights, math.Inf(-1), *below)
	}
	if st.Updates == jobfile.RampUpdates {
		return weights
	}
	if !st.timesOnly() { // Rays end at the edge.
		st.dampEdges(e.grid, weights)
	}
	peak := slices.Max(illumination)
	if *st.Illumination == 0 || peak <= 0 {
		return weights
	}
	light := make([]float32, len(illumination))
	for i, value := range illumination {
		light[i] = float32(value / peak)
	}
	width := st.wavelength / 4
	smoother := grid.Smoother(st.mesh.grid, [3]float64{width, width, width})
	light = smoother.Apply(light)
	if st.IlluminationBy == jobfile.ByDepth {
		across := st.mesh.grid.End()
		across[grid.X], across[grid.Y], across[grid.Z] = (across[grid.X]-e.grid.Origin[grid.X])/2, (across[grid.Y]-e.grid.Origin[grid.Y])/2, 0
		light = grid.Smoother(st.mesh.grid, across).Apply(light)
		across[grid.Z] = 2 * width
		smoother = grid.Smoother(st.mesh.grid, across)
	}
	var lit, free float64
	for i, value := range st.mesh.down.Apply(weights) {
		lit, free = lit+float64(max(value, 0)*light[i]), free+float64(max(value, 0))
	}
	if lit <= 0 {
		return weights
	}
	for i, v := range smoother.Apply(st.mesh.velocity(velocity)) {
		light[i] = float32(4*math.Log(float64(v)/e.typical) - math.Log(float64(light[i])*free/lit+shadowFloor))
	}
	for i, logarithm := range st.mesh.spread.Apply(light) {
		weights[i] *= float32(math.Exp(*st.Illumination * float64(logarithm) / 2))
	}
	return weights
}

// dampEdges lowers the weights beside each absorbing edge. A node there also
// stands for the half-space beyond it, so its gradient is several nodes' worth,
// and undamped it runs to a bound while its neighbours hardly move.
func (st *stage) dampEdges(g grid.Grid, weights []float32) {
	const atEdge, cells = 0.4, 2
	stride := g.Cells()
	for _, axis := range g.Axes() {
		nodes := g.Shape[axis]
		stride /= nodes
		damping := make([]float32, nodes)
		for node := range damping {
			inwards := nodes - 1 - node
			if axis != grid.Z || !st.freeSurface {
				inwards = min(inwards, node)
			}
			damping[node] = float32(atEdge + (1-atEdge)*dsp.Ramp(float64(inwards)*g.Spacing[axis]/(cells*st.mesh.grid.Spacing[axis])))
		}
		for i := range weights {
			weights[i] *= damping[i/stride%nodes]
		}
	}
}

// preconditioner returns the symmetric operator W B W, where W weights and B is
// the stage's smoothing: a Gaussian, plus ever wider and stronger ones if it has
// several scales. Those let the long wavelengths, which set traveltimes, move
// first without shutting the short ones out.
func (st *stage) preconditioner(g grid.Grid, weights []float32) func([]float32) []float32 {
	const strengthening = 5
	widening := [3]float64{3, 3, 2.5}
	var blurs []func([]float32) []float32
	for deviation := st.Smoothing.XYZ(); len(blurs) < st.SmoothingScales; {
		blurs = append(blurs, grid.Blur(g, deviation))
		for axis := range deviation {
			deviation[axis] *= widening[axis]
		}
	}
	return func(gradient []float32) []float32 {
		weighted, sum := make([]float32, len(gradient)), make([]float32, len(gradient))
		for i, weight := range weights {
			weighted[i] = weight * gradient[i]
		}
		strength := float32(1)
		for _, blur := range blurs {
			for i, value := range blur(weighted) {
				sum[i] += strength * weights[i] * value
			}
			strength *= strengthening
		}
		return sum
	}
}

// regularise returns the stage's penalty on a model and adds its derivative to
// gradient. Slopes count in units of the typical velocity a wavelength, so one
// weight means the same on any grid and in any band.
func (st *stage) regularise(e *earth, velocity, gradient []float32) (penalty float64) {
	if st.Tikhonov == 0 && st.TotalVariation == 0 {
		return 0
	}
	unitSlope := e.typical / st.wavelength
	if st.Tikhonov > 0 {
		update := slices.Clone(velocity)
		for i, start := range e.start {
			update[i] -= start
		}
		penalty += grid.Roughness(e.grid, update, grid.Tikhonov, unitSlope, st.Tikhonov, gradient)
	}
	if st.TotalVariation > 0 {
		penalty += grid.Roughness(e.grid, velocity, grid.TotalVariation, unitSlope, st.TotalVariation, gradient)
	}
	return penalty
}
