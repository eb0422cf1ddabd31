package record

import (
	"slices"

	"skipless/internal/grid"
)

// The most nodes along a side of a plane, and the planes along each axis of a cube.
const (
	sectionSide  = 1200
	sliceSide    = 200
	slicesAnAxis = 7
)

// Model is one plane in 2D, and in 3D some planes normal to each axis.
type Model []Plane

// Plane holds the values at some of a grid's nodes.
type Plane struct {
	// Normal is the axis that the plane cuts, at the coordinate At.
	Normal int     `json:"normal"`
	At     float64 `json:"at"`
	// Across and Down are the other two axes, in the grid's order.
	Across Span `json:"across"`
	Down   Span `json:"down"`
	// Values run down first.
	Values []float32 `json:"-"`
}

// Slice cuts the planes of a model. No values give no planes.
func Slice(g grid.Grid, values []float32) (m Model) {
	if len(values) == 0 {
		return nil
	}
	strides := [3]int{g.Index(1, 0, 0), g.Index(0, 1, 0), 1}
	cut := func(normal, across, down, node, side int) {
		span := func(axis int) Span { return Span{First: g.Origin[axis], Step: g.Spacing[axis], Count: g.Shape[axis]} }
		whole := Plane{Normal: normal, At: g.Coordinate(normal, node), Across: span(across), Down: span(down), Values: values[node*strides[normal]:]}
		m = append(m, whole.within(side, strides[across], strides[down]))
	}
	if !g.Is3D() {
		cut(grid.Y, grid.X, grid.Z, 0, sectionSide)
		return m
	}
	for _, axes := range [][3]int{{grid.Y, grid.X, grid.Z}, {grid.X, grid.Y, grid.Z}, {grid.Z, grid.X, grid.Y}} {
		nodes := make([]int, slicesAnAxis)
		for i := range nodes {
			nodes[i] = (i + 1) * g.Shape[axes[0]] / (slicesAnAxis + 1)
		}
		for _, node := range slices.Compact(nodes) {
			cut(axes[0], axes[1], axes[2], node, sliceSide)
		}
	}
	return m
}

// within copies at most `side` nodes each way, from values with these strides.
func (p Plane) within(side, acrossStride, downStride int) Plane {
	across, columns := p.Across.within(side)
	down, lines := p.Down.within(side)
	values := make([]float32, 0, across.Count*down.Count)
	for i := range across.Count {
		for j := range down.Count {
			values = append(values, p.Values[i*columns*acrossStride+j*lines*downStride])
		}
	}
	p.Across, p.Down, p.Values = across, down, values
	return p
}

// Within returns the model in at most about that many values. A cube first gives
// up every other plane. Models of one grid are thinned alike.
func (m Model) Within(values int) Model {
	size := func(side int) (total int) {
		for _, p := range m {
			across, _ := p.Across.within(side)
			down, _ := p.Down.within(side)
			total += across.Count * down.Count
		}
		return total
	}
	if size(sectionSide) <= values {
		return m
	}
	if len(m) == 3*slicesAnAxis {
		var fewer Model
		for i, p := range m {
			if i%slicesAnAxis%2 == 1 {
				fewer = append(fewer, p)
			}
		}
		return fewer.Within(values)
	}
	side := sectionSide
	const keptTenths = 9 // of the side, at each try
	for side > 2 && size(side) > values {
		side = side * keptTenths / 10
	}
	thinned := make(Model, len(m))
	for i, p := range m {
		thinned[i] = p.within(side, p.Down.Count, 1)
	}
	return thinned
}

// Matches reports whether two models hold the same nodes.
func (m Model) Matches(other Model) bool {
	return slices.EqualFunc(m, other, func(a, b Plane) bool {
		return a.Normal == b.Normal && a.At == b.At && a.Across == b.Across && a.Down == b.Down
	})
}

func (m Model) arrays() (all []array) {
	for i := range m {
		all = append(all, sized(&m[i].Values, m[i].Across.Count, m[i].Down.Count))
	}
	return all
}
