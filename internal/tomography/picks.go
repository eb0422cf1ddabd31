// Package tomography finds the velocity under a land survey from the times of its
// first breaks, in 2D or 3D. docs/tomography.md describes the method.
//
// It works on a mesh of its own, which follows the ground and is fine in the
// soil. It knows nothing of job files or waveforms.
package tomography

import (
	"math"
	"slices"

	"skipless/internal/dsp"
	"skipless/internal/grid"
)

// Pick is the time of a first break.
type Pick struct {
	Receiver grid.Point
	// Time is from the shot, and Error its standard deviation, which is positive; s.
	Time, Error float64
	// Channel only names the pick.
	Channel int
}

// Shot holds the picks of one source. It may have none.
type Shot struct {
	Source grid.Point
	Picks  []Pick
}

func (s Shot) receivers() []grid.Point {
	receivers := make([]grid.Point, len(s.Picks))
	for i, p := range s.Picks {
		receivers[i] = p.Receiver
	}
	return receivers
}

// Distance is from the source to a pick's receiver, in a straight line.
func (s Shot) Distance(p Pick) float64 {
	return math.Hypot(across(s.Source, p.Receiver), p.Receiver[grid.Z]-s.Source[grid.Z])
}

// across is the horizontal distance between two points.
func across(a, b grid.Point) float64 {
	return math.Hypot(b[grid.X]-a[grid.X], b[grid.Y]-a[grid.Y])
}

// Count is the number of picks.
func Count(shots []Shot) (picks int) {
	for _, s := range shots {
		picks += len(s.Picks)
	}
	return picks
}

// extent returns the corners of the box round the picks' sources and receivers.
func extent(shots []Shot) (low, high grid.Point) {
	low, high = grid.Point{math.Inf(1), math.Inf(1), math.Inf(1)}, grid.Point{math.Inf(-1), math.Inf(-1), math.Inf(-1)}
	for _, s := range shots {
		for _, p := range s.Picks {
			for axis := range low {
				low[axis] = min(low[axis], s.Source[axis], p.Receiver[axis])
				high[axis] = max(high[axis], s.Source[axis], p.Receiver[axis])
			}
		}
	}
	return low, high
}

// StationSpacing is the usual distance from a station to the next one of its
// kind: a receiver's, or a source's if those lie closer. It is zero if there are
// no two.
func StationSpacing(shots []Shot) float64 {
	var sources, receivers []grid.Point
	for _, s := range shots {
		sources = append(sources, s.Source)
		if len(s.Picks) > len(receivers) {
			receivers = s.receivers()
		}
	}
	spacing, ofSources := nearestNeighbour(receivers), nearestNeighbour(sources)
	if spacing == 0 || len(sources) > len(receivers) && ofSources > 0 && ofSources < spacing {
		return ofSources
	}
	return spacing
}

// nearestNeighbour is the median distance from a point to the nearest other.
func nearestNeighbour(points []grid.Point) float64 {
	const sampled = 200
	var distances []float64
	for i := 0; i < len(points); i += 1 + len(points)/sampled {
		nearest := math.Inf(1)
		for _, other := range points {
			if distance := across(points[i], other); distance > 0 {
				nearest = min(nearest, distance)
			}
		}
		if !math.IsInf(nearest, 0) {
			distances = append(distances, nearest)
		}
	}
	return dsp.Median(distances)
}

// Thinned returns about a given number of the picks at most, spread evenly over
// each shot's offsets.
func Thinned(shots []Shot, most int) []Shot {
	stride := (Count(shots) + most - 1) / most
	if stride <= 1 {
		return shots
	}
	shots = slices.Clone(shots)
	for i, s := range shots {
		shots[i].Picks = nil
		for j := i % stride; j < len(s.Picks); j += stride {
			shots[i].Picks = append(shots[i].Picks, s.Picks[j])
		}
	}
	return shots
}
