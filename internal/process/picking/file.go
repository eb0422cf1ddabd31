package picking

import (
	"math"
	"path/filepath"
	"slices"
	"strings"

	"skipless/internal/dsp"
	"skipless/internal/fault"
	"skipless/internal/grid"
	"skipless/internal/textfile"
)

// A row is one line of a picks file. What it does not give is NaN.
type row struct {
	line             int
	shot, channel    float64
	source, receiver grid.Point
	time, error      float64
	// trigger is how late the shot's record is, and polarity is -1 for a reversed trace.
	trigger, polarity float64
}

// blankRow gives nothing.
func blankRow(line int) row {
	none := math.NaN()
	nowhere := grid.Point{none, none, none}
	return row{line: line, shot: none, channel: none, source: nowhere, receiver: nowhere, time: none, error: none, trigger: none, polarity: none}
}

// picked is false for a trace with no pick, which pickers mark by an empty cell or a negative time.
func (r row) picked() bool { return r.time >= 0 }

// A file is a picks file, read but not yet matched with a survey.
type file struct {
	path string
	rows []row
	// These say which columns it has.
	numbers, positions, ys, triggers, polarities bool
}

var columns = []textfile.Column{
	{Name: "shot", Aliases: []string{"record", "ffid", "fldr", "shot number", "record number"}},
	{Name: "channel", Aliases: []string{"chan", "tracf", "trace", "channel number"}},
	{Name: "sx", Aliases: []string{"source x", "shot x", "xs"}, Unit: "m"},
	{Name: "sy", Aliases: []string{"source y", "shot y", "ys"}, Unit: "m"},
	{Name: "sz", Aliases: []string{"source z", "shot z", "zs", "source depth", "shot depth", "sdepth"}, Unit: "m"},
	{Name: "s_elevation", Aliases: []string{"source elevation", "shot elevation", "selev"}, Unit: "m"},
	{Name: "gx", Aliases: []string{"receiver x", "geophone x", "rx", "xr"}, Unit: "m"},
	{Name: "gy", Aliases: []string{"receiver y", "geophone y", "ry", "yr"}, Unit: "m"},
	{Name: "gz", Aliases: []string{"receiver z", "geophone z", "rz", "zr", "receiver depth", "geophone depth"}, Unit: "m"},
	{Name: "g_elevation", Aliases: []string{"receiver elevation", "geophone elevation", "gelev", "relev"}, Unit: "m"},
	{Name: "time", Aliases: []string{"t", "pick", "first break", "travel time", "seconds"}, Unit: "s"},
	{Name: "error", Aliases: []string{"err", "sigma", "uncertainty", "std"}, Unit: "s"},
	{Name: "trigger", Unit: "s"},
	{Name: "polarity"},
}

// readFile reads a table of picks, or pyGIMLi's format if the name ends in .sgt.
func readFile(path string, threeD bool) (*file, error) {
	if strings.EqualFold(filepath.Ext(path), ".sgt") {
		return readSGT(path, threeD)
	}
	table, err := textfile.ReadTable(path, columns, []string{"sx", "gx", "time"})
	if err != nil {
		return nil, err
	}
	has := func(names ...string) bool {
		return !slices.ContainsFunc(names, func(name string) bool { return table.Numbers[name] == nil })
	}
	f := &file{
		path: path, numbers: has("shot", "channel"), positions: has("sx", "gx"), ys: has("sy", "gy"), triggers: has("trigger"), polarities: has("polarity"),
	}
	if !has("time") || !f.numbers && !f.positions {
		return nil, fault.Input("%s: picks need the columns sx, gx and time; or, unless the survey is reciprocal, shot, channel and time", path)
	}
	for i, line := range table.Lines {
		cell := func(name string) float64 {
			if !has(name) {
				return math.NaN()
			}
			return table.Numbers[name][i]
		}
		position := func(end string) grid.Point {
			if has(end + "z") {
				return grid.Point{cell(end + "x"), cell(end + "y"), cell(end + "z")}
			}
			return grid.Point{cell(end + "x"), cell(end + "y"), -cell(end + "_elevation")}
		}
		f.rows = append(f.rows, row{
			line: line, shot: cell("shot"), channel: cell("channel"), source: position("s"), receiver: position("g"),
			time: cell("time"), error: cell("error"), trigger: cell("trigger"), polarity: cell("polarity"),
		})
	}
	return f, nil
}

// checkValues refuses what no record that ends at this time could give.
func (f *file) checkValues(end float64) error {
	var times, errors []float64
	for _, r := range f.rows {
		switch {
		case r.time > end:
			return fault.Input(`%s, line %d: the pick at %g s is after the records end, at %g s; if the times are in milliseconds, head the column "time (ms)"`,
				f.path, r.line, r.time, end)
		case math.Abs(r.trigger) > end:
			return fault.Input(`%s, line %d: a trigger error of %g s is longer than the records; if it is in milliseconds, head the column "trigger (ms)"`,
				f.path, r.line, r.trigger)
		case math.Abs(r.polarity) != 1 && !math.IsNaN(r.polarity):
			return fault.Input("%s, line %d: the polarity is %g; write 1, or -1 for a reversed trace", f.path, r.line, r.polarity)
		case r.picked() && (r.error < 0 || math.IsInf(r.error, 0)):
			return fault.Input("%s, line %d: the error is %g; give the pick's standard deviation, or leave it empty", f.path, r.line, r.error)
		case r.picked():
			times, errors = append(times, r.time), append(errors, r.error)
		}
	}
	if len(times) == 0 {
		return fault.Input("%s holds no pick with a time of 0 or more", f.path)
	}
	if usual := dsp.Median(known(errors)); usual > slices.Max(times) {
		return fault.Input(`%s: the errors, about %g s, are larger than every time; if they are in milliseconds, head the column "error (ms)"`, f.path, usual)
	}
	return nil
}
