// Package ground describes topography: the depth of the ground at any x and y,
// and which nodes of a grid lie in the air above it.
//
// Depth is the model's z, in metres, and grows downwards.
package ground

import (
	"errors"
	"fmt"
	"math"

	"skipless/internal/grid"
)

// Surface is the ground. It never changes, and is safe for concurrent use.
// A nil Surface is a model without air.
type Surface struct {
	shape interface{ depth(x, y float64) float64 }
}

// New returns the ground through some points: stations, or the rows of a table.
//
// In 2D their y is ignored, and the ground is straight between neighbours. In 3D
// it is a smooth sheet. Points at one place are averaged, and the ground stays
// level beyond the outermost.
func New(points []grid.Point, is3D bool) (*Surface, error) {
	if len(points) == 0 {
		return nil, errors.New("the ground needs at least one point")
	}
	for i, p := range points {
		if sum := p[grid.X] + p[grid.Y] + p[grid.Z]; math.IsNaN(sum) || math.IsInf(sum, 0) {
			return nil, fmt.Errorf("point %d of the ground, %v, is not finite", i+1, p)
		}
	}
	if is3D {
		return &Surface{newSheet(points)}, nil
	}
	return &Surface{newProfile(points)}, nil
}

// Depth is the z of the ground at x and y. Without a Surface it is −∞.
func (s *Surface) Depth(x, y float64) float64 {
	if s == nil {
		return math.Inf(-1)
	}
	return s.shape.depth(x, y)
}

// onGround is how far above the ground, in cells, a node still counts as rock.
// It allows for rounded coordinates.
const onGround = 1e-3

// AirRows is how many nodes of a column of the grid lie above the ground, and so
// the index of its first node of rock. A node on the ground is rock.
func (s *Surface) AirRows(g grid.Grid, ix, iy int) int {
	depth := s.Depth(g.Coordinate(grid.X, ix), g.Coordinate(grid.Y, iy))
	rows := math.Ceil((depth-g.Origin[grid.Z])/g.Spacing[grid.Z] - onGround)
	return int(min(max(rows, 0), float64(g.Shape[grid.Z])))
}

// Air reports, for each node of a grid, whether it lies above the ground.
func (s *Surface) Air(g grid.Grid) []bool {
	air := make([]bool, g.Cells())
	for ix := range g.Shape[grid.X] {
		for iy := range g.Shape[grid.Y] {
			for iz := range s.AirRows(g, ix, iy) {
				air[g.Index(ix, iy, iz)] = true
			}
		}
	}
	return air
}

// FillAir gives the air of each column the value of its first node of rock, so
// that interpolation near the ground meets only values of rock.
func (s *Surface) FillAir(g grid.Grid, values []float32) {
	for ix := range g.Shape[grid.X] {
		for iy := range g.Shape[grid.Y] {
			column := values[g.Index(ix, iy, 0):][:g.Shape[grid.Z]]
			first := min(s.AirRows(g, ix, iy), len(column)-1)
			for iz := range first {
				column[iz] = column[first]
			}
		}
	}
}
