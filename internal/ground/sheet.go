package ground

import (
	"math"

	"gonum.org/v1/gonum/stat"

	"skipless/internal/grid"
)

// sheet is the ground of a 3D model: the plane that fits some points best, plus
// cubic B-splines on ever finer lattices, each fitted to what the coarser ones
// left (multilevel B-splines; Lee, Wolberg and Shin 1997). Stations that are
// dense along their lines and sparse across them need no special care.
type sheet struct {
	low, high [2]float64 // the box around the points
	centre    grid.Point
	slope     [2]float64
	lattices  []lattice
}

const (
	// sheetTolerance, in metres, is the miss at which refining stops: better than
	// any elevation is surveyed.
	sheetTolerance = 0.005
	// maxLatticeCells bounds the finest lattice, to 16 MiB.
	maxLatticeCells = 4 << 20
	// fitPasses lets a coarse lattice take what it can. What it leaves to finer
	// ones does not reach the gaps between lines of stations.
	fitPasses = 8
)

func newSheet(points []grid.Point) *sheet {
	s := &sheet{low: [2]float64(points[0][:2]), high: [2]float64(points[0][:2])}
	for _, p := range points {
		for axis := range 2 {
			s.low[axis], s.high[axis] = min(s.low[axis], p[axis]), max(s.high[axis], p[axis])
		}
	}
	s.fitPlane(points)
	misses := make([]float64, len(points))
	for i, p := range points {
		misses[i] = p[grid.Z] - s.depth(p[grid.X], p[grid.Y])
	}
	width, length := s.high[0]-s.low[0], s.high[1]-s.low[1]
	for spacing := max(width, length); spacing > sheetTolerance; spacing /= 2 {
		shape := [2]int{int(width/spacing) + 4, int(length/spacing) + 4}
		if shape[0]*shape[1] > maxLatticeCells {
			break
		}
		l := lattice{origin: s.low, spacing: spacing, shape: shape, coefficients: make([]float32, shape[0]*shape[1])}
		for range fitPasses {
			l.improve(points, misses)
		}
		s.lattices = append(s.lattices, l)
		var worst float64
		for i, p := range points {
			misses[i] -= l.value(p[grid.X], p[grid.Y])
			worst = max(worst, math.Abs(misses[i]))
		}
		if worst < sheetTolerance {
			break
		}
	}
	return s
}

// fitPlane is least squares, damped so that points on one line leave the plane
// level across it.
func (s *sheet) fitPlane(points []grid.Point) {
	const damping = 1e-6 // of the points' variance
	var columns [3][]float64
	for axis := range columns {
		for _, p := range points {
			columns[axis] = append(columns[axis], p[axis])
		}
		s.centre[axis] = stat.Mean(columns[axis], nil)
	}
	if s.low == s.high {
		return
	}
	covariance := func(a, b int) float64 { return stat.Covariance(columns[a], columns[b], nil) }
	xx, xy, yy := covariance(grid.X, grid.X), covariance(grid.X, grid.Y), covariance(grid.Y, grid.Y)
	xz, yz, extra := covariance(grid.X, grid.Z), covariance(grid.Y, grid.Z), damping*(xx+yy)
	xx, yy = xx+extra, yy+extra
	determinant := xx*yy - xy*xy
	s.slope = [2]float64{(xz*yy - yz*xy) / determinant, (yz*xx - xz*xy) / determinant}
}

func (s *sheet) depth(x, y float64) float64 {
	x, y = min(max(x, s.low[0]), s.high[0]), min(max(y, s.low[1]), s.high[1])
	z := s.centre[grid.Z] + s.slope[0]*(x-s.centre[grid.X]) + s.slope[1]*(y-s.centre[grid.Y])
	for i := range s.lattices {
		z += s.lattices[i].value(x, y)
	}
	return z
}

// lattice holds the coefficients of one level's splines.
type lattice struct {
	origin       [2]float64
	spacing      float64
	shape        [2]int
	coefficients []float32
}

// splines returns the 16 coefficients that reach a place, and their weights.
func (l *lattice) splines(x, y float64) (indices [16]int, weights [16]float64) {
	along := func(cells float64) (int, [4]float64) {
		t := cells - math.Floor(cells)
		u := 1 - t
		return int(cells), [4]float64{u * u * u / 6, (4 - 3*t*t*(1+u)) / 6, (4 - 3*u*u*(1+t)) / 6, t * t * t / 6}
	}
	firstX, alongX := along((x - l.origin[0]) / l.spacing)
	firstY, alongY := along((y - l.origin[1]) / l.spacing)
	for k := range indices {
		indices[k], weights[k] = (firstX+k/4)*l.shape[1]+firstY+k%4, alongX[k/4]*alongY[k%4]
	}
	return indices, weights
}

func (l *lattice) value(x, y float64) (sum float64) {
	indices, weights := l.splines(x, y)
	for k, index := range indices {
		sum += weights[k] * float64(l.coefficients[index])
	}
	return sum
}

// improve changes each coefficient by a weighted mean of what each point near it
// would choose if it were alone.
func (l *lattice) improve(points []grid.Point, values []float64) {
	sums, totals := make([]float64, len(l.coefficients)), make([]float64, len(l.coefficients))
	for i, p := range points {
		indices, weights := l.splines(p[grid.X], p[grid.Y])
		miss, squares := values[i]-l.value(p[grid.X], p[grid.Y]), 0.0
		for _, w := range weights {
			squares += w * w
		}
		for k, w := range weights {
			sums[indices[k]] += w * w * w * miss / squares
			totals[indices[k]] += w * w
		}
	}
	for i, total := range totals {
		if total > 0 {
			l.coefficients[i] += float32(sums[i] / total)
		}
	}
}
