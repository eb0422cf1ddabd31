package solver

// This file closes the Laplacian at the ground: an immersed boundary.
//
// Along one axis, minus the Taylor second derivative of any order is a
// polynomial in the three-point operator A = (−1, 2, −1):
//
//	A + A²/12 + A³/90 + A⁴/560 + A⁵/3150.
//
// The closure keeps the polynomial and cuts A where the line of nodes meets the
// ground, θ cells beyond its last live node. For θ ≥ ½ the line's end takes the
// value that makes the field zero at the cut (Gibou et al. 2002), which adds 1/θ
// to A's diagonal. For a smaller θ that would raise A's eigenvalues above 4 and
// shorten the time step. It is therefore blended with the cut that leaves the
// last node out, in the largest share that keeps them within 4.
//
// A stays symmetric with eigenvalues from 0 to 4, under any ground. So the
// adjoint is the forward solve, energy is conserved, and the time step is that
// of a model without relief.

import (
	"math"

	"skipless/internal/grid"
	"skipless/internal/kernel"
)

// derivativeSeries holds the polynomial's coefficients, from that of A up.
var derivativeSeries = [kernel.MaxRadius]float64{1, 1.0 / 12, 1.0 / 90, 1.0 / 560, 1.0 / 3150}

// lineReach is how far from a node the ground can change that node's stencil.
const lineReach = kernel.MaxRadius + 2

// nodeLine holds a value for each node within lineReach of one in its middle.
type nodeLine [2*lineReach + 1]float64

// cutShare is the share of the cut that keeps the last node, θ cells from the ground.
func cutShare(theta float64) float64 {
	if theta >= 0.5 {
		return 1
	}
	return 4 * theta * (1 + 2*theta) / (1 + 3*theta + 6*theta*theta)
}

// cutOperator returns A for a line whose nodes lie so many rows under the ground.
// A link ties a node to the next, and is minus A's entry.
func cutOperator(under *nodeLine) (diagonal, link nodeLine) {
	live := func(i int) bool { return i >= 0 && i < len(under) && under[i] > onGround }
	// cut is θ from a live node towards a side, or zero if the line goes on.
	cut := func(i, side int) float64 {
		if i+side < 0 || i+side >= len(under) || live(i+side) {
			return 0
		}
		return min(1, under[i]/(under[i]-under[i+side]))
	}
	share := func(i, side int) float64 {
		if theta := cut(i, side); theta > 0 {
			return cutShare(theta)
		}
		return 1
	}
	for i := range under {
		if !live(i) {
			continue
		}
		var links float64
		for _, side := range [2]int{-1, 1} {
			if theta := cut(i, side); theta > 0 {
				diagonal[i] += cutShare(theta) / theta
			} else if live(i + side) {
				weight := share(i, -side) * share(i+side, side)
				link[min(i, i+side)] = weight
				links += weight
				diagonal[i] += weight + (1-share(i+side, side))/(1+cut(i+side, side))
			}
		}
		// On a peak one or two nodes wide, both cuts act on the same nodes.
		if live(i-1) && live(i-2) || live(i+1) && live(i+2) || live(i-1) && live(i+1) {
			continue
		}
		diagonal[i] = min(diagonal[i], 4-links)
	}
	return diagonal, link
}

// cutSecondDerivative returns the weights of the second derivative at the middle
// of a line, on a unit grid.
func cutSecondDerivative(under *nodeLine, radius int) (weights nodeLine) {
	diagonal, link := cutOperator(under)
	power := nodeLine{lineReach: 1}
	for k, coefficient := range derivativeSeries[:radius] {
		var next nodeLine
		for i := lineReach - k - 1; i <= lineReach+k+1; i++ {
			next[i] = diagonal[i]*power[i] - link[i-1]*power[i-1] - link[i]*power[i+1]
			weights[i] -= coefficient * next[i]
		}
		power = next
	}
	return weights
}

// closure is what the ground adds to the plain Laplacian of a field that is zero
// in the air, in the units of kernel.Stencil.
type closure struct {
	bands []closureBand
	tiles int // of kernel.Window columns, in a plane
}

type closureBand struct {
	terms  []kernel.Term
	starts []int32 // where the terms of each tile begin, by plane; nil without terms
}

// closureValuesPerColumn estimates a closure's memory, in float32 values. Its
// numbers are fitted to counts under hills with mean slopes of up to 0.65.
func (t *topography) closureValuesPerColumn(radius int) int {
	const termValues = 12
	termsPerTile := float64(radius*radius) * (0.8 + 6*t.slope)
	return int(termsPerTile * termValues / kernel.Window)
}

