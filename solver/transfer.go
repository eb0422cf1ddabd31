package solver

import (
	"math"
	"sync/atomic"

	"skipless/internal/grid"
)

// This file moves values between the grid and a shot's layout.

// pad fills a field with one of the medium's arrays. Cells beyond the grid take
// the value of the nearest node.
func (r *run) pad(field, values []float32) {
	inside, nx := r.inside(grid.X), r.shape[grid.X]
	r.eachRow(span{0, r.size[grid.Y]}, span{0, r.size[grid.Z]}, func(y, z int) {
		from := values[(r.node(grid.Y, y)*r.shape[grid.Z]+r.node(grid.Z, z))*nx:][:nx]
		to := field[r.cell(0, y, z):][:r.size[grid.X]]
		copy(to[inside.low:inside.high], from[r.node(grid.X, inside.low):])
		fill(to[:inside.low], from[0])
		fill(to[inside.high:], from[len(from)-1])
	})
}

func fill(values []float32, value float32) {
	for i := range values {
		values[i] = value
	}
}

// foldPadding adds the cells beyond the grid to the nodes whose velocity they
// copy: the transpose of pad.
func (r *run) foldPadding(field []float32) {
	columns, planes, rows := r.inside(grid.X), r.inside(grid.Y), r.inside(grid.Z)
	// copies is the cells that take their velocity from one inside the grid.
	copies := func(axis, cell int, inside span) span {
		cells := span{cell, cell + 1}
		if cell == inside.low {
			cells.low = 0
		}
		if cell == inside.high-1 {
			cells.high = r.size[axis]
		}
		return cells
	}
	r.eachRow(planes, rows, func(y, z int) {
		to := field[r.cell(0, y, z):][:r.size[grid.X]]
		alongY, alongZ := copies(grid.Y, y, planes), copies(grid.Z, z, rows)
		for fromY := alongY.low; fromY < alongY.high; fromY++ {
			for fromZ := alongZ.low; fromZ < alongZ.high; fromZ++ {
				if fromY == y && fromZ == z {
					continue
				}
				for x, value := range field[r.cell(0, fromY, fromZ):][:len(to)] {
					to[x] += value
				}
			}
		}
		for _, value := range to[:columns.low] {
			to[columns.low] += value
		}
		for _, value := range to[columns.high:] {
			to[columns.high-1] += value
		}
	})
}

// toGrid writes a field, scaled, in the grid's order, with zeros at the nodes
// that it does not cover. It reports whether every value is finite.
func (r *run) toGrid(values, field []float32, scale float64) bool {
	r.zero(values)
	g := r.solver.config.Grid
	columns, planes, rows := r.inside(grid.X), r.inside(grid.Y), r.inside(grid.Z)
	var overflowed atomic.Bool
	r.share(planes.length()*columns.length(), rows.length(), func(part span) {
		for i := part.low; i < part.high; i++ {
			x, y := columns.low+i%columns.length(), planes.low+i/columns.length()
			column := values[g.Index(r.node(grid.X, x), r.node(grid.Y, y), r.node(grid.Z, rows.low)):][:rows.length()]
			from, stride := field[r.cell(x, y, rows.low):], r.row
			for z := range column {
				value := scale * float64(from[z*stride])
				if !(math.Abs(value) <= math.MaxFloat32) {
					overflowed.Store(true)
				}
				column[z] = float32(value)
			}
		}
	})
	return !overflowed.Load()
}
