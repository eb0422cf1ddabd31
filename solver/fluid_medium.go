package solver

import (
	"math"

	"skipless/internal/grid"
)

// The arrays of a fluid's Medium. Those that its physics lacks are nil.
const (
	stiffnessAlong  = iota // the squared velocity times courantScale and the attenuation's stiffening
	stiffnessAcross        // that times 1 + 2ε
	stiffnessCoupling
	slowStrength // of the two relaxation mechanisms
	fastStrength
	strengthRatio   // of their derivatives with respect to Q: the fast over the slow
	amplitudeFactor // √(MinDensity/ρ)
	axisDirection   // x, y and z of the axis of symmetry, times axisLength
	fluidArrays     = axisDirection + 3
)

func (f *fluid) coefficients(model Properties) ([][]float32, error) {
	arrays, g := make([][]float32, fluidArrays), f.config.Grid
	nx, nz, scale := g.Shape[grid.X], g.Shape[grid.Z], f.courantScale()
	velocity, density, q, epsilon, delta := model[Velocity], model[Density], model[Q], model[Epsilon], model[Delta]
	tilt, azimuth, logarithms := model[Tilt], model[Azimuth], f.densityLogarithms(model)
	relaxing, ratio, lastQ := relaxing{stiffening: 1}, 0.0, float32(0)
	eachNode(wholeGrid(g), g, func(node int, at [3]int) {
		set := func(array int, value float64) {
			if arrays[array] == nil {
				arrays[array] = make([]float32, len(velocity))
			}
			arrays[array][(at[grid.Y]*nz+at[grid.Z])*nx+at[grid.X]] = float32(value)
		}
		if q != nil {
			if q[node] != lastQ {
				lastQ = q[node]
				slopes := f.attenuation.slopes(1/float64(lastQ), f.step)
				relaxing, ratio = f.attenuation.coefficients(1/float64(lastQ), f.step), slopes.strengths[1]/slopes.strengths[0]
			}
			set(slowStrength, relaxing.strengths[0])
			set(fastStrength, relaxing.strengths[1])
			set(strengthRatio, ratio)
		}
		stiffness := float32(scale * relaxing.stiffening * float64(velocity[node]) * float64(velocity[node]))
		set(stiffnessAlong, float64(stiffness))
		if density != nil {
			set(amplitudeFactor, math.Sqrt(f.physics.MinDensity/float64(density[node])))
		}
		if epsilon != nil {
			across, coupling := thomsen{float64(epsilon[node]), float64(delta[node]), skinShare(f.Solver, epsilon, delta, node)}.stiffnesses(stiffness)
			set(stiffnessAcross, float64(across))
			set(stiffnessCoupling, float64(coupling))
		}
		if tilt != nil {
			direction, _, _ := axisOfSymmetry(tilt, azimuth, node)
			length := f.axisLength(logarithms, node, at)
			for _, axis := range f.axes {
				set(axisDirection+axis, length*direction[axis])
			}
		}
	})
	return arrays, nil
}

func wholeGrid(g Grid) [3]span {
	return [3]span{{0, g.Shape[grid.X]}, {0, g.Shape[grid.Y]}, {0, g.Shape[grid.Z]}}
}

// eachNode calls visit with the index and the place of each node in a box.
func eachNode(box [3]span, g Grid, visit func(node int, at [3]int)) {
	for y := box[grid.Y].low; y < box[grid.Y].high; y++ {
		for x := box[grid.X].low; x < box[grid.X].high; x++ {
			first := g.Index(x, y, 0)
			for z := box[grid.Z].low; z < box[grid.Z].high; z++ {
				visit(first+z, [3]int{x, y, z})
			}
		}
	}
}

// thomsen is the anisotropy of a node. Of its anellipticity, ε − δ, it keeps a
// share; see fluid_elliptic.go.
type thomsen struct{ epsilon, delta, share float64 }

// leastAnellipticity, times ε², is added to ε − δ. In exactly elliptic rock one
// combination of the two stresses has no restoring force, and rounding errors in
// it would grow with time. It changes a velocity by under 0.005 % at ε = 0.3.
const leastAnellipticity = 2e-3

