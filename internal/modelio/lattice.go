package modelio

import (
	"math"
	"slices"

	"skipless/internal/grid"
	"skipless/segy"
)

// position is a trace's place on the map, in the file's unit of length.
type position [2]float64

// lattice is the arrangement of a file's traces as the columns of a grid.
type lattice struct {
	nx, ny    int
	traces    []int      // the trace that holds each column, in storage order
	positions []position // of each trace
	numbers   []position // the inline and crossline of each trace, if they make the cube
	stated    []position // the corners in a text header of ours
	unit      float64    // of the positions, in metres
	offsets   bool       // some trace has an offset, as those of gathers do
	own       bool       // the text header is one of ours
	first     segy.Header
	warnings  []string
}

// Where writers put a column's position, and its two line numbers, in order of preference.
var (
	positionFields = [][2]segy.Field{{segy.EnsembleX, segy.EnsembleY}, {segy.ReceiverX, segy.ReceiverY}, {segy.SourceX, segy.SourceY}}
	numberFields   = [][2]segy.Field{{segy.Inline, segy.Crossline}, {segy.Record, segy.Ensemble}}
)

// readLattice finds a cube if the traces' line numbers or positions fill one,
// in any order. Otherwise the traces are a line, which ends may give the direction of.
func readLattice(file *segy.File, ends *[2][2]float64) (lattice, error) {
	l := lattice{nx: file.Traces(), ny: 1, unit: 1, stated: parseCorners(file.Text())}
	_, l.own = parseText(file.Text())
	if file.Feet() {
		l.unit = metresAFoot
	}
	positionFields, numberFields := positionFields, numberFields
	if file.IsSU() { // It has other fields from byte 181 on.
		positionFields, numberFields = positionFields[1:], numberFields[1:]
	}
	positions, numbers := make([][]position, len(positionFields)), make([][]position, len(numberFields))
	err := file.ScanHeaders(func(i int, h *segy.Header) error {
		if i == 0 {
			l.first = *h
		}
		l.offsets = l.offsets || h.Get(segy.Offset) != 0
		for k, pair := range positionFields {
			positions[k] = append(positions[k], position{h.Scaled(pair[0]), h.Scaled(pair[1])})
		}
		for k, pair := range numberFields {
			numbers[k] = append(numbers[k], position{float64(h.Get(pair[0])), float64(h.Get(pair[1]))})
		}
		return nil
	})
	if err != nil {
		return l, err
	}
	moving := slices.IndexFunc(positions, func(p []position) bool { return p[0] != p[len(p)-1] })
	l.positions = positions[max(moving, 0)]
	// SU may give no coordinates but a step, which is negative where x falls.
	if step := suFloat(&l.first, suColumnStep); moving < 0 && file.IsSU() && isStep(-step) {
		for i := range l.positions {
			l.positions[i] = position{suFloat(&l.first, suFirstColumn) + float64(i)*step}
		}
	}
	for k, keys := range append(numbers, l.positions) {
		if l.fill(keys) {
			if k < len(numbers) {
				l.numbers = keys
			}
			l.orient()
			return l, nil
		}
	}
	for i := range l.nx {
		l.traces = append(l.traces, i)
	}
	l.orderLine(ends)
	return l, nil
}

// fill arranges the traces by two keys, if each pair of values occurs once.
func (l *lattice) fill(keys []position) bool {
	var distinct [2][]float64
	for axis := range distinct {
		for _, key := range keys {
			distinct[axis] = append(distinct[axis], key[axis])
		}
		slices.Sort(distinct[axis])
		distinct[axis] = slices.Compact(distinct[axis])
	}
	nx, ny := len(distinct[0]), len(distinct[1])
	if nx < 2 || ny < 2 || nx*ny != len(keys) {
		return false
	}
	traces := slices.Repeat([]int{-1}, len(keys))
	for trace, key := range keys {
		ix, _ := slices.BinarySearch(distinct[0], key[0])
		iy, _ := slices.BinarySearch(distinct[1], key[1])
		if traces[ix*ny+iy] >= 0 {
			return false
		}
		traces[ix*ny+iy] = trace
	}
	l.nx, l.ny, l.traces = nx, ny, traces
	return true
}

func (l *lattice) at(ix, iy int) position { return l.positions[l.traces[ix*l.ny+iy]] }

// step is the mean move on the map from one column to the next along an axis.
func (l *lattice) step(axis int) position {
	from, to, steps := l.at(0, 0), l.at(l.nx-1, 0), l.nx-1
	if axis == grid.Y {
		to, steps = l.at(0, l.ny-1), l.ny-1
	}
	return position{(to[0] - from[0]) / float64(max(steps, 1)), (to[1] - from[1]) / float64(max(steps, 1))}
}

// along reports whether a step follows one axis of the map, either way.
func (p position) along(axis int) bool { return math.Abs(p[1-axis]) < 1e-6*math.Abs(p[axis]) }

// orient turns a cube so that x and y are those of its stated corners or, if its
// lines follow the map's axes, the map's. Any other keeps inlines along x and
// crosslines along y.
func (l *lattice) orient() {
	x, y := position{1, 0}, position{0, 1}
	if c, u, v := l.stated, l.step(grid.X), l.step(grid.Y); c != nil {
		x = position{c[1][0] - c[0][0], c[1][1] - c[0][1]}
		y = position{c[2][0] - c[0][0], c[2][1] - c[0][1]}
	} else if (!u.along(grid.X) || !v.along(grid.Y)) && (!u.along(grid.Y) || !v.along(grid.X)) {
		return
	}
	if u := l.step(grid.X); 2*u.dot(x)*u.dot(x) < u.dot(u)*x.dot(x) {
		l.transpose()
	}
	if l.step(grid.X).dot(x) < 0 {
		slices.Reverse(l.traces) // This reverses y too, which is put right next.
	}
	if l.step(grid.Y).dot(y) < 0 {
		for row := range slices.Chunk(l.traces, l.ny) {
			slices.Reverse(row)
		}
	}
}

func (l *lattice) transpose() {
	traces := make([]int, len(l.traces))
	for i, trace := range l.traces {
		traces[i%l.ny*l.nx+i/l.ny] = trace
	}
	l.nx, l.ny, l.traces = l.ny, l.nx, traces
}

// regular reports whether every column is within a quarter of a cell of its
// node, which allows for rounded coordinates.
func (l *lattice) regular() bool {
	origin, u, v := l.at(0, 0), l.step(grid.X), l.step(grid.Y)
	cell := math.Hypot(u[0], u[1])
	if l.ny > 1 {
		cell = min(cell, math.Hypot(v[0], v[1]))
	}
	for i, trace := range l.traces {
		ix, iy, p := float64(i/l.ny), float64(i%l.ny), l.positions[trace]
		if !(math.Hypot(origin[0]+ix*u[0]+iy*v[0]-p[0], origin[1]+ix*u[1]+iy*v[1]-p[1]) < cell/4) {
			return false
		}
	}
	return true
}
