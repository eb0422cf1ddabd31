package survey

import (
	"math"
	"path/filepath"
	"slices"
	"strings"

	"skipless/internal/fault"
	"skipless/internal/grid"
	"skipless/internal/textfile"
)

// tableKeys choose the traces that a row applies to.
var tableKeys = []textfile.Column{
	{Name: "file", Aliases: []string{"file name"}, Text: true},
	{Name: "trace", Aliases: []string{"trace number", "tracl"}},
	{Name: "record", Aliases: []string{"record number", "shot", "shot number", "ffid", "fldr"}},
	{Name: "channel", Aliases: []string{"channel number", "chan", "tracf"}},
}

// tableValues are what a row can say about those traces.
var tableValues = []textfile.Column{
	{Name: "source_x", Aliases: []string{"sx", "shot x", "src x"}, Unit: "m"},
	{Name: "source_y", Aliases: []string{"sy", "shot y", "src y"}, Unit: "m"},
	{Name: "source_depth", Aliases: []string{"sdepth", "sz", "source z", "shot depth"}, Unit: "m"},
	{Name: "source_elevation", Aliases: []string{"selev", "shot elevation"}, Unit: "m"},
	{Name: "receiver_x", Aliases: []string{"gx", "rx", "group x", "rec x"}, Unit: "m"},
	{Name: "receiver_y", Aliases: []string{"gy", "ry", "group y", "rec y"}, Unit: "m"},
	{Name: "receiver_depth", Aliases: []string{"gz", "rz", "receiver z"}, Unit: "m"},
	{Name: "receiver_elevation", Aliases: []string{"gelev", "relev", "group elevation"}, Unit: "m"},
	{Name: "offset", Unit: "m"},
}

// geometryTable is the file that [data] geometry names. A nil table has no columns.
type geometryTable struct {
	*textfile.Table
	path string
}

func readGeometryTable(path string) (*geometryTable, error) {
	read, err := readPositionTable(path, slices.Concat(tableKeys, tableValues))
	if err != nil {
		return nil, err
	}
	table := &geometryTable{read, path}
	if !slices.ContainsFunc(tableValues, func(c textfile.Column) bool { return table.has(c.Name) }) {
		return nil, fault.Input("%s has no column of positions; name one source_x, receiver_x, offset, source_depth or receiver_depth", path)
	}
	return table, nil
}

func (g *geometryTable) has(column string) bool { return g != nil && g.Numbers[column] != nil }

// cell is NaN where the column or the value is missing.
func (g *geometryTable) cell(column string, row int) float64 {
	if !g.has(column) {
		return math.NaN()
	}
	return g.Numbers[column][row]
}

// rowKey says which traces a row applies to. A part that is unset matches all.
type rowKey struct {
	file    string
	numbers [3]int64 // trace, record and channel
}

const unset = math.MinInt64

// masked keeps the parts of k that pattern sets.
func (k rowKey) masked(pattern rowKey) rowKey {
	if pattern.file == "" {
		k.file = ""
	}
	for i, number := range pattern.numbers {
		if number == unset {
			k.numbers[i] = unset
		}
	}
	return k
}

// rowsByKey indexes the rows, and lists the patterns of keys that they use.
func (g *geometryTable) rowsByKey(traces int) (rows map[rowKey]int, patterns []rowKey, err error) {
	keyed := g.Text["file"] != nil || g.has("trace") || g.has("record") || g.has("channel")
	if !keyed && len(g.Lines) != traces {
		return nil, nil, fault.Input("%s has %d rows for %d traces; give one row a trace, or add a record, channel, trace or file column to say which traces a row is for",
			g.path, len(g.Lines), traces)
	}
	rows = map[rowKey]int{}
	for row, line := range g.Lines {
		key := rowKey{numbers: [3]int64{unset, unset, unset}}
		if files := g.Text["file"]; files != nil && files[row] != "" {
			key.file = fileKey(files[row])
		}
		for i, column := range tableKeys[1:] {
			number := g.cell(column.Name, row)
			if math.IsNaN(number) {
				continue
			}
			if number != math.Trunc(number) || math.Abs(number) > math.MaxInt32 {
				return nil, nil, fault.Input("%s, line %d: %s %g is not a whole number that a header can hold", g.path, line, column.Name, number)
			}
			key.numbers[i] = int64(number)
		}
		if !keyed {
			key.numbers[0] = int64(row + 1)
		}
		// A row that names its trace gives it a record and channel.
		if key.numbers[0] != unset {
			key.numbers[1], key.numbers[2] = unset, unset
		}
		if earlier, repeated := rows[key]; repeated {
			return nil, nil, fault.Input("%s: lines %d and %d are for the same traces; remove one, or add a channel or trace column to tell them apart",
				g.path, g.Lines[earlier], line)
		}
		rows[key] = row
		if pattern := (rowKey{file: "*"}).masked(key); !slices.Contains(patterns, pattern) {
			patterns = append(patterns, pattern)
		}
	}
	return rows, patterns, nil
}

