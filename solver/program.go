package solver

import (
	"skipless/internal/grid"
	"skipless/internal/kernel"
)

// program is the kernel operations that step one band's active cells. It is
// rebuilt only when those change, which keeps geometry out of the time loop.
type program struct {
	region patch
	ops    []kernel.Op
}

// zone is part of an axis that lies in one layer, or in none.
type zone struct {
	span
	side int // 0 low, 1 high, or noLayer
}

const noLayer = -1

// firstZone returns the zone in which some cells of an axis begin: a whole
// layer, or at most a given number of the cells between the layers.
func (l *layout) firstZone(axis int, cells span, longest int) zone {
	switch between := l.between(axis); {
	case cells.low < between.low:
		return zone{span{0, between.low}, 0}
	case cells.low >= between.high:
		return zone{span{between.high, l.size[axis]}, 1}
	default:
		return zone{span{cells.low, min(cells.high, between.high, cells.low+longest)}, noLayer}
	}
}

func (p *plan) compile(program *program, band int, region patch) {
	program.region, program.ops = region, program.ops[:0]
	z := p.firstZone(grid.Z, p.bands[band], p.size[grid.Z])
	for planes := region.y; !planes.empty(); {
		y, width := p.firstZone(grid.Y, planes, p.scratch.planes), p.size[grid.X]
		planes.low = y.high
		if y.side != noLayer || z.side != noLayer {
			width = p.scratch.width
		}
		// The middle goes first: its long rows bring the sides into the cache.
		for _, middle := range [2]bool{true, false} {
			for columns := region.x; !columns.empty(); {
				x := p.firstZone(grid.X, columns, width)
				columns.low = x.high
				if (x.side == noLayer) == middle {
					program.ops = p.appendBlock(program.ops, [3]zone{x, y, z})
				}
			}
		}
	}
}

func (p *plan) appendBlock(ops []kernel.Op, block [3]zone) []kernel.Op {
	s := p.solver
	x, y, z := block[grid.X], block[grid.Y], block[grid.Z]
	op := kernel.Op{Start: p.cell(x.low, y.low, z.low), Width: x.length(), Rows: z.length(), Planes: y.length(), Given: p.scratch.given}
	axes, stretched := kernel.AlongX|kernel.AlongZ, kernel.Axes(0)
	if p.size[grid.Y] > 1 {
		axes |= kernel.AlongY
	}
	for axis := range block {
		if block[axis].side != noLayer {
			stretched |= 1 << axis
			ops = append(ops, p.stretch(op, block, axis))
		}
	}
	op.Run, op.Centre = s.kernels.Update(s.radius, axes, stretched), s.stencil.Centre(axes&^stretched)
	return append(ops, op)
}

// stretch completes the operation for the layer of one axis in a block.
func (p *plan) stretch(op kernel.Op, block [3]zone, axis int) kernel.Op {
	side := block[axis].side
	op.Run, op.Out = p.solver.kernels.Stretch(p.solver.radius, axis == grid.X), op.Given[axis]

	op.Flux = p.scratch.flux[axis]
	if axis == grid.X {
		op.Flux.Plane = op.Rows * op.Flux.Row
	}
	inwards := 1 - 2*side
	op.Step = inwards * [3]int{1, p.plane, p.row}[axis]
	op.FluxStep = -inwards * [3]int{1, op.Flux.Plane, op.Flux.Row}[axis]

	size, corner := p.size, [3]int{block[grid.X].low, block[grid.Y].low, block[grid.Z].low}
	size[axis], corner[axis] = p.layer[axis][side], 0
	op.State = kernel.View{Row: size[grid.X], Plane: size[grid.X] * size[grid.Z]}
	op.State.Start = p.layerState[axis][side] + corner[grid.Y]*op.State.Plane + corner[grid.Z]*op.State.Row + corner[grid.X]
	op.Second, op.Ahead = p.layerCells(axis, side), 4*op.State.Row
	if p.size[grid.Y] > 1 {
		op.Ahead = op.State.Plane
	}

	op.Profile = [3]kernel.View{{}, {Plane: 1}, {Row: 1}}[axis]
	op.Profile.Start = p.profile(axis, side)
	return op
}

func (p *plan) profile(axis, side int) int { return p.profiles + (2*axis+side)*profileSize }
