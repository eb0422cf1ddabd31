package solver

import (
	"slices"

	"skipless/internal/grid"
	"skipless/internal/kernel"
	"skipless/internal/kernel/loops"
)

// block is a rectangle of cells in one plane, on which loops run.
type block struct {
	loops.Block
	x, y, z   int // its first cell
	cell, row int // where that lies in a field, and the stride of a row
}

func (l *layout) newBlock(columns span, y int, rows span) *block {
	return &block{loops.Block{Width: columns.length(), Rows: rows.length()}, columns.low, y, rows.low, l.cell(columns.low, y, rows.low), l.row}
}

// field views the block in the field at a place in the memory.
func (b *block) field(place int) loops.View { return loops.View{Start: place + b.cell, Row: b.row} }

// plane views the block in a plane of the scratch, whose first row is the block's.
func (b *block) plane(place int) loops.View { return loops.View{Start: place + b.x, Row: b.row} }

// tables views a table for each axis as loops take them.
func (s *fluidShot) tables(places [3]int, b *block) (x loops.View, y float32, z loops.View) {
	return loops.View{Start: s.coefficient + places[grid.X] + b.x}, s.table(places[grid.Y], b.y),
		loops.View{Start: s.coefficient + places[grid.Z] + b.z, Row: 1}
}

func (s *fluidShot) laplacianOf(b *block, out, in, centre loops.View) loops.Laplacian {
	x, y, z := s.tables(s.scale, b)
	return loops.Laplacian{
		Block: b.Block, Out: out, In: in, Centre: centre, ScaleX: x, ScaleY: y, ScaleZ: z,
		Row: s.row, Plane: s.plane, Weights: s.solver.stencil.Weights,
	}
}

// fluidWave steps one wave of a fluid. A step of a plane of a band writes the
// strains to the thread's scratch, adds the sources to them, and then updates
// the stresses cell by cell.
type fluidWave struct {
	*fluidShot
	wave   *wave
	decays [2]float32
	// onStrains, unless nil, is shown the strains of every block before they are used.
	onStrains func(b *block, scratch, step, band int)
}

func (s *fluidShot) forward(w *wave) stepper {
	s.preparePoints(w.injected)
	s.preparePoints(w.sampled)
	s.divideSourcesByDensity(w.injected)
	return s.adjoint(w)
}

func (s *fluidShot) adjoint(w *wave) stepper {
	stepper := &fluidWave{fluidShot: s, wave: w}
	for mechanism := range stepper.decays {
		stepper.decays[mechanism] = float32(s.fluid.attenuation.decay(mechanism, s.solver.step))
	}
	return stepper
}

func (s *fluidWave) activate(int, patch) {}

func (s *fluidWave) work(band int) int {
	return int(s.footprint.work * float64(s.wave.active[band].area()*s.bands[band].length()))
}

// stress is where a stress lies after some steps.
func (s *fluidWave) stress(stress, steps int) int {
	return s.wave.state + s.fields[stress].levels[steps%2]
}

func (s *fluidWave) pressure(steps int) []float32 { return s.memory[s.stress(alongAxis, steps):] }

func (s *fluidWave) step(thread, step, _, band int) {
	region, rows, scratch := s.wave.active[band], s.bands[band], s.scratchOf(thread)
	for y := region.y.low; y < min(region.y.low+s.fluid.lead(), region.y.high); y++ {
		for stress := range s.rings {
			s.writeFlux(s.newBlock(region.x, y, rows.widened(s.solver.radius)), scratch, stress, step)
		}
	}
	for y := region.y.low; y < region.y.high; y++ {
		b := s.newBlock(region.x, y, rows)
		s.writeStrains(b, scratch, step, band)
		s.inject(b, scratch, step, band)
		if s.onStrains != nil {
			s.onStrains(b, scratch, step, band)
		}
		for stress := range s.fluid.stresses {
			s.damp(b, &s.fields[stress], s.wave.state, step)
		}
		s.leap(b, scratch, step)
	}
	s.wave.sample(s.pressure(step+1), step, band)
	if band == 0 && s.hasMirror() {
		for stress := range s.fluid.stresses {
			s.mirrorStress(s.memory[s.stress(stress, step+1):], region)
		}
	}
}

// mirrorStress makes a stress odd about the free surface, as far up as a step reads.
func (s *fluidShot) mirrorStress(field []float32, region patch) {
	s.mirrorRows(field, region, s.solver.scheme.halo[grid.Z]-1, minusOne)
}

// asField returns the memory in which a plane of the scratch lies as a block's
// plane does in a field.
func (s *fluidShot) asField(plane int, b *block) []float32 { return s.memory[plane+b.x-b.cell:] }