// fileKey matches a file by its name alone, as Windows or Unix would write it.
func fileKey(path string) string {
	return strings.ToLower(filepath.Base(strings.ReplaceAll(path, `\`, "/")))
}

// applyTable replaces header values with those of the geometry table.
func (b *builder) applyTable() error {
	g := b.table
	if g == nil {
		return nil
	}
	starts := traceStarts(b.indexedFiles())
	rows, patterns, err := g.rowsByKey(starts[len(b.files)])
	if err != nil {
		return err
	}
	names := make([]string, len(b.files))
	for i, file := range b.files {
		names[i] = fileKey(file.Path)
	}
	used := make([]bool, len(g.Lines))
	var matching []int
	for i := range b.traces {
		t := &b.traces[i]
		matching = matching[:0]
		for _, pattern := range patterns {
			key := rowKey{names[t.file], [3]int64{int64(t.number) + 1, int64(t.record), int64(t.channel)}}
			if pattern.file == "" {
				key.numbers[0] += int64(starts[t.file])
			}
			if row, found := rows[key.masked(pattern)]; found {
				matching, used[row] = append(matching, row), true
			}
		}
		if err := b.applyRows(t, matching); err != nil {
			return err
		}
	}
	if g.Ignored != nil {
		b.warn("the columns %q of %s are not used; if one is a position, name it as docs/geometry.md does", g.Ignored, filepath.Base(g.path))
	}
	if row := slices.Index(used, false); row >= 0 {
		b.warn("some rows of %s match no trace in use, the first on line %d", filepath.Base(g.path), g.Lines[row])
	}
	return nil
}

func (b *builder) applyRows(t *trace, rows []int) error {
	g := b.table
	var failure error
	// value is 0 for a column that the table lacks.
	value := func(column string) float64 {
		found := math.NaN()
		for _, row := range rows {
			cell := g.cell(column, row)
			if !math.IsNaN(cell) && !math.IsNaN(found) && cell != found {
				failure = fault.Input("%s, line %d: %s is %g, but another row gives %g for %s; remove one", g.path, g.Lines[row], column, cell, found, b.where(t))
			} else if !math.IsNaN(cell) {
				found = cell
			}
		}
		if !math.IsNaN(found) {
			return found
		}
		if g.has(column) && failure == nil {
			failure = fault.Input("%s gives no %s for %s (record %d, channel %d); add a row for it", g.path, column, b.where(t), t.record, t.channel)
		}
		return 0
	}
	place := func(p *grid.Point, x, y, depth, elevation string) {
		if g.has(x) {
			p[grid.X], p[grid.Y] = value(x), value(y)
		}
		if g.has(depth) || g.has(elevation) {
			p[grid.Z] = value(depth) - value(elevation)
		}
	}
	place(&t.source, "source_x", "source_y", "source_depth", "source_elevation")
	place(&t.receiver, "receiver_x", "receiver_y", "receiver_depth", "receiver_elevation")
	if g.has("source_depth") || g.has("source_elevation") {
		t.burial = 0
	}
	if g.has("offset") {
		t.offset = value("offset")
	}
	for _, row := range rows {
		if record := g.cell("record", row); !math.IsNaN(record) {
			t.record = int32(record)
		}
		if channel := g.cell("channel", row); !math.IsNaN(channel) {
			t.channel = int32(channel)
		}
	}
	return failure
}
