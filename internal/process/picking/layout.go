package picking

import (
	"cmp"
	"math"
	"slices"

	"skipless/internal/dsp"
	"skipless/internal/grid"
	"skipless/internal/survey"
)

// A layout says which shots and receivers of a survey stand near one another.
type layout struct {
	shots []survey.Shot
	// distances holds each trace's straight distance from its source.
	distances [][]float64
	// spacing is the usual distance from a receiver to the next.
	spacing float64
	// stations lists the places where receivers stood, and stationOf gives each trace's.
	stations  []grid.Point
	stationOf [][]int
}

func newLayout(shots []survey.Shot) *layout {
	const samePlace = 0.01 // m
	l := &layout{shots: shots, distances: make([][]float64, len(shots)), stationOf: make([][]int, len(shots))}
	numbers := map[grid.Point]int{}
	var gaps []float64
	for s, shot := range shots {
		for r, receiver := range shot.Receivers {
			var place grid.Point
			for axis := range place {
				place[axis] = math.Round(receiver[axis] / samePlace)
			}
			if _, seen := numbers[place]; !seen {
				numbers[place], l.stations = len(l.stations), append(l.stations, receiver)
				if gap := apart(receiver, shot.Receivers[max(r-1, 0)]); gap > 0 {
					gaps = append(gaps, gap)
				}
			}
			l.stationOf[s] = append(l.stationOf[s], numbers[place])
			l.distances[s] = append(l.distances[s], apart(shot.Source, receiver))
		}
	}
	l.spacing = dsp.Median(gaps)
	return l
}

func apart(a, b grid.Point) float64 {
	x, y, z := a[grid.X]-b[grid.X], a[grid.Y]-b[grid.Y], a[grid.Z]-b[grid.Z]
	return math.Sqrt(x*x + y*y + z*z)
}

// A neighbour is a shot or station near some place.
type neighbour struct {
	index    int
	distance float64
}

// nearest returns up to `most` of so many things, the nearest first.
func nearest(most, count int, distanceOf func(int) float64) []neighbour {
	found := make([]neighbour, 0, most+1)
	for i := range count {
		distance := distanceOf(i)
		if len(found) == most && distance >= found[most-1].distance {
			continue
		}
		at, _ := slices.BinarySearchFunc(found, distance, func(n neighbour, distance float64) int { return cmp.Or(cmp.Compare(n.distance, distance), -1) })
		found = slices.Insert(found, at, neighbour{i, distance})
		found = found[:min(len(found), most)]
	}
	return found
}

func (l *layout) shotsNear(place grid.Point, most int) []neighbour {
	return nearest(most, len(l.shots), func(s int) float64 { return apart(place, l.shots[s].Source) })
}

func (l *layout) stationsNear(place grid.Point, most int) []neighbour {
	return nearest(most, len(l.stations), func(i int) float64 { return apart(place, l.stations[i]) })
}
