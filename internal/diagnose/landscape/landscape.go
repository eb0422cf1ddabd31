// Package landscape finds the local minima of a function sampled on a line or
// a rectangle, and how much each one matters.
package landscape

import (
	"cmp"
	"slices"
)

// Minimum is a point, or a level patch, that is lower than all around it.
type Minimum struct {
	Index int
	// Depth is the climb to the lowest pass that leads somewhere lower, as a
	// share of the function's range. It is 1 for the global minimum.
	Depth float64
	// Basin is the share of all points whose steepest descent ends here.
	Basin float64
	// OnEdge is true at the end of an axis, where the function may fall further.
	OnEdge bool
}

// Minima returns the minima, lowest first, of finite values stored as rows of
// the given length. A point has two neighbours on a line and eight on a rectangle.
//
// It floods the landscape from below. A point with no wet neighbour starts a
// lake, and where two lakes meet, the higher one's depth is known.
func Minima(values []float64, rowLength int) []Minimum {
	order := make([]int, len(values))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(values[a], values[b]) })
	span := values[order[len(order)-1]] - values[order[0]]
	rows := len(values) / rowLength

	// Lakes are numbered as they start, so the lower of two has the lower number.
	var lakes []Minimum
	var joined []int
	root := func(lake int) int {
		for joined[lake] != lake {
			lake = joined[lake]
		}
		return lake
	}
	drainsTo := slices.Repeat([]int{-1}, len(values))
	for _, i := range order {
		wet := slices.DeleteFunc(neighbours(i, rows, rowLength), func(j int) bool { return drainsTo[j] < 0 })
		if len(wet) == 0 {
			drainsTo[i], joined = len(lakes), append(joined, len(lakes))
			lakes = append(lakes, Minimum{Index: i, Depth: 1, OnEdge: atEnd(i/rowLength, rows) || atEnd(i%rowLength, rowLength)})
		} else {
			drainsTo[i] = drainsTo[slices.MinFunc(wet, func(a, b int) int { return cmp.Compare(values[a], values[b]) })]
		}
		lakes[drainsTo[i]].Basin++
		for _, j := range wet {
			a, b := root(drainsTo[i]), root(drainsTo[j])
			if a == b {
				continue
			}
			lower, higher := min(a, b), max(a, b)
			joined[higher], lakes[higher].Depth = lower, 0
			if climb := values[i] - values[lakes[higher].Index]; climb > 0 {
				lakes[higher].Depth = climb / span
			} else { // a shelf, or part of a level floor
				lakes[lower].Basin += lakes[higher].Basin
				for k := range drainsTo {
					if drainsTo[k] == higher {
						drainsTo[k] = lower
					}
				}
			}
		}
	}
	for i := range lakes {
		lakes[i].Basin /= float64(len(values))
	}
	return slices.DeleteFunc(lakes, func(m Minimum) bool { return m.Depth == 0 })
}

func atEnd(i, length int) bool { return length > 1 && (i == 0 || i == length-1) }

func neighbours(i, rows, rowLength int) (around []int) {
	row, column := i/rowLength, i%rowLength
	for r := max(row-1, 0); r <= min(row+1, rows-1); r++ {
		for c := max(column-1, 0); c <= min(column+1, rowLength-1); c++ {
			if j := r*rowLength + c; j != i {
				around = append(around, j)
			}
		}
	}
	return around
}
