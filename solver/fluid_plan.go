package solver

import (
	"slices"

	"skipless/internal/grid"
	"skipless/internal/kernel"
)

// fluidPlan places a fluid's arrays within the three parts of a shot's memory:
// the coefficients, a wave's state and a thread's scratch. An array that the
// physics lacks is at zero, and is never read.
type fluidPlan struct {
	material [fastStrength + 1]int // by the Medium's index
	centre   [2]int                // by stress; only VTI has the second
	// These are the weights of the derivative along a tilted axis.
	direction  [3]int
	axisCentre int
	// These hold a value for each cell of an axis, from −tableMargin on: the
	// weight of its neighbours in the Laplacian, its squared stretch, and one over that.
	scale, weight, inverseWeight [3]int
	filters                      [3][2]int // by axis and side
	zeros                        int       // a row of them
	coefficientSize              int

	fields    [2]dampedField // by stress
	memories  [2][2]int      // by stress and relaxation mechanism
	stateSize int

	// The scratch holds planes of a band, whose rows lie as those of a field.
	strain      [2]int
	ones        int
	rings       [2]fluxRings
	slot        int // the size of a plane of a ring
	scratchSize int
}

// tableMargin is the widest halo.
const tableMargin = kernel.Unit

// dampedField is a field that takes leapfrog steps and is damped in the layers.
type dampedField struct {
	levels   [2]int    // now and a step ago, in turns
	filtered [3][2]int // by axis and side: the filter's last output
}

func takeDampedField(a *allocator, l *layout) (f dampedField) {
	f.levels = [2]int{a.take(l.stored), a.take(l.stored)}
	for axis, sides := range l.layer {
		for side, thickness := range sides {
			f.filtered[axis][side] = a.take(thickness * l.cells() / l.size[axis])
		}
	}
	return f
}

// fluxRings holds the flux of one stress in the planes that a step still needs.
// Each plane has the stencil's radius more rows above and below the band.
type fluxRings struct {
	along  [3]int
	centre int
}

// lead is how many planes ahead of a step the flux is computed.
func (f *fluid) lead() int {
	if f.isTilted() && f.config.Grid.Is3D() {
		return f.radius
	}
	return 0
}

func (f *fluid) newPlan(l *layout) fluidPlan {
	var p fluidPlan
	f.planCoefficients(&p, l)

	var state allocator
	for stress := range f.stresses {
		p.fields[stress] = takeDampedField(&state, l)
		if f.physics.hasLoss() {
			p.memories[stress] = [2]int{state.take(l.stored), state.take(l.stored)}
		}
	}
	p.stateSize = state.used

	var (
		scratch allocator
		rows    int
	)
	for _, band := range l.bands {
		rows = max(rows, band.length())
	}
	p.ones, p.slot = scratch.take(rows*l.row), (rows+2*f.radius|1)*l.row
	for stress := range f.stresses {
		p.strain[stress] = scratch.take(rows * l.row)
	}
	if lead := f.lead(); f.isTilted() {
		for stress := range p.rings {
			r := &p.rings[stress]
			r.along[grid.X], r.along[grid.Z], r.centre = scratch.take((lead+1)*p.slot), scratch.take((lead+1)*p.slot), scratch.take((lead+1)*p.slot)
			if lead == 0 { // one stress is then done with its planes before the other begins
				p.rings[acrossAxis] = *r
				break
			}
			r.along[grid.Y] = scratch.take((2*lead + 1) * p.slot)
		}
	}
	p.scratchSize = scratch.used
	return p
}

func (f *fluid) planCoefficients(p *fluidPlan, l *layout) {
	var a allocator
	p.material[stiffnessAlong], p.centre[alongAxis] = a.take(l.stored), a.take(l.stored)
	if f.physics.hasLoss() {
		p.material[slowStrength], p.material[fastStrength] = a.take(l.stored), a.take(l.stored)
	}
	if f.stresses > 1 {
		p.material[stiffnessAcross], p.material[stiffnessCoupling] = a.take(l.stored), a.take(l.stored)
	}
	switch f.physics.Anisotropy {
	case VTI:
		p.centre[acrossAxis] = a.take(l.stored)
	case TTI: // only the stress across the axis has a Laplacian
		p.centre[acrossAxis], p.axisCentre = p.centre[alongAxis], a.take(l.stored)
		for _, axis := range f.axes {
			p.direction[axis] = a.take(l.stored)
		}
	}
	for axis, size := range l.size {
		table := func() int { return a.take(size+2*tableMargin) + tableMargin }
		p.scale[axis], p.weight[axis], p.inverseWeight[axis] = table(), table(), table()
		p.filters[axis] = [2]int{a.take(filterSize), a.take(filterSize)}
	}
	p.zeros = a.take(l.row)
	p.coefficientSize = a.used
}

// imagePlan places a gradient's arrays in the memory for images, and the parts of
// a snapshot in it.
type imagePlan struct {
	// These say which of the products are summed.
	hasThomsen, hasLoss, hasCentre, hasAxis bool

	stiffness, energy int
	across, coupling  int
	integrated        [2]dampedField // μ, by stress
	loss, ratio       int            // ratio is the Medium's strengthRatio
	centres           [2]int         // by stress
	amplitude         int            // for the logarithm of the amplitude factor
	directions        [3]int
	directionCentre   int
	unpacked          [2]int // the wave's stresses, as fields
	size              int

	// A snapshot holds each part for every stress. These count the Halves of a
	// cell before it, and the strains come first. The stresses are kept in
	// float32, since the density's gradient takes second differences of their image.
	memoryPart, stressPart, snapshotFields int
}

func (f *fluid) newImagePlan(l *layout, wanted []string) imagePlan {
	wants := func(names ...string) bool {
		return slices.ContainsFunc(names, func(name string) bool {
			return slices.Contains(wanted, name) && slices.Contains(f.Solver.scheme.properties, name)
		})
	}
	p := imagePlan{
		hasThomsen: wants(Epsilon, Delta), hasLoss: wants(Q), hasCentre: wants(Density),
		hasAxis: f.isTilted() && wants(Density, Tilt, Azimuth), snapshotFields: f.stresses,
	}
	var a allocator
	field := func() int { return a.take(l.stored) }
	p.stiffness, p.energy = field(), field()
	if p.hasThomsen {
		p.across, p.coupling, p.integrated = field(), field(), [2]dampedField{takeDampedField(&a, l), takeDampedField(&a, l)}
	}
	if p.hasLoss {
		p.loss, p.ratio = field(), field()
		p.memoryPart, p.snapshotFields = p.snapshotFields, p.snapshotFields+f.stresses
	}
	if p.hasCentre {
		p.amplitude = field()
		for _, l := range f.laplacians() {
			p.centres[l.stress] = field()
		}
	}
	if p.hasAxis {
		p.directionCentre, p.unpacked = field(), [2]int{field(), field()}
		for _, axis := range f.axes {
			p.directions[axis] = field()
		}
	}
	if p.hasCentre || p.hasAxis {
		p.stressPart, p.snapshotFields = p.snapshotFields, p.snapshotFields+2*f.stresses
	}
	p.size = a.used
	return p
}
