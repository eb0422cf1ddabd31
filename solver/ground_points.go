package solver

// This file ties sources and receivers near the ground to the live nodes.
//
// A windowed sinc would need values in the air. Instead the weights are those of
// the best linear estimate (kriging) of a smooth random field that is odd about
// the ground's tangent plane, as a wave and its ghost are. They keep their
// relative accuracy however close to the ground the position is.

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"skipless/internal/grid"
	"skipless/internal/kernel"
)

// These were chosen by the error against the image solution under planes that
// dip by 0 to 42 degrees, on the coarsest grid that order 8 allows.
const (
	// krigingWidth is the width of the field's Gaussian covariance, in cells.
	krigingWidth = 3
	// krigingNoise is the variance of a node's error, over that of the field.
	// Within about a cell of the ground the closure adds closureNoise.
	krigingNoise, closureNoise = 1e-6, 5e-5
	// krigingReach bounds the distance of the nodes, in cells, and so the work.
	krigingReach = 4
)

// nodeWeight is the weight of a position on a node, which may lie beyond the grid.
type nodeWeight struct {
	node   [3]int
	weight float32
}

// windowNodes is the box of nodes that a position's windows span.
func (s *locator) windowNodes(p Point) (nodes [3]span) {
	nodes[grid.Y] = span{0, 1}
	for _, axis := range s.grid.Axes() {
		node, _ := s.locate(axis, p)
		nodes[axis] = span{node + 1, node + 1}.widened(windowRadius)
	}
	return nodes
}

// nearGround reports whether a position's windows would reach into the air.
func (s *locator) nearGround(p Point) bool {
	if s.topography == nil {
		return false
	}
	nodes := s.windowNodes(p)
	return s.topography.liveRange(patch{nodes[grid.X], nodes[grid.Y]}).high-1 > nodes[grid.Z].low
}

// groundWeights returns the weights of a position near the ground, row by row.
func (s *locator) groundWeights(p Point) []nodeWeight {
	known, found := s.topography.stencils.Load(p)
	if !found {
		known, _ = s.topography.stencils.LoadOrStore(p, s.krige(p))
	}
	return known.([]nodeWeight)
}

// tangentPlace is a place near a position, in units of the covariance's width,
// once the ground has been sheared onto its tangent plane.
type tangentPlace struct {
	offset Point
	normal float64 // its distance from the plane
}

// oddCovariance is that of two places, less that of one with the other's image.
func oddCovariance(a, b tangentPlace) float64 {
	var square float64
	for axis := range a.offset {
		square += (a.offset[axis] - b.offset[axis]) * (a.offset[axis] - b.offset[axis])
	}
	return -math.Exp(-square/2) * math.Expm1(-2*a.normal*b.normal)
}

func (s *locator) krige(p Point) (weights []nodeWeight) {
	t, g := s.topography, s.grid
	under := t.rowsUnder(p)
	if under <= exactlyOn {
		return nil
	}
	dx, dy := g.Spacing[grid.X], g.Spacing[grid.Y]
	slopeX := (t.depth(p[grid.X]+dx, p[grid.Y]) - t.depth(p[grid.X]-dx, p[grid.Y])) / (2 * dx)
	var slopeY float64
	if g.Is3D() {
		slopeY = (t.depth(p[grid.X], p[grid.Y]+dy) - t.depth(p[grid.X], p[grid.Y]-dy)) / (2 * dy)
	}
	width, secant := krigingWidth*grid.Coarsest(g), math.Sqrt(1+slopeX*slopeX+slopeY*slopeY)
	place := func(x, y, rowsUnder float64) tangentPlace {
		depth := rowsUnder * g.Spacing[grid.Z]
		return tangentPlace{Point{x / width, y / width, (slopeX*x + slopeY*y + depth) / width}, depth / (secant * width)}
	}

	var places []tangentPlace
	nodes := s.windowNodes(p)
	for y := nodes[grid.Y].low; y < nodes[grid.Y].high; y++ {
		for z := nodes[grid.Z].low; z < nodes[grid.Z].high; z++ {
			for x := nodes[grid.X].low; x < nodes[grid.X].high; x++ {
				var offset Point
				var cells float64
				for _, axis := range g.Axes() {
					offset[axis] = g.Coordinate(axis, [3]int{x, y, z}[axis]) - p[axis]
					cells = math.Hypot(cells, offset[axis]/g.Spacing[axis])
				}
				if ground := t.row(x, y); z >= firstLive(ground) && cells < krigingReach {
					places = append(places, place(offset[grid.X], offset[grid.Y], float64(z)-ground))
					weights = append(weights, nodeWeight{node: [3]int{x, y, z}})
				}
			}
		}
	}
	if len(places) == 0 { // a spike of ground that is thinner than a cell
		return nil
	}
	for i, weight := range krigingWeights(places, place(0, 0, under)) {
		weights[i].weight = float32(weight)
	}
	return weights
}

func krigingWeights(places []tangentPlace, target tangentPlace) []float64 {
	covariance, withTarget := mat.NewSymDense(len(places), nil), mat.NewVecDense(len(places), nil)
	for i, a := range places {
		withTarget.SetVec(i, oddCovariance(a, target))
		for j, b := range places[:i] {
			covariance.SetSym(i, j, oddCovariance(a, b))
		}
		cells := a.normal * krigingWidth
		covariance.SetSym(i, i, oddCovariance(a, a)+krigingNoise+closureNoise*math.Exp(-cells*cells))
	}
	// The noise makes the matrix positive definite and well conditioned, so
	// neither step can fail.
	var factor mat.Cholesky
	factor.Factorize(covariance)
	_ = factor.SolveVecTo(withTarget, withTarget)
	return withTarget.RawVector().Data
}

// addNearGround gives a position near the ground a line of one window, whose
// cells sum to its value, and a term for each row that it touches.
func (p *points) addNearGround(s *locator, l *layout, point int, position Point) {
	p.collecting[point] = kernel.Tap{Weights: [kernel.Window]float32(ones), Line: int32(p.length), Point: int32(point)}
	first := s.windowNodes(position)[grid.X].low
	x := first - l.first[grid.X]
	var bands span
	for weights := s.groundWeights(position); len(weights) > 0; {
		row := weights[0].node
		y, z := row[grid.Y]-l.first[grid.Y], row[grid.Z]-l.first[grid.Z]
		term := kernel.Term{Out: l.cell(x, y, z), In: p.length}
		for len(weights) > 0 && weights[0].node[grid.Y] == row[grid.Y] && weights[0].node[grid.Z] == row[grid.Z] {
			term.Weights[weights[0].node[grid.X]-first] = weights[0].weight
			p.strength = max(p.strength, math.Abs(float64(weights[0].weight)))
			weights = weights[1:]
		}
		band := l.bandOf(z)
		p.injectingTerms[band] = append(p.injectingTerms[band], term)
		term.Out, term.In = term.In, term.Out
		p.samplingTerms[band] = append(p.samplingTerms[band], term)
		p.touched[band] = p.touched[band].join(patch{span{x, x + kernel.Window}.aligned(kernel.Unit), span{y, y + 1}})
		bands = bands.join(span{band, band + 1})
	}
	p.copies = max(p.copies, bands.length())
	p.length += kernel.Window
}
