package ground

import "skipless/internal/grid"

// Filter is a linear map of the values on a grid.
type Filter func(values []float32) []float32

// Following returns a filter that acts along the ground, not along the rows. It
// hangs each column from the ground, applies the filter that level makes for that
// grid, and interpolates back. The air takes no part, and comes out as zero.
//
// A filter that is symmetric and positive semi-definite stays so. Without a
// Surface, the result is level's own filter.
func (s *Surface) Following(g grid.Grid, level func(grid.Grid) Filter) Filter {
	return s.FollowingFrom(g, 0, level)
}

// FollowingFrom is Following for a run of the planes of constant x.
func (s *Surface) FollowingFrom(g grid.Grid, firstPlane int, level func(grid.Grid) Filter) Filter {
	if s == nil {
		return level(g)
	}
	hung := g
	hung.Shape[grid.Z]++
	filter, rows := level(hung), g.Shape[grid.Z]
	// Each column's first node of rock, and how far under the ground that is, in rows.
	firsts, fractions := s.Tops(g), make([]float32, 0, g.Cells()/rows)
	for column, first := range firsts {
		depth := s.Depth(g.Coordinate(grid.X, column/g.Shape[grid.Y]), g.Coordinate(grid.Y, column%g.Shape[grid.Y]))
		fractions = append(fractions, float32(min(max((g.Coordinate(grid.Z, first)-depth)/g.Spacing[grid.Z], 0), 1)))
	}
	firsts, fractions = firsts[firstPlane*g.Shape[grid.Y]:], fractions[firstPlane*g.Shape[grid.Y]:]
	return func(values []float32) []float32 {
		firsts := firsts[:len(values)/rows]
		flat, result := make([]float32, len(firsts)*(rows+1)), make([]float32, len(values))
		for column, first := range firsts {
			to, f := flat[column*(rows+1):], fractions[column]
			for k, value := range values[column*rows:][first:rows] {
				to[k] += (1 - f) * value
				to[k+1] += f * value
			}
		}
		flat = filter(flat)
		for column, first := range firsts {
			from, f := flat[column*(rows+1):], fractions[column]
			for k := range rows - first {
				result[column*rows+first+k] = (1-f)*from[k] + f*from[k+1]
			}
		}
		return result
	}
}