// coupling returns √(1 + 2δ) for the δ that is used, and its two derivatives.
func (t thomsen) coupling() (value, byEpsilon, byDelta float64) {
	share := t.share
	if t.delta > t.epsilon { // no equation without shear waves is stable there
		share = 0
	}
	squared := 1 + 2*(t.epsilon-share*(t.epsilon-t.delta)-leastAnellipticity*t.epsilon*t.epsilon)
	if least := 0.5 + LeastThomsen; squared < least { // only a share above one can do this
		return math.Sqrt(least), 0, 0
	}
	value = math.Sqrt(squared)
	return value, (1 - share - 2*leastAnellipticity*t.epsilon) / value, share / value
}

// stiffnesses returns the other two, given that along the axis. They are rounded
// so that the matrix of the three has no negative eigenvalue.
func (t thomsen) stiffnesses(along float32) (across, coupling float32) {
	ratio, _, _ := t.coupling()
	across, coupling = float32(float64(along)*(1+2*t.epsilon)), float32(float64(along)*ratio)
	for float64(coupling)*float64(coupling) > float64(along)*float64(across) {
		coupling = math.Nextafter32(coupling, 0)
	}
	return across, coupling
}

// axisOfSymmetry returns the unit vector at a node, and its derivatives with
// respect to the two angles, in degrees. In 2D there is no azimuth.
func axisOfSymmetry(tilt, azimuth []float32, node int) (direction, byTilt, byAzimuth [3]float64) {
	const degree = math.Pi / 180
	out, down := math.Sincos(degree * float64(tilt[node]))
	y, x := 0.0, 1.0
	if azimuth != nil {
		y, x = math.Sincos(degree * float64(azimuth[node]))
	}
	return [3]float64{out * x, out * y, down},
		[3]float64{degree * down * x, degree * down * y, -degree * out},
		[3]float64{-degree * out * y, degree * out * x, 0}
}

// The strain across a tilted axis is the Laplacian less the second derivative
// along the axis, and must never have negative energy. The two have different
// stencils, and where the density jumps the second could exceed the first. The
// axis is therefore shortened there, which weakens the anisotropy within a node
// or two of the jump. These weights kept every eigenvalue positive over rough
// profiles of density with contrasts up to MaxDensityRatio, at every order.
var roughnessWeights = [...]float64{1: 8, 2: 1.5, 3: 0.25} // by distance

// longestAxis leaves a margin for the absorbing layers' stretch, and for rounding.
const longestAxis = 0.9995

// densityLogarithms returns the logarithm of √ρ, or nil if no axis depends on it.
func (f *fluid) densityLogarithms(model Properties) []float32 {
	if !f.isTilted() || !f.physics.hasDensity() {
		return nil
	}
	logarithms := make([]float32, len(model[Density]))
	for i, density := range model[Density] {
		logarithms[i] = float32(math.Log(float64(density)/f.physics.MinDensity) / 2)
	}
	return logarithms
}

// eachRoughNeighbour calls visit with the nodes that a node's roughness is
// measured against, and their weights. Beyond the grid the edge repeats.
func (f *fluid) eachRoughNeighbour(node int, at [3]int, visit func(neighbour int, weight float64)) {
	shape := f.config.Grid.Shape
	strides := [3]int{shape[grid.Y] * shape[grid.Z], shape[grid.Z], 1}
	for _, axis := range f.axes {
		for k := 1; k < len(roughnessWeights); k++ {
			visit(node-min(k, at[axis])*strides[axis], roughnessWeights[k])
			visit(node+min(k, shape[axis]-1-at[axis])*strides[axis], roughnessWeights[k])
		}
	}
}

func (f *fluid) axisLength(logarithms []float32, node int, at [3]int) float64 {
	if logarithms == nil {
		return longestAxis
	}
	var roughness float64
	f.eachRoughNeighbour(node, at, func(neighbour int, weight float64) {
		jump := float64(logarithms[neighbour] - logarithms[node])
		roughness += weight * jump * jump
	})
	return longestAxis * math.Exp(-roughness/2)
}