// writeStrains also has its loops, which compute much for each value that they
// read, draw into the cache what the rest of the step will need.
func (s *fluidWave) writeStrains(b *block, scratch, step, band int) {
	if s.fluid.isTilted() {
		s.writeTiltedStrains(b, scratch, step, band)
	}
	for _, l := range s.laplacians {
		strain, field := scratch+s.strain[l.stress], s.stress(l.stress, step)
		if !s.fluid.isTilted() {
			a := s.laplacianOf(b, b.plane(strain), b.field(field), b.field(s.coefficient+s.centre[l.stress]))
			a.Ahead1, a.Ahead2 = b.field(s.stress(l.stress, step+1)), b.field(s.coefficient+s.material[stiffnessAlong+l.stress])
			l.loop(s.memory, a)
		}
		if l.closure != nil {
			plane := patch{span{b.x, b.x + b.Width}, span{b.y, b.y + 1}}
			l.closure.apply(s.solver.kernels, s.asField(strain, b), s.asField(scratch+s.ones, b), s.memory[field:], band, plane)
		}
	}
}

func (s *fluidWave) writeTiltedStrains(b *block, scratch, step, band int) {
	region := s.wave.active[band]
	ahead := s.newBlock(region.x, b.y+s.fluid.lead(), s.bands[band].widened(s.solver.radius))
	for stress := range s.rings {
		if ahead.y < region.y.high {
			s.writeFlux(ahead, scratch, stress, step)
		}
		d := s.divergenceOf(b, region.y, scratch, stress)
		d.Ahead1, d.Ahead2 = b.field(s.stress(stress, step+1)), b.field(s.coefficient+s.material[stiffnessAlong+stress])
		d.Ahead3 = [2]loops.View{ahead.field(s.coefficient + s.centre[acrossAxis]), b.field(s.coefficient + s.material[stiffnessCoupling])}[stress]
		s.fluid.loops.Divergence(s.memory, d)
	}
}

// writeFlux puts the flux of a stress in a block, which has a band's rows and
// those that a stencil on them reaches, into its rings.
func (s *fluidWave) writeFlux(b *block, scratch, stress, step int) {
	r, radius, lead := s.rings[stress], s.solver.radius, s.fluid.lead()
	near, far := scratch+b.y%(lead+1)*s.slot, scratch+b.y%(2*lead+1)*s.slot
	a := loops.Flux{
		Block: b.Block, Row: s.row, Plane: s.plane, Weights: s.slopeWeights, In: b.field(s.stress(stress, step)),
		DirectionX: b.field(s.coefficient + s.direction[grid.X]), OutX: b.plane(near + r.along[grid.X]),
		DirectionY: b.field(s.coefficient + s.direction[grid.Y]), OutY: b.plane(far + r.along[grid.Y]),
		DirectionZ: b.field(s.coefficient + s.direction[grid.Z]), OutZ: b.plane(near + r.along[grid.Z]),
		Centre: b.field(s.coefficient + s.axisCentre), OutCentre: b.plane(near + r.centre),
	}
	a.WeightX, a.WeightY, a.WeightZ = s.tables(s.weight, b)
	if lead > 0 { // the two stresses share the next plane's weights between them
		weights := [2][2]int{{s.direction[grid.X], s.direction[grid.Y]}, {s.direction[grid.Z], s.axisCentre}}[stress]
		a.Ahead1, a.Ahead2 = b.field(s.coefficient+weights[0]+s.plane), b.field(s.coefficient+weights[1]+s.plane)
		a.Ahead3 = b.field(s.stress(stress, step) + (radius+1)*s.plane)
	}
	if stress == acrossAxis {
		a.ScaleX, a.ScaleY, a.ScaleZ = s.tables(s.scale, b)
		a.LaplacianWeights, a.LaplacianCentre = s.solver.stencil.Weights, b.field(s.coefficient+s.centre[acrossAxis])
		s.fluid.loops.FluxLessLaplacian(s.memory, a)
	} else {
		s.fluid.loops.Flux(s.memory, a)
	}
	for z := radius; z < b.Rows-radius; z++ { // beside the region there is no flux
		first := a.OutX.Start + z*s.row
		*(*[kernel.Window]float32)(s.memory[first-kernel.Window:]) = [kernel.Window]float32{}
		*(*[kernel.Window]float32)(s.memory[first+b.Width:]) = [kernel.Window]float32{}
	}
}

// divergenceOf reads a block's flux from the rings, which hold some planes.
func (s *fluidWave) divergenceOf(b *block, planes span, scratch, stress int) loops.Divergence {
	r, lead := s.rings[stress], s.fluid.lead()
	first := scratch + s.solver.radius*s.row
	near := first + b.y%(lead+1)*s.slot
	d := loops.Divergence{
		Block: b.Block, Row: s.row, Slot: s.slot, Weights: s.slopeWeights, Out: b.plane(scratch + s.strain[stress]),
		FluxX: b.plane(near + r.along[grid.X]), FluxZ: b.plane(near + r.along[grid.Z]), FluxCentre: b.plane(near + r.centre),
		FluxY: b.plane(first + r.along[grid.Y] + lead*s.slot), Sign: [2]float32{alongAxis: 1, acrossAxis: -1}[stress],
	}
	d.ScaleX, d.ScaleY, d.ScaleZ = s.tables(s.inverseWeight, b)
	for k := 1; k <= lead; k++ { // the planes stay in their slots, and the weights move
		if planes.holds(b.y + k) {
			d.Ring[(b.y+k)%(2*lead+1)] = s.slopeWeights[k]
		}
		if planes.holds(b.y - k) {
			d.Ring[(b.y-k)%(2*lead+1)] = -s.slopeWeights[k]
		}
	}
	return d
}

