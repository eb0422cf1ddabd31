package picking

import (
	"cmp"
	"math"
	"slices"

	"skipless/internal/grid"
)

// A finder finds the nearest of many positions without measuring them all.
type finder struct {
	positions []grid.Point
	byX       []int
}

// A neighbour is one of a finder's positions, near some place.
type neighbour struct {
	index    int
	distance float64
}

func newFinder(positions []grid.Point) finder {
	f := finder{positions: positions, byX: indices(len(positions))}
	slices.SortStableFunc(f.byX, func(a, b int) int { return cmp.Compare(positions[a][grid.X], positions[b][grid.X]) })
	return f
}

// nearest returns up to `most` positions within a distance of a place, the nearest first.
func (f finder) nearest(place grid.Point, most int, within float64) (found []neighbour) {
	right, _ := slices.BinarySearchFunc(f.byX, place[grid.X], func(i int, x float64) int { return cmp.Compare(f.positions[i][grid.X], x) })
	away := func(k int) float64 {
		if k < 0 || k >= len(f.byX) {
			return math.Inf(1)
		}
		return math.Abs(f.positions[f.byX[k]][grid.X] - place[grid.X])
	}
	for left := right - 1; (left >= 0 || right < len(f.byX)) && min(away(left), away(right)) <= within; {
		next := right
		if right == len(f.byX) || away(left) < away(right) {
			next, left = left, left-1
		} else {
			right++
		}
		candidate := neighbour{index: f.byX[next], distance: separation(f.positions[f.byX[next]], place)}
		if candidate.distance > within {
			continue
		}
		at, _ := slices.BinarySearchFunc(found, candidate, func(a, b neighbour) int { return cmp.Or(cmp.Compare(a.distance, b.distance), a.index-b.index) })
		found = slices.Insert(found, at, candidate)
		if len(found) >= most {
			found, within = found[:most], found[most-1].distance
		}
	}
	return found
}

// unused stands for a y or z that takes no part in a distance. Unlike NaN, it equals itself.
var unused = math.Inf(1)

// separation is the distance of a position from a place, along the coordinates in use.
func separation(position, place grid.Point) float64 {
	for axis, value := range position {
		if value == unused {
			position[axis] = place[axis]
		}
	}
	return apart(position, place)
}

func apart(a, b grid.Point) float64 {
	x, y, z := a[grid.X]-b[grid.X], a[grid.Y]-b[grid.Y], a[grid.Z]-b[grid.Z]
	return math.Sqrt(x*x + y*y + z*z)
}

// indices counts from 0 up to n.
func indices(n int) []int {
	all := make([]int, n)
	for i := range all {
		all[i] = i
	}
	return all
}
