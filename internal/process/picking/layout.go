package picking

import (
	"math"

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

	sourceFinder, stationFinder finder
}

func newLayout(shots []survey.Shot) *layout {
	const samePlace = 0.01 // m
	l := &layout{shots: shots, distances: make([][]float64, len(shots)), stationOf: make([][]int, len(shots))}
	numbers := map[grid.Point]int{}
	var sources []grid.Point
	for s, shot := range shots {
		sources = append(sources, shot.Source)
		for _, receiver := range shot.Receivers {
			var place grid.Point
			for axis := range place {
				place[axis] = math.Round(receiver[axis] / samePlace)
			}
			if _, seen := numbers[place]; !seen {
				numbers[place], l.stations = len(l.stations), append(l.stations, receiver)
			}
			l.stationOf[s] = append(l.stationOf[s], numbers[place])
			l.distances[s] = append(l.distances[s], apart(shot.Source, receiver))
		}
	}
	l.spacing, l.sourceFinder, l.stationFinder = usualSpacing(shots), newFinder(sources), newFinder(l.stations)
	return l
}

// shotsNear returns the shots nearest a place.
func (l *layout) shotsNear(place grid.Point, most int) []neighbour {
	return l.sourceFinder.nearest(place, most, math.Inf(1))
}

// usualSpacing is the median distance from a receiver to the next, or 0 if all are at one place.
func usualSpacing(shots []survey.Shot) float64 {
	const enough = 16 // shots
	var gaps []float64
	for _, s := range someShots(len(shots), enough) {
		for r := 1; r < len(shots[s].Receivers); r++ {
			if gap := apart(shots[s].Receivers[r-1], shots[s].Receivers[r]); gap > 0 {
				gaps = append(gaps, gap)
			}
		}
	}
	return dsp.Median(gaps)
}

// someShots returns at most `most` of so many shots, from the middles of equal parts of the survey.
func someShots(shots, most int) []int {
	chosen := make([]int, min(shots, most))
	for k := range chosen {
		chosen[k] = (2*k + 1) * shots / (2 * len(chosen))
	}
	return chosen
}