// inject adds the sources in a block's plane to the strain along the axis.
func (s *fluidWave) inject(b *block, scratch, step, band int) {
	p := s.wave.injected
	terms := p.injectingTerms[band]
	if len(terms) == 0 {
		return
	}
	before := func(plane int) int {
		count, _ := slices.BinarySearchFunc(terms, plane*s.plane, func(t kernel.Term, cell int) int { return t.Out - cell })
		return count
	}
	terms = terms[before(b.cell/s.plane):before(b.cell/s.plane+1)]
	if len(terms) > 0 {
		lines := s.wave.injectedLines[step%s.solver.epoch*p.length:]
		s.solver.kernels.Accumulate(s.asField(scratch+s.strain[alongAxis], b), s.asField(scratch+s.ones, b), lines, terms)
	}
}

// damp applies the filters of the layers that a block lies in. The field's places
// count from origin.
func (s *fluidShot) damp(b *block, f *dampedField, origin, step int) {
	current, previous := origin+f.levels[step%2], origin+f.levels[(step+1)%2]
	nx, nz := s.size[grid.X], s.size[grid.Z]
	for side := range 2 {
		first := func(axis int) int { return side * (s.size[axis] - s.layer[axis][side]) }
		taps := func(axis int) int { return s.coefficient + s.filters[axis][side] }
		filtered := func(axis int) int { return origin + f.filtered[axis][side] }
		if x := first(grid.X); b.x <= x && x < b.x+b.Width {
			end := s.newBlock(span{x, x + filteredWidth}, b.y, span{b.z, b.z + b.Rows})
			s.fluid.loops.DampAlongX(s.memory, loops.Damp{
				Block: end.Block, Current: end.field(current), Previous: end.field(previous), Stride: filteredWidth,
				Taps:     loops.View{Start: taps(grid.X) + filterRadius*filteredWidth},
				Filtered: loops.View{Start: filtered(grid.X) + (b.y*nz+b.z)*filteredWidth, Row: filteredWidth},
			})
		}
		if y := b.y - first(grid.Y); y >= 0 && y < s.layer[grid.Y][side] {
			s.fluid.loops.Damp(s.memory, loops.Damp{
				Block: b.Block, Current: b.field(current), Previous: b.field(previous), Stride: s.plane,
				Taps:     loops.View{Start: taps(grid.Y) + y*filterTaps},
				Filtered: loops.View{Start: filtered(grid.Y) + (y*nz+b.z)*nx + b.x, Row: nx},
			})
		}
		if b.z == first(grid.Z) && s.layer[grid.Z][side] > 0 {
			s.fluid.loops.Damp(s.memory, loops.Damp{
				Block: b.Block, Current: b.field(current), Previous: b.field(previous), Stride: s.row,
				Taps:     loops.View{Start: taps(grid.Z), Row: filterTaps},
				Filtered: loops.View{Start: filtered(grid.Z) + b.y*filteredCells*nx + b.x, Row: nx},
			})
		}
	}
}

// stepOf holds what takes one stress of a block through a step.
func (s *fluidWave) stepOf(b *block, scratch, stress, step int) loops.Step {
	material := func(array int) loops.View { return b.field(s.coefficient + s.material[array]) }
	return loops.Step{
		Block: b.Block, Strain: b.plane(scratch + s.strain[stress]), Decays: s.decays,
		Current: b.field(s.stress(stress, step)), Previous: b.field(s.stress(stress, step+1)),
		SlowMemory: b.field(s.wave.state + s.memories[stress][0]), FastMemory: b.field(s.wave.state + s.memories[stress][1]),
		SlowStrength: material(slowStrength), FastStrength: material(fastStrength), Stiffness: material(stiffnessAlong + stress),
	}
}

func (s *fluidWave) leap(b *block, scratch, step int) {
	along := s.stepOf(b, scratch, alongAxis, step)
	if s.fluid.stresses == 1 {
		s.fluid.loops.Step(s.memory, along)
		return
	}
	across := s.stepOf(b, scratch, acrossAxis, step)
	s.fluid.loops.StepPair(s.memory, loops.StepPair{
		Block: b.Block, SlowStrength: along.SlowStrength, FastStrength: along.FastStrength, Decays: s.decays,
		StrainAlong: along.Strain, CurrentAlong: along.Current, PreviousAlong: along.Previous, StiffnessAlong: along.Stiffness,
		SlowMemoryAlong: along.SlowMemory, FastMemoryAlong: along.FastMemory,
		StrainAcross: across.Strain, CurrentAcross: across.Current, PreviousAcross: across.Previous, StiffnessAcross: across.Stiffness,
		SlowMemoryAcross: across.SlowMemory, FastMemoryAcross: across.FastMemory,
		Coupling: b.field(s.coefficient + s.material[stiffnessCoupling]),
	})
}
