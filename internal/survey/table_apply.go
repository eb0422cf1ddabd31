package survey

import (
	"math"
	"path/filepath"
	"slices"

	"skipless/internal/dsp"
	"skipless/internal/fault"
	"skipless/internal/grid"
)

// tableApplier lays the geometry table over the headers.
type tableApplier struct{ *traceList }

// applyTable replaces header values with those of the geometry table. What the
// table leaves out stays as the headers have it.
func (a *tableApplier) applyTable() error {
	g := a.table
	if g == nil {
		return nil
	}
	index, err := g.indexRows(a.indexedFiles())
	if err != nil {
		return err
	}
	for _, e := range bothEnds {
		a.dropReplacedHeights(e)
	}
	before := a.sample()
	used := make([]bool, len(g.Lines))
	var rows []int
	for i := range a.traces {
		rows = index.appendRows(rows[:0], &a.traces[i])
		for _, row := range rows {
			used[row] = true
		}
		if err := a.applyRows(&a.traces[i], rows); err != nil {
			return err
		}
	}
	a.dropReplacedCoordinates(before)
	for _, e := range bothEnds {
		a.dropRepeatedDepths(e)
	}
	if g.Ignored != nil {
		a.warn("the columns %q of %s are not used; if one is a position, name it as docs/geometry.md does", g.Ignored, filepath.Base(g.path))
	}
	if row := slices.Index(used, false); row >= 0 {
		a.warn("some rows of %s match no trace in use, the first on line %d", filepath.Base(g.path), g.Lines[row])
	}
	return nil
}

// dropReplacedHeights forgets header elevations that a column of depths replaces.
// A depth is measured from the headers' ground, but at sea the elevation header
// holds the depth itself, and a z or a negative depth is measured from the datum.
func (a *tableApplier) dropReplacedHeights(e end) {
	g, name := a.table, filepath.Base(a.table.path)
	if g.has(e.key("z")) {
		a.warn("the %s z of %s is taken as a depth below z = 0; if it is a height, head the column %[1]s_elevation, and otherwise %[1]s_depth", e, name)
	}
	if g.has(e.key("elevation")) || !g.hasHeight(e) {
		return
	}
	fromDatum := g.has(e.key("z")) || slices.ContainsFunc(g.Numbers[e.key("depth")], func(depth float64) bool { return depth < 0 })
	holeInGround := func(t *trace) bool {
		return e.elevation(t) != 0 && *e.burial(t) != 0 && *e.burial(t) != -e.elevation(t)
	}
	if !fromDatum && (a.aboveDatum(e) || a.any(holeInGround)) {
		return
	}
	if !fromDatum && a.any(func(t *trace) bool { return math.Abs(e.elevation(t)-e.elevation(&a.traces[0])) > leastJump }) {
		a.warn("the headers' %s elevations are all below z = 0, so they are taken as depths, which those of %s replace; "+
			"if they are the ground, add a column %[1]s_elevation", e, name)
	}
	for i := range a.traces {
		e.position(&a.traces[i])[grid.Z] = 0
	}
}

// dropRepeatedDepths forgets header elevations that only repeat a column of depths,
// as those of a writer that takes z as downwards do.
func (a *tableApplier) dropRepeatedDepths(e end) {
	const rounding = 0.5 // Headers may hold whole metres.
	if !a.table.has(e.key("depth")) || a.table.has(e.key("elevation")) ||
		a.any(func(t *trace) bool { return math.Abs(e.elevation(t)-*e.burial(t)) > rounding }) {
		return
	}
	for i := range a.traces {
		e.position(&a.traces[i])[grid.Z] = 0
	}
}

