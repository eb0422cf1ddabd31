package main

import (
	"math"
	"slices"

	"skipless/internal/grid"
)

// pathReach is how many nodes a straight piece of a ray may span. With 5, a time is
// at most 0.5 % too long.
const pathReach = 5

// shortestPaths gives first-arrival times by the shortest-path method. It shares no
// code with tomography or the wave solver, and so can judge them.
type shortestPaths struct {
	grid     grid.Grid
	velocity []float32
	pieces   [][]pathPiece // that end at each node
}

type pathPiece struct {
	from int32
	time float32
}

func newShortestPaths(g grid.Grid, velocity []float32) shortestPaths {
	r := shortestPaths{grid: g, velocity: velocity, pieces: make([][]pathPiece, g.Cells())}
	for node := range r.pieces {
		r.pieces[node] = r.piecesTo(r.position(node))
	}
	return r
}

func (r shortestPaths) position(node int) grid.Point {
	g := r.grid
	return grid.Point{g.Coordinate(grid.X, node/g.Shape[grid.Z]), 0, g.Coordinate(grid.Z, node%g.Shape[grid.Z])}
}

// piecesTo returns the straight rays from all nodes within reach.
func (r shortestPaths) piecesTo(p grid.Point) (pieces []pathPiece) {
	g := r.grid
	x, _ := r.cell(grid.X, p[grid.X])
	z, _ := r.cell(grid.Z, p[grid.Z])
	for ix := max(0, x-pathReach); ix <= min(g.Shape[grid.X]-1, x+pathReach); ix++ {
		for iz := max(0, z-pathReach); iz <= min(g.Shape[grid.Z]-1, z+pathReach); iz++ {
			node := g.Index(ix, 0, iz)
			pieces = append(pieces, pathPiece{int32(node), float32(r.straight(r.position(node), p))})
		}
	}
	return pieces
}

// travelTimes sweeps right and left until no node's time falls.
func (r shortestPaths) travelTimes(source grid.Point, receivers []grid.Point) []float64 {
	times := slices.Repeat([]float32{math.MaxFloat32}, len(r.pieces))
	for _, p := range r.piecesTo(source) {
		times[p.from] = p.time
	}
	soonest := func(pieces []pathPiece, best float32) float32 {
		for _, p := range pieces {
			if time := times[p.from] + p.time; time < best {
				best = time
			}
		}
		return best
	}
	for changed := true; changed; {
		changed = false
		for i := range 2 * len(times) {
			node := min(i, 2*len(times)-1-i)
			if time := soonest(r.pieces[node], times[node]); time < times[node] {
				times[node], changed = time, true
			}
		}
	}
	arrivals := make([]float64, len(receivers))
	for i, receiver := range receivers {
		arrivals[i] = min(r.straight(source, receiver), float64(soonest(r.piecesTo(receiver), math.MaxFloat32)))
	}
	return arrivals
}

// straight is the time along a straight line, with slowness interpolated bilinearly.
func (r shortestPaths) straight(from, to grid.Point) float64 {
	g := r.grid
	length := math.Hypot(to[grid.X]-from[grid.X], to[grid.Z]-from[grid.Z])
	steps := int(length/min(g.Spacing[grid.X], g.Spacing[grid.Z])) + 2
	var sum float64
	for step := range steps {
		along := (float64(step) + 0.5) / float64(steps)
		ix, x := r.cell(grid.X, from[grid.X]+along*(to[grid.X]-from[grid.X]))
		iz, z := r.cell(grid.Z, from[grid.Z]+along*(to[grid.Z]-from[grid.Z]))
		left, right := r.velocity[g.Index(ix, 0, iz):], r.velocity[g.Index(ix+1, 0, iz):]
		sum += (1-x)*((1-z)/float64(left[0])+z/float64(left[1])) + x*((1-z)/float64(right[0])+z/float64(right[1]))
	}
	return sum * length / float64(steps)
}

// cell returns the node before a coordinate, and the fraction of the way to the next.
func (r shortestPaths) cell(axis int, coordinate float64) (int, float64) {
	position := (coordinate - r.grid.Origin[axis]) / r.grid.Spacing[axis]
	node := min(max(int(position), 0), r.grid.Shape[axis]-2)
	return node, position - float64(node)
}
