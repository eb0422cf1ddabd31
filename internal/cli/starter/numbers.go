package starter

import (
	"math"

	"skipless/internal/dsp"
)

// median is NaN for no values, so that every test of it then fails.
func median(values []float64) float64 {
	if len(values) == 0 {
		return math.NaN()
	}
	return dsp.Median(values)
}

// point is a time at a distance, or any other pair to fit a line through.
type point struct{ x, y float64 }

// robustLine is Theil and Sen's: the median slope over pairs of points. It is
// NaN where there are no two different x.
func robustLine(points []point) (intercept, slope float64) {
	var slopes, intercepts []float64
	for i, p := range points {
		for _, q := range points[:i] {
			if p.x != q.x {
				slopes = append(slopes, (p.y-q.y)/(p.x-q.x))
			}
		}
	}
	slope = median(slopes)
	for _, p := range points {
		intercepts = append(intercepts, p.y-slope*p.x)
	}
	return median(intercepts), slope
}

// minimise searches ever finer grids, so it needs neither a smooth cost nor a
// single minimum.
func minimise(low, high float64, cost func(float64) float64) (best, least float64) {
	const nodes, passes = 24, 3
	best, least = low, math.Inf(1)
	for from, to, pass := low, high, 0; pass < passes; pass++ {
		step := (to - from) / nodes
		for i := range nodes + 1 {
			if value := cost(from + float64(i)*step); value < least {
				best, least = from+float64(i)*step, value
			}
		}
		from, to = max(low, best-step), min(high, best+step)
	}
	return best, least
}
