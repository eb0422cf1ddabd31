package rays

import (
	"math"
	"slices"

	"skipless/internal/grid"
)

// A ray moves in its vertical plane, ahead and down, and in 3D sideways too.
// Each is a tridiagonal system along the ray, which the Thomas algorithm solves.
type (
	pair   struct{ ahead, down float64 }
	matrix struct{ ahead, cross, down float64 } // symmetric
)

func (m matrix) times(p pair) pair {
	return pair{m.ahead*p.ahead + m.cross*p.down, m.cross*p.ahead + m.down*p.down}
}

func (m matrix) plus(n matrix, scale float64) matrix {
	return matrix{m.ahead + scale*n.ahead, m.cross + scale*n.cross, m.down + scale*n.down}
}

func (m matrix) inverse() matrix {
	scale := 1 / (m.ahead*m.down - m.cross*m.cross)
	return matrix{scale * m.down, -scale * m.cross, scale * m.ahead}
}

// between returns outer × m × outer.
func (m matrix) between(outer matrix) matrix {
	first, second := outer.times(m.times(pair{outer.ahead, outer.cross})), outer.times(m.times(pair{outer.cross, outer.down}))
	return matrix{first.ahead, first.down, second.down}
}

// eliminated is a vertex's equation once those before it have been eliminated.
type eliminated struct {
	line, inversePivot matrix // line couples it to the next vertex
	force              pair
	sidePivot          float64
	sideForce          float64
}

const (
	// sliding is a line's stiffness along itself, over that across it. In truth it
	// has none, but then the vertices of a straight ray would drift together.
	sliding = 0.05
	// pinned is the spring of a vertex that is pressed against the ground or the
	// bottom, over its tension.
	pinned = 1e6
)

// aim sets each vertex's move to a step of Newton's method.
func (t *Tracer) aim() {
	m, path := t.medium, t.path
	last := len(path) - 1
	x, y := path[last].x-path[0].x, path[last].y-path[0].y
	if offset := math.Sqrt(x*x + y*y); offset > 0 {
		x, y = x/offset, y/offset
	} else {
		x = 1
	}
	t.reduced = slices.Grow(t.reduced[:0], last)[:last]
	for i := range last {
		v, e := &path[i], &t.reduced[i]
		way := pair{x*(path[i+1].x-v.x) + y*(path[i+1].y-v.y), path[i+1].z - v.z}
		along := (1 - sliding) * v.tension / (way.ahead*way.ahead + way.down*way.down + samePlace*samePlace*m.rowStep*m.rowStep)
		*e = eliminated{line: matrix{v.tension - along*way.ahead*way.ahead, -along * way.ahead * way.down, v.tension - along*way.down*way.down}, sidePivot: math.Inf(1)}
		if i == 0 {
			continue
		}
		_, byX, byY := m.top(v.x, v.y)
		forceX, forceY := byX*v.pull[grid.Z]-v.taut[grid.X]-v.pull[grid.X], byY*v.pull[grid.Z]-v.taut[grid.Y]-v.pull[grid.Y]
		force, slope := pair{x*forceX + y*forceY, -v.taut[grid.Z] - v.pull[grid.Z]}, x*byX+y*byY
		spring := max(v.curvature, v.stiffness)
		if downwards := force.down - slope*force.ahead; v.depth == 0 && downwards < 0 || v.depth == m.Bottom() && downwards > 0 {
			spring = pinned * v.tension
		}
		before, tension := &t.reduced[i-1], path[i-1].tension
		pivot := e.line.plus(before.line, 1).plus(matrix{slope * slope, -slope, 1}, spring).plus(before.inversePivot.between(before.line), -1)
		passed := before.line.times(before.inversePivot.times(before.force))
		e.inversePivot, e.force = pivot.inverse(), pair{force.ahead + passed.ahead, force.down + passed.down}
		e.sidePivot = v.tension + tension*(1-tension/before.sidePivot)
		e.sideForce = x*forceY - y*forceX + tension*before.sideForce/before.sidePivot
	}
	var shift pair
	var side float64
	for i := last - 1; i > 0; i-- {
		e := &t.reduced[i]
		passed := e.line.times(shift)
		shift = e.inversePivot.times(pair{e.force.ahead + passed.ahead, e.force.down + passed.down})
		side = (e.sideForce + path[i].tension*side) / e.sidePivot
		path[i].move = [3]float64{x*shift.ahead - y*side, y*shift.ahead + x*side, shift.down}
	}
}
