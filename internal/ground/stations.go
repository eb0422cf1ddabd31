package ground

import (
	"math"
	"slices"

	"skipless/internal/dsp"
	"skipless/internal/grid"
)

// Depths of a source under the receivers' ground, in station intervals.
const (
	// leastBurial is the median below which the sources are taken to be on the ground.
	leastBurial = 0.02
	// deepestHollow is how far the ground may then sag between two receivers.
	deepestHollow = 0.25
)

// FromStations returns the ground of a land survey, whose receivers stand an
// interval apart. They lie on the ground; of several at one place, the highest does.
//
// Sources may be in holes. Those among the receivers tell how deep the holes are,
// and the others then give the ground where there are no receivers.
func FromStations(receivers, sources []grid.Point, interval float64, is3D bool) (*Surface, error) {
	points, sources := highestAtEachPlace(receivers), highestAtEachPlace(sources)
	first, err := New(points, is3D)
	if err != nil {
		return nil, err
	}
	amongReceivers := neighbourhood(points, interval)
	depthOf := func(p grid.Point) float64 { return p[grid.Z] - first.Depth(p[grid.X], p[grid.Y]) }
	var depths []float64
	for _, source := range sources {
		if amongReceivers(source) {
			depths = append(depths, depthOf(source))
		}
	}
	var burial float64
	if len(depths) > 0 && dsp.Median(depths) > leastBurial*interval {
		burial = dsp.Median(depths)
	}
	for _, source := range sources {
		switch depth := depthOf(source); {
		case !amongReceivers(source):
			source[grid.Z] -= burial
		case depth >= 0 && (burial > 0 || depth > deepestHollow*interval):
			continue
		}
		points = append(points, source)
	}
	return New(highestAtEachPlace(points), is3D)
}

func highestAtEachPlace(points []grid.Point) []grid.Point {
	sorted := slices.SortedFunc(slices.Values(points), func(a, b grid.Point) int { return slices.Compare(a[:], b[:]) })
	return slices.CompactFunc(sorted, func(a, b grid.Point) bool { return a[grid.X] == b[grid.X] && a[grid.Y] == b[grid.Y] })
}

// neighbourhood returns a test that holds within half an interval of some points
// along x and y, and fails beyond one interval.
func neighbourhood(points []grid.Point, interval float64) func(grid.Point) bool {
	square := func(p grid.Point) [2]float64 {
		return [2]float64{math.Floor(2 * p[grid.X] / interval), math.Floor(2 * p[grid.Y] / interval)}
	}
	near := map[[2]float64]bool{}
	for _, p := range points {
		at := square(p)
		for _, x := range []float64{-1, 0, 1} {
			for _, y := range []float64{-1, 0, 1} {
				near[[2]float64{at[0] + x, at[1] + y}] = true
			}
		}
	}
	return func(p grid.Point) bool { return near[square(p)] }
}