// tileWeights holds the closure of one row of a tile: by axis and by distance
// along it, a weight for each column.
type tileWeights [3][2*kernel.MaxRadius + 1][kernel.Window]float32

// closureBuilder computes the closure of a shot's cells.
type closureBuilder struct{ *run }

func (r closureBuilder) build(axes []int) *closure {
	c := &closure{bands: make([]closureBand, len(r.bands)), tiles: r.size[grid.X] / kernel.Window}
	plain, strides := kernel.SecondDerivative(r.solver.radius), [3]int{1, r.plane, r.row}
	var rows []tileWeights
	for tile := range c.tiles * r.size[grid.Y] {
		x, y := tile%c.tiles*kernel.Window, tile/c.tiles
		rows = rows[:0]
		top := math.MaxInt
		for lane := range kernel.Window {
			top = min(top, firstLive(r.groundRow(x+lane, y)))
		}
		for lane := range kernel.Window {
			for _, axis := range axes {
				rows = r.closeColumn(rows, top, x+lane, y, axis, plain)
			}
		}
		// Rows vary fastest, so that a sum need not wait for the one before it.
		for axis, stride := range strides {
			for k := range 2*kernel.MaxRadius + 1 {
				for z := range rows {
					if weights := rows[z][axis][k]; weights != [kernel.Window]float32{} {
						cell := r.cell(x, y, top+z)
						term := kernel.Term{Weights: weights, Out: cell, In: cell + (k-kernel.MaxRadius)*stride}
						c.bands[r.bandOf(top+z)].add(term, tile, c.tiles*r.size[grid.Y])
					}
				}
			}
		}
	}
	for _, band := range c.bands {
		for tile := 1; tile < len(band.starts); tile++ {
			band.starts[tile] = max(band.starts[tile], band.starts[tile-1])
		}
	}
	return c
}

func (b *closureBand) add(term kernel.Term, tile, tiles int) {
	if b.starts == nil {
		b.starts = make([]int32, tiles+1)
	}
	b.terms = append(b.terms, term)
	b.starts[tile+1] = int32(len(b.terms))
}

// closeColumn adds one axis's closure in one column of cells to the rows of its
// tile, which begin at top.
func (r closureBuilder) closeColumn(rows []tileWeights, top, x, y, axis int, plain []float64) []tileWeights {
	const rounding = 1e-9
	radius, scale := r.solver.radius, float64(r.solver.stencil.Ratio[axis])/plain[1]
	var (
		ground nodeLine // the row at which each node of the line would be on the ground
		end    int      // of the rows whose stencil meets the ground
	)
	for i := range ground {
		var offset [3]int
		offset[axis] = i - lineReach
		ground[i] = r.groundRow(x+offset[grid.X], y+offset[grid.Y]) - float64(offset[grid.Z])
		if max(offset[axis], -offset[axis]) <= radius+1 {
			end = max(end, firstLive(ground[i]))
		}
	}
	for z := firstLive(ground[lineReach]); z < end; z++ {
		for len(rows) <= z-top {
			rows = append(rows, tileWeights{})
		}
		var under nodeLine
		for i := range under {
			under[i] = float64(z) - ground[i]
		}
		weights := cutSecondDerivative(&under, radius)
		for k := -radius; k <= radius; k++ {
			change := weights[lineReach+k] - plain[max(k, -k)]
			if under[lineReach+k] <= onGround || math.Abs(change) < rounding {
				continue
			}
			along := axis
			if k == 0 { // the axes share the cell itself
				along = grid.Z
			}
			rows[z-top][along][kernel.MaxRadius+k][x%kernel.Window] += float32(scale * change)
		}
	}
	return rows
}

// within returns the terms of one plane of a band that lie in some columns.
func (c *closure) within(band, y int, columns span) []kernel.Term {
	b := &c.bands[band]
	if b.starts == nil {
		return nil
	}
	starts := b.starts[y*c.tiles:]
	return b.terms[starts[columns.low/kernel.Window]:starts[columns.high/kernel.Window]]
}

// apply adds coefficient × closure × field to next, in a band's active region.
func (c *closure) apply(kernels *kernel.Set, next, coefficient, field []float32, band int, region patch) {
	for y := region.y.low; y < region.y.high; y++ {
		if terms := c.within(band, y, region.x); len(terms) > 0 {
			kernels.Accumulate(next, coefficient, field, terms)
		}
	}
}

// work is the time that apply takes, in cells of the interior.
func (c *closure) work(band int, region patch) (cells int) {
	for y := region.y.low; y < region.y.high; y++ {
		cells += kernel.Window * len(c.within(band, y, region.x))
	}
	return cells
}