// dropReplacedCoordinates forgets header coordinates that cannot go with the
// table's. before is a sample of the traces as the headers had them.
func (a *tableApplier) dropReplacedCoordinates(before []trace) {
	g := a.table
	forget := func(e end, axes ...int) {
		for i := range a.traces {
			for _, axis := range axes {
				e.position(&a.traces[i])[axis] = 0
			}
		}
	}
	if g.hasEveryX() && !g.hasAnyY() && !a.sameX(before) {
		if a.any(func(t *trace) bool {
			return t.source[grid.Y] != a.traces[0].source[grid.Y] || t.receiver[grid.Y] != a.traces[0].receiver[grid.Y]
		}) {
			a.warn("the x of %s is not that of the headers, so it is taken as the distance along a line and the headers' y is not used; "+
				"for positions on a map, add source_y and receiver_y", filepath.Base(g.path))
		}
		forget(sourceEnd, grid.Y)
		forget(receiverEnd, grid.Y)
	}
	// The table's offsets place whichever end it does not.
	if !g.has("offset") || !g.has("source_x") && a.offsetsAgree((*trace).mapOffset) {
		return
	}
	if !g.has("receiver_x") && (g.has("source_x") || a.any(func(t *trace) bool { return onMap(t.source) })) {
		forget(receiverEnd, grid.X, grid.Y)
	} else if !g.has("source_x") {
		forget(sourceEnd, grid.X, grid.Y)
	}
}

// sameX reports whether the table only corrects the x of the headers, by a small
// part of the survey's length.
func (a *tableApplier) sameX(before []trace) bool {
	var moves []float64
	var length box
	for i, t := range a.sample() {
		moves = append(moves, math.Abs(t.source[grid.X]-before[i].source[grid.X]))
		length.add(grid.Point{t.source[grid.X]})
		if a.table.has("receiver_x") {
			moves = append(moves, math.Abs(t.receiver[grid.X]-before[i].receiver[grid.X]))
			length.add(grid.Point{t.receiver[grid.X]})
		}
	}
	const mostStations, smallPart = 0.75, 0.1
	return dsp.Quantile(moves, mostStations) <= smallPart*length.size()
}

// tableTargets says where each column of values goes. An elevation changes sign.
var tableTargets = []struct {
	column string
	sign   float64
	target func(*trace) *float64
}{
	{column: "source_x", sign: 1, target: func(t *trace) *float64 { return &t.source[grid.X] }},
	{column: "source_y", sign: 1, target: func(t *trace) *float64 { return &t.source[grid.Y] }},
	{column: "source_elevation", sign: -1, target: func(t *trace) *float64 { return &t.source[grid.Z] }},
	{column: "source_depth", sign: 1, target: sourceEnd.burial},
	{column: "source_z", sign: 1, target: sourceEnd.burial},
	{column: "receiver_x", sign: 1, target: func(t *trace) *float64 { return &t.receiver[grid.X] }},
	{column: "receiver_y", sign: 1, target: func(t *trace) *float64 { return &t.receiver[grid.Y] }},
	{column: "receiver_elevation", sign: -1, target: func(t *trace) *float64 { return &t.receiver[grid.Z] }},
	{column: "receiver_depth", sign: 1, target: receiverEnd.burial},
	{column: "receiver_z", sign: 1, target: receiverEnd.burial},
	{column: "offset", sign: 1, target: func(t *trace) *float64 { return &t.offset }},
}

func (a *tableApplier) applyRows(t *trace, rows []int) error {
	for _, each := range tableTargets {
		if !a.table.has(each.column) {
			continue
		}
		value, err := a.tableValue(t, rows, each.column)
		if err != nil {
			return err
		}
		*each.target(t) = each.sign * value
	}
	for _, row := range rows {
		if record := a.table.cell("record", row); !math.IsNaN(record) {
			t.record = int32(record)
		}
		if channel := a.table.cell("channel", row); !math.IsNaN(channel) {
			t.channel = int32(channel)
		}
	}
	return nil
}

// tableValue returns what a trace's rows give in a column. One must, and all must agree.
func (a *tableApplier) tableValue(t *trace, rows []int, column string) (float64, error) {
	g, found := a.table, math.NaN()
	for _, row := range rows {
		cell := g.cell(column, row)
		if math.IsNaN(cell) {
			continue
		}
		if !math.IsNaN(found) && cell != found {
			return 0, fault.Input("%s, line %d: %s is %g, but another row gives %g for %s; remove one", g.path, g.Lines[row], column, cell, found, a.where(t))
		}
		found = cell
	}
	if math.IsNaN(found) {
		return 0, fault.Input("%s gives no %s for %s (record %d, channel %d); add a row for it", g.path, column, a.where(t), t.record, t.channel)
	}
	return found, nil
}
