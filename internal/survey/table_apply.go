package survey

import (
	"math"
	"path/filepath"
	"slices"

	"skipless/internal/dsp"
	"skipless/internal/fault"
	"skipless/internal/grid"
)

// applyTable replaces header values with those of the geometry table. What the
// table leaves out stays as the headers have it.
func (b *builder) applyTable() error {
	g := b.table
	if g == nil {
		return nil
	}
	index, err := g.indexRows(b.indexedFiles())
	if err != nil {
		return err
	}
	for _, e := range bothEnds {
		b.dropReplacedHeights(e)
	}
	before := b.sample()
	used := make([]bool, len(g.Lines))
	var rows []int
	for i := range b.traces {
		rows = index.appendRows(rows[:0], &b.traces[i])
		for _, row := range rows {
			used[row] = true
		}
		if err := b.applyRows(&b.traces[i], rows); err != nil {
			return err
		}
	}
	b.dropReplacedCoordinates(before)
	for _, e := range bothEnds {
		b.dropRepeatedDepths(e)
	}
	if g.Ignored != nil {
		b.warn("the columns %q of %s are not used; if one is a position, name it as docs/geometry.md does", g.Ignored, filepath.Base(g.path))
	}
	if row := slices.Index(used, false); row >= 0 {
		b.warn("some rows of %s match no trace in use, the first on line %d", filepath.Base(g.path), g.Lines[row])
	}
	return nil
}

// dropReplacedHeights forgets header elevations that a column of depths replaces.
// A depth is measured from the headers' ground, but at sea the elevation header
// holds the depth itself, and a z or a negative depth is measured from the datum.
func (b *builder) dropReplacedHeights(e end) {
	g, name := b.table, filepath.Base(b.table.path)
	if g.has(e.key("z")) {
		b.warn("the %s z of %s is taken as a depth below z = 0; if it is a height, head the column %[1]s_elevation, and otherwise %[1]s_depth", e, name)
	}
	if g.has(e.key("elevation")) || !g.hasHeight(e) {
		return
	}
	fromDatum := g.has(e.key("z")) || slices.ContainsFunc(g.Numbers[e.key("depth")], func(depth float64) bool { return depth < 0 })
	holeInGround := func(t *trace) bool {
		return e.elevation(t) != 0 && *e.burial(t) != 0 && *e.burial(t) != -e.elevation(t)
	}
	if !fromDatum && (b.aboveDatum(e) || b.any(holeInGround)) {
		return
	}
	if !fromDatum && b.any(func(t *trace) bool { return math.Abs(e.elevation(t)-e.elevation(&b.traces[0])) > leastJump }) {
		b.warn("the headers' %s elevations are all below z = 0, so they are taken as depths, which those of %s replace; "+
			"if they are the ground, add a column %[1]s_elevation", e, name)
	}
	for i := range b.traces {
		e.position(&b.traces[i])[grid.Z] = 0
	}
}

// dropRepeatedDepths forgets header elevations that only repeat a column of depths,
// as those of a writer that takes z as downwards do.
func (b *builder) dropRepeatedDepths(e end) {
	if !b.table.has(e.key("depth")) || b.table.has(e.key("elevation")) ||
		b.any(func(t *trace) bool { return math.Abs(e.elevation(t)-*e.burial(t)) > 0.5 }) { // Headers may hold whole metres.
		return
	}
	for i := range b.traces {
		e.position(&b.traces[i])[grid.Z] = 0
	}
}

// dropReplacedCoordinates forgets header coordinates that cannot go with the
// table's. before is a sample of the traces as the headers had them.
func (b *builder) dropReplacedCoordinates(before []trace) {
	g := b.table
	forget := func(e end, axes ...int) {
		for i := range b.traces {
			for _, axis := range axes {
				e.position(&b.traces[i])[axis] = 0
			}
		}
	}
	if g.hasEveryX() && !g.hasAnyY() && !b.sameX(before) {
		if b.any(func(t *trace) bool {
			return t.source[grid.Y] != b.traces[0].source[grid.Y] || t.receiver[grid.Y] != b.traces[0].receiver[grid.Y]
		}) {
			b.warn("the x of %s is not that of the headers, so it is taken as the distance along a line and the headers' y is not used; "+
				"for positions on a map, add source_y and receiver_y", filepath.Base(g.path))
		}
		forget(sourceEnd, grid.Y)
		forget(receiverEnd, grid.Y)
	}
	// The table's offsets place whichever end it does not.
	if !g.has("offset") || !g.has("source_x") && b.offsetsAgree((*trace).mapOffset) {
		return
	}
	if !g.has("receiver_x") && (g.has("source_x") || b.any(func(t *trace) bool { return onMap(t.source) })) {
		forget(receiverEnd, grid.X, grid.Y)
	} else if !g.has("source_x") {
		forget(sourceEnd, grid.X, grid.Y)
	}
}

// sameX reports whether the table only corrects the x of the headers, by a small
// part of the survey's length.
func (b *builder) sameX(before []trace) bool {
	var moves []float64
	var length box
	for i, t := range b.sample() {
		moves = append(moves, math.Abs(t.source[grid.X]-before[i].source[grid.X]))
		length.add(grid.Point{t.source[grid.X]})
		if b.table.has("receiver_x") {
			moves = append(moves, math.Abs(t.receiver[grid.X]-before[i].receiver[grid.X]))
			length.add(grid.Point{t.receiver[grid.X]})
		}
	}
	return dsp.Quantile(moves, 0.75) <= length.size()/10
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

func (b *builder) applyRows(t *trace, rows []int) error {
	for _, each := range tableTargets {
		if !b.table.has(each.column) {
			continue
		}
		value, err := b.tableValue(t, rows, each.column)
		if err != nil {
			return err
		}
		*each.target(t) = each.sign * value
	}
	for _, row := range rows {
		if record := b.table.cell("record", row); !math.IsNaN(record) {
			t.record = int32(record)
		}
		if channel := b.table.cell("channel", row); !math.IsNaN(channel) {
			t.channel = int32(channel)
		}
	}
	return nil
}

// tableValue returns what a trace's rows give in a column. One must, and all must agree.
func (b *builder) tableValue(t *trace, rows []int, column string) (float64, error) {
	g, found := b.table, math.NaN()
	for _, row := range rows {
		cell := g.cell(column, row)
		if math.IsNaN(cell) {
			continue
		}
		if !math.IsNaN(found) && cell != found {
			return 0, fault.Input("%s, line %d: %s is %g, but another row gives %g for %s; remove one", g.path, g.Lines[row], column, cell, found, b.where(t))
		}
		found = cell
	}
	if math.IsNaN(found) {
		return 0, fault.Input("%s gives no %s for %s (record %d, channel %d); add a row for it", g.path, column, b.where(t), t.record, t.channel)
	}
	return found, nil
}
