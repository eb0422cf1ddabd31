package modelio

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"skipless/internal/grid"
)

// maxSkew is the tangent of 2°, within which a line counts as following the map's x, as a survey does.
const maxSkew = 0.035

// maxStray is the part of its length by which a crooked line may leave the straight one.
const maxStray = 0.1

// orderLine puts the columns of a 2D model in the order of their coordinates:
// from the first of the ends to the second if the model lies there, and otherwise
// by rising x if it follows the map's x. Any other keeps the file's order.
func (l *lattice) orderLine(ends *[2][2]float64) {
	if l.offsets || l.nx < 2 {
		return
	}
	onAxis := func(axis int) func(p, q position) int {
		return func(p, q position) int { return cmp.Compare(p[axis], q[axis]) }
	}
	extent := func(axis int) float64 {
		return slices.MaxFunc(l.positions, onAxis(axis))[axis] - slices.MinFunc(l.positions, onAxis(axis))[axis]
	}
	direction := position{1, 0}
	onLine := ends != nil && l.liesAlong(*ends)
	if onLine {
		direction = position{ends[1][0] - ends[0][0], ends[1][1] - ends[0][1]}
	} else if !(extent(grid.Y) < maxSkew*extent(grid.X)) {
		return
	}
	along := func(i, j int) int { return cmp.Compare(l.positions[i].dot(direction), l.positions[j].dot(direction)) }
	ordered := slices.SortedStableFunc(slices.Values(l.traces), along)
	switch backwards := slices.IsSortedFunc(l.traces, func(i, j int) int { return along(j, i) }); {
	case slices.Equal(ordered, l.traces):
	case backwards:
		// Rounded coordinates may repeat, and those columns turn round too.
		slices.Reverse(l.traces)
		l.warnings = append(l.warnings, "its traces run against x, so they are turned round to stand at their coordinates")
	case len(slices.CompactFunc(slices.Clone(ordered), func(i, j int) bool { return along(i, j) == 0 })) == len(ordered):
		l.traces = ordered
		l.warnings = append(l.warnings, "its traces are not in the order of their coordinates, and are sorted")
	default:
		return // Coordinates that repeat and go back and forth are not those of columns.
	}
	if onLine {
		l.doubtEnds(*ends)
	}
	if !l.regular() {
		l.doubtSpacing()
	}
}

// liesAlong reports whether the columns have map coordinates that overlap a line and follow it.
func (l *lattice) liesAlong(ends [2][2]float64) bool {
	// A model written here has the job's own x, not the map's.
	if l.own {
		return false
	}
	line := position{ends[1][0] - ends[0][0], ends[1][1] - ends[0][1]}
	length := math.Hypot(line[0], line[1])
	low, high := math.Inf(1), math.Inf(-1)
	for _, p := range l.positions {
		from := position{p[0]*l.unit - ends[0][0], p[1]*l.unit - ends[0][1]}
		if math.Abs(from[0]*line[1]-from[1]*line[0])/length > maxStray*length {
			return false
		}
		low, high = min(low, from.dot(line)/length), max(high, from.dot(line)/length)
	}
	return min(high, length)-max(low, 0) > length/2
}

// doubtEnds warns where the job's line would move the columns from their coordinates.
func (l *lattice) doubtEnds(ends [2][2]float64) {
	first, step := l.at(0, 0), l.step(grid.X)
	moved := math.Hypot(first[0]*l.unit-ends[0][0], first[1]*l.unit-ends[0][1])
	if moved > math.Hypot(step[0], step[1])*l.unit {
		last := l.at(l.nx-1, 0)
		l.warnings = append(l.warnings, fmt.Sprintf("[model] line puts its first column %.4g m from its coordinates; by those, line = [[%.2f, %.2f], [%.2f, %.2f]]",
			moved, first[0]*l.unit, first[1]*l.unit, last[0]*l.unit, last[1]*l.unit))
	}
}

// doubtSpacing warns of gaps, which a grid of one spacing closes. Coordinates
// that are rounded to whole units may be off by one of those.
func (l *lattice) doubtSpacing() {
	origin, step := l.at(0, 0), l.step(grid.X)
	cell, farthest := math.Hypot(step[0], step[1]), 0.0
	for i, trace := range l.traces {
		p := l.positions[trace]
		farthest = max(farthest, math.Abs(math.Hypot(p[0]-origin[0], p[1]-origin[1])-float64(i)*cell))
	}
	if farthest > max(cell/4, 1) {
		l.warnings = append(l.warnings, fmt.Sprintf("its columns are not evenly spaced, and an even grid moves some by %.4g m; resample it to one spacing", farthest*l.unit))
	}
}
