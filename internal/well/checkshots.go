package well

import (
	"cmp"
	"math"
	"slices"

	"skipless/internal/fault"
	"skipless/internal/textfile"
)

var checkShotColumns = []textfile.Column{
	{Name: "depth", Aliases: []string{"tvd", "vertical depth", "z"}, Unit: "m"},
	{Name: "md", Aliases: []string{"measured depth"}, Unit: "m"},
	{Name: "tvdss", Unit: "m"},
	{Name: "time", Aliases: []string{"owt", "one way time", "t"}, Unit: "s"},
	{Name: "twt", Aliases: []string{"two way time", "twtt"}, Unit: "s"},
}

// pickError, in seconds, is how far a check shot's time may fall below that of the receiver above it.
const pickError = 0.002

// readCheckShots reads a table of depths and vertical times.
func readCheckShots(path, text string) (m measurements, err error) {
	table, err := textfile.ParseTable(path, text, checkShotColumns, []string{"depth", "time"})
	if err != nil {
		return m, err
	}
	depths, times, passes := table.Numbers["tvdss"], table.Numbers["time"], 1.0
	if depths != nil {
		m.elevation, m.source = new(0.0), "column tvdss"
	}
	for _, name := range []string{"depth", "md"} {
		if depths == nil {
			depths = table.Numbers[name]
		}
	}
	if times == nil {
		times, passes = table.Numbers["twt"], 2
	}
	if depths == nil || times == nil {
		return m, fault.Input("%s needs a column headed depth, and one headed time (one-way) or twt (two-way)", path)
	}
	if len(table.Headings) == 0 {
		m.warn("it has no headings that are known, so its columns are taken as metres and one-way seconds; head them depth, and time or twt")
	}
	if table.Ignored != nil {
		m.warn("the columns %q are not used; the times must already be corrected to the vertical", table.Ignored)
	}
	for row, line := range table.Lines {
		s := sample{depth: depths[row], value: times[row] / passes, line: line}
		if math.IsNaN(s.depth + s.value) {
			return m, fault.Input("%s, line %d lacks its depth or its time; fill it in, or remove the line", path, line)
		}
		m.samples = append(m.samples, s)
	}
	slices.SortStableFunc(m.samples, func(a, b sample) int { return cmp.Compare(a.depth, b.depth) })
	return m, checkTimes(path, m.samples)
}

// checkTimes refuses times that no wave could take.
func checkTimes(path string, samples []sample) error {
	for i, s := range samples[1:] {
		if above := samples[i]; s.value < above.value-pickError {
			return fault.Input("%s, line %d: the time at %g m is less than at %g m, on line %d; correct it, and give depths and times as positive downwards",
				path, s.line, s.depth, above.depth, above.line)
		}
	}
	from, to := samples[0], samples[len(samples)-1]
	if from.depth == to.depth {
		from = sample{}
	}
	if velocity := (to.depth - from.depth) / (to.value - from.value); !(velocity > slowest && velocity < fastest) {
		return fault.Input("%s, line %d: %g s at %g m makes a mean velocity of %.4g m/s; give other units in the headings, as in depth_ft and time_ms",
			path, to.line, to.value, to.depth, velocity)
	}
	return nil
}

// tallestRig, in metres, is the most that a rig's floor stands above the sea or the ground.
const tallestRig = 100.0

// keepCheckShots keeps those between the top and the bottom of the model. Their
// times count from the depths' zero or, if that is up in a rig, from the top.
func (w *Well) keepCheckShots(m *measurements, zero, top, bottom float64) {
	w.TimeZero = max(zero, top)
	inside := slices.DeleteFunc(m.samples, func(s sample) bool { return s.depth <= w.TimeZero || s.depth > bottom })
	start := 0.0
	if top-zero > tallestRig && len(inside) > 0 {
		w.TimeZero, start, inside = inside[0].depth, inside[0].value, inside[1:]
		m.warn("its times start above the model, so they are compared from z = %.6g m down", w.TimeZero)
	}
	for _, s := range inside {
		w.Depths, w.Times = append(w.Depths, float32(s.depth)), append(w.Times, float32(s.value-start))
	}
}
