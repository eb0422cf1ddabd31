package picking

import (
	"cmp"
	"math"
	"slices"

	"skipless/internal/dsp"
)

// A point is a value at a distance from the source.
type point struct{ distance, value float64 }

// A curve gives a value at any distance. Its points are in order.
type curve []point

// fitCurve joins the medians of groups of points, each of at least `fewest`. The
// groups are narrow near the source, where travel times bend most.
func fitCurve(points []point, fewest int) (c curve) {
	const widening = 1.2 // the least ratio of a group's farthest distance to its nearest
	slices.SortStableFunc(points, func(a, b point) int { return cmp.Compare(a.distance, b.distance) })
	for len(points) > 0 {
		end := min(fewest, len(points))
		for end < len(points) && (points[end].distance <= max(widening*points[0].distance, points[end-1].distance) || len(points)-end < fewest) {
			end++
		}
		distances, values := make([]float64, end), make([]float64, end)
		for i, p := range points[:end] {
			distances[i], values[i] = p.distance, p.value
		}
		c, points = append(c, point{middle(distances), middle(values)}), points[end:]
	}
	return c
}

// extended is the value at a distance, with the curve's ends carried straight on. It is 0 on an empty curve.
func (c curve) extended(distance float64) float64 {
	switch len(c) {
	case 0:
		return 0
	case 1:
		return c[0].value
	}
	i, _ := slices.BinarySearchFunc(c, distance, func(p point, distance float64) int { return cmp.Compare(p.distance, distance) })
	i = min(max(i, 1), len(c)-1)
	a, b := c[i-1], c[i]
	return a.value + (b.value-a.value)*(distance-a.distance)/(b.distance-a.distance)
}

// at is the value at a distance, with the curve level beyond its ends.
func (c curve) at(distance float64) float64 {
	if len(c) == 0 {
		return 0
	}
	return c.extended(min(max(distance, c[0].distance), c[len(c)-1].distance))
}

// deviationsPerMedian turns the median size of normal errors into their standard deviation.
const deviationsPerMedian = 1.4826

// scatter is the standard deviation of values about a centre, which a few strays do not change.
func scatter(values []float64, centre float64) float64 {
	sizes := make([]float64, len(values))
	for i, value := range values {
		sizes[i] = math.Abs(value - centre)
	}
	return deviationsPerMedian * dsp.Median(sizes)
}

// known returns the values that are not NaN.
func known(values []float64) []float64 {
	return slices.DeleteFunc(slices.Clone(values), math.IsNaN)
}
