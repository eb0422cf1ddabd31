package survey

import (
	"math"
	"slices"

	"skipless/internal/fault"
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
	{Name: "source_depth", Aliases: []string{"sdepth", "shot depth"}, Unit: "m"},
	{Name: "source_z", Aliases: []string{"sz", "shot z", "src z"}, Unit: "m"},
	{Name: "source_elevation", Aliases: []string{"selev", "shot elevation"}, Unit: "m"},
	{Name: "receiver_x", Aliases: []string{"gx", "rx", "group x", "rec x"}, Unit: "m"},
	{Name: "receiver_y", Aliases: []string{"gy", "ry", "group y", "rec y"}, Unit: "m"},
	{Name: "receiver_depth", Unit: "m"},
	{Name: "receiver_z", Aliases: []string{"gz", "rz", "group z", "rec z"}, Unit: "m"},
	{Name: "receiver_elevation", Aliases: []string{"gelev", "relev", "group elevation"}, Unit: "m"},
	{Name: "offset", Unit: "m"},
}

// geometryTable is the file that [data] geometry names. A nil table has no columns.
type geometryTable struct {
	*textfile.Table
	path string
}

func parseGeometryTable(path, text string) (*geometryTable, error) {
	read, err := textfile.ParseTable(path, text, slices.Concat(tableKeys, tableValues), nil)
	if err != nil {
		return nil, err
	}
	table := &geometryTable{read, path}
	if !slices.ContainsFunc(tableValues, func(c textfile.Column) bool { return table.has(c.Name) }) {
		return nil, fault.Input("%s has no column of positions; name one source_x, receiver_x, offset, source_depth or receiver_depth", path)
	}
	for _, e := range bothEnds {
		if table.has(e.key("z")) && table.has(e.key("depth")) {
			return nil, fault.Input("%s has both %s_z and %[2]s_depth; if z is a height, name it %[2]s_elevation, and otherwise remove one", path, e)
		}
	}
	return table, nil
}

// hasHeight reports whether the table says anything of an end's z.
func (g *geometryTable) hasHeight(e end) bool {
	return g.has(e.key("depth")) || g.has(e.key("elevation")) || g.has(e.key("z"))
}

// hasEveryX reports whether the table places both ends along x.
func (g *geometryTable) hasEveryX() bool {
	return g.has("source_x") && (g.has("receiver_x") || g.has("offset"))
}

func (g *geometryTable) hasAnyY() bool { return g.has("source_y") || g.has("receiver_y") }

func (g *geometryTable) has(column string) bool { return g != nil && g.Numbers[column] != nil }

// cell is NaN where the column or the value is missing.
func (g *geometryTable) cell(column string, row int) float64 {
	if !g.has(column) {
		return math.NaN()
	}
	return g.Numbers[column][row]
}
