package descent

import (
	"math"

	"skipless/internal/dsp"
	"skipless/internal/grid"
	"skipless/internal/jobfile"
	"skipless/internal/model"
	"skipless/internal/ranks/slab"
	"skipless/internal/setup/stage"
)

const (
	// shadowFloor is the share of the mean illumination that is added everywhere,
	// so that nodes which no wave reaches are not amplified without limit.
	shadowFloor = 0.01
	// lightParts divides the wavelength into the deviation of the Gaussian that
	// smooths the illumination, which then spans about one wavelength.
	lightParts = 4
)

// updateWeights returns the square root of each value's share of an update, as a
// vector of the inverted properties. Each property counts in units of its own weight.
// All arrays in this file are this rank's slabs.
func updateWeights(st *stage.Stage, slabs slab.Layout, velocity []float32, illumination []float64) []float32 {
	all := model.Values{}
	for _, p := range st.Inverted {
		weights := slabs.Part(st.UpdateMask(p))
		if st.Updates != jobfile.RampUpdates {
			if st.Fit == stage.Waveforms { // Rays end at the edge.
				dampEdges(st, slabs, weights)
			}
			compensate(st, slabs, weights, velocity, illumination)
		}
		size := float32(p.Weight / st.Setup.Velocity().Weight)
		for i := range weights {
			weights[i] *= size
		}
		all[p.Name] = weights
	}
	return st.Inverted.Join(all)
}

// compensate multiplies the weights by the root of the inverse of the Hessian's
// diagonal, as far as the source wavefields tell it: illumination over the fourth
// power of velocity, since a given change of traveltime needs a larger change of a
// faster rock. It is smoothed, so that it does not print the sources on the model.
func compensate(st *stage.Stage, slabs slab.Layout, weights, velocity []float32, illumination []float64) {
	if st.IlluminationBy == jobfile.ByRays {
		// Over slow soil the velocity outweighs the waves' strength, and is too thin to smooth.
		for i, seen := range st.Mesh.Spread.ApplyOn(slabs, dsp.Singles(illumination)) {
			weights[i] *= max(seen, 0) * float32(math.Pow(float64(velocity[i])/st.Setup.Velocity().Mean, 2**st.Illumination))
		}
		return
	}
	peak := slabs.Max(largest(illumination))
	if *st.Illumination == 0 || peak <= 0 {
		return
	}
	light := make([]float32, len(illumination))
	for i, value := range illumination {
		light[i] = float32(value / peak)
	}
	mesh, width := st.Mesh, st.Wavelength/lightParts
	smoother := grid.Smoother(mesh.Grid, [3]float64{width, width, width})
	light = smoother.ApplyOn(slabs, light)
	if st.IlluminationBy == jobfile.ByDepth {
		end, origin := mesh.Grid.End(), st.Setup.Grid.Origin
		across := [3]float64{grid.X: (end[grid.X] - origin[grid.X]) / 2, grid.Y: (end[grid.Y] - origin[grid.Y]) / 2}
		light = grid.Smoother(mesh.Grid, across).ApplyOn(slabs, light)
		across[grid.Z] = 2 * width
		smoother = grid.Smoother(mesh.Grid, across)
	}
	onMesh, freedom := slabs.On(mesh.Grid.Shape), make([]float32, len(light))
	for i, value := range mesh.Down.ApplyOn(slabs, weights) {
		freedom[i] = max(value, 0)
	}
	lit := onMesh.Dot(freedom, light)
	free := onMesh.Sum(func(first, end int) (sum float64) {
		for _, value := range freedom[first:end] {
			sum += float64(value)
		}
		return sum
	})
	if lit <= 0 {
		return
	}
	start := st.Setup.Velocity()
	for i, v := range smoother.ApplyOn(slabs, mesh.TransferOn(slabs, start, velocity)) {
		light[i] = float32(4*math.Log(float64(v)/start.Mean) - math.Log(float64(light[i])*free/lit+shadowFloor))
	}
	for i, logarithm := range mesh.Spread.ApplyOn(slabs, light) {
		weights[i] *= float32(math.Exp(*st.Illumination * float64(logarithm) / 2))
	}
}

// largest returns the largest of the values, or zero if that is larger.
func largest[T float32 | float64](values []T) (peak T) {
	for _, value := range values {
		peak = max(peak, value)
	}
	return peak
}

// dampEdges lowers the weights beside each absorbing edge. A node there also
// stands for the half-space beyond it, so its gradient is several nodes' worth,
// and undamped it runs to a bound while its neighbours hardly move.
func dampEdges(st *stage.Stage, slabs slab.Layout, weights []float32) {
	const (
		atEdge = 0.4 // whose square undoes some six nodes' worth
		cells  = 2   // of the mesh, over which the transfer spreads the edge's gradient
	)
	g := st.Setup.Grid
	stride, first := g.Cells(), slabs.First()
	for _, axis := range g.Axes() {
		nodes := g.Shape[axis]
		stride /= nodes
		damping := make([]float32, nodes)
		for node := range damping {
			inwards := nodes - 1 - node
			if axis != grid.Z || !st.Setup.File.Solver.FreeSurface {
				inwards = min(inwards, node)
			}
			damping[node] = float32(atEdge + (1-atEdge)*dsp.Ramp(float64(inwards)*g.Spacing[axis]/(cells*st.Mesh.Grid.Spacing[axis])))
		}
		for i := range weights {
			weights[i] *= damping[(first+i)/stride%nodes]
		}
	}
}
