package process

import (
	"cmp"
	"math"
	"slices"

	"skipless/internal/fault"
	"skipless/internal/gather"
	"skipless/internal/grid"
	"skipless/internal/survey"
	"skipless/internal/textfile"
)

// A pickTable holds the first breaks of a file, which names its traces either
// by record and channel number or by position.
type pickTable struct {
	byNumber map[[2]int]float64
	bySource []sourcePicks
	hasY     bool
}

type sourcePicks struct {
	source    grid.Point
	receivers []grid.Point
	times     []float64
}

var pickColumns = []textfile.Column{
	{Name: "shot", Aliases: []string{"record", "ffid", "fldr"}},
	{Name: "channel", Aliases: []string{"chan", "tracf", "trace"}},
	{Name: "sx", Aliases: []string{"source_x", "shot_x", "xs"}, Unit: "m"},
	{Name: "sy", Aliases: []string{"source_y", "shot_y", "ys"}, Unit: "m"},
	{Name: "gx", Aliases: []string{"receiver_x", "geophone_x", "rx", "xr"}, Unit: "m"},
	{Name: "gy", Aliases: []string{"receiver_y", "geophone_y", "ry", "yr"}, Unit: "m"},
	{Name: "time", Aliases: []string{"t", "pick", "first_break", "traveltime"}, Unit: "s"},
}

// readPicks reads a table of first breaks. Times must come before `end`.
func readPicks(path string, reciprocal bool, end float64) (*pickTable, error) {
	table, err := textfile.ReadTable(path, pickColumns, []string{"sx", "gx", "time"})
	if err != nil {
		return nil, err
	}
	column := table.Numbers
	keys := []string{"sx", "gx"}
	p := &pickTable{}
	switch {
	case column["time"] != nil && column["shot"] != nil && column["channel"] != nil && !reciprocal:
		keys, p.byNumber = []string{"shot", "channel"}, map[[2]int]float64{}
	case column["time"] == nil || column["sx"] == nil || column["gx"] == nil:
		return nil, fault.Input("%s: picks need the columns sx, gx and time; or, unless the survey is reciprocal, shot, channel and time", path)
	case column["sy"] != nil && column["gy"] != nil:
		keys, p.hasY = append(keys, "sy", "gy"), true
	}
	seen, sources := map[[4]float64]int{}, map[grid.Point]int{}
	for row, time := range column["time"] {
		// Pickers mark a trace with no pick by an empty cell or a negative time.
		if !(time >= 0) {
			continue
		}
		line := table.Lines[row]
		if time > end {
			return nil, fault.Input(`%s, line %d: the pick at %g s is after the records end, at %g s; if the times are in milliseconds, head the column "time (ms)"`,
				path, line, time, end)
		}
		var key [4]float64
		for i, name := range keys {
			key[i] = column[name][row]
			if math.IsNaN(key[i]) {
				return nil, fault.Input("%s, line %d has a time but no %s; fill it in or remove the line", path, line, name)
			}
		}
		if earlier, twice := seen[key]; twice && column["time"][earlier] != time {
			return nil, fault.Input("%s, lines %d and %d give different times for one trace; remove one", path, table.Lines[earlier], line)
		}
		seen[key] = row
		if p.byNumber != nil {
			p.byNumber[[2]int{int(key[0]), int(key[1])}] = time
			continue
		}
		source, receiver := grid.Point{key[0], key[2]}, grid.Point{key[1], key[3]}
		if reciprocal {
			source, receiver = receiver, source
		}
		if _, known := sources[source]; !known {
			sources[source] = len(p.bySource)
			p.bySource = append(p.bySource, sourcePicks{source: source})
		}
		picks := &p.bySource[sources[source]]
		picks.receivers, picks.times = append(picks.receivers, receiver), append(picks.times, time)
	}
	if len(seen) == 0 {
		return nil, fault.Input("%s holds no pick with a time of 0 or more", path)
	}
	return p, nil
}

// forShot returns each trace's first break. Gaps between picks are filled along
// each line; beyond the outermost picks it is NaN.
func (p *pickTable) forShot(s survey.Shot) []float64 {
	offsets := s.Offsets()
	times := slices.Repeat([]float64{math.NaN()}, len(offsets))
	var known [][2]float64 // offset, time
	for r, channel := range s.Channels {
		if time, ok := p.byNumber[[2]int{s.ID, channel}]; ok {
			times[r], known = time, append(known, [2]float64{offsets[r], time})
		}
	}
	tolerance := p.tolerance(s)
	if i := p.nearest(s.Source, len(p.bySource), func(i int) grid.Point { return p.bySource[i].source }, tolerance); i >= 0 {
		picks := p.bySource[i]
		for j, offset := range (survey.Shot{Source: picks.source, Receivers: picks.receivers}).Offsets() {
			known = append(known, [2]float64{offset, picks.times[j]})
		}
		for r, position := range s.Receivers {
			if j := p.nearest(position, len(picks.times), func(j int) grid.Point { return picks.receivers[j] }, tolerance); j >= 0 {
				times[r] = picks.times[j]
			}
		}
	}
	if s.Lines == nil {
		fillGaps(times, offsets, known)
		return times
	}
	for first, end := range gather.Runs(s.Lines, len(times)) {
		known = known[:0]
		for r := first; r < end; r++ {
			if !math.IsNaN(times[r]) {
				known = append(known, [2]float64{offsets[r], times[r]})
			}
		}
		fillGaps(times[first:end], offsets[first:end], known)
	}
	return times
}

// fillGaps interpolates the missing times of one line from pairs of offset and time.
func fillGaps(times, offsets []float64, known [][2]float64) {
	slices.SortStableFunc(known, func(a, b [2]float64) int { return cmp.Compare(a[0], b[0]) })
	known = slices.CompactFunc(known, func(a, b [2]float64) bool { return a[0] == b[0] })
	for r, offset := range offsets {
		if math.IsNaN(times[r]) && len(known) > 0 && within(offset, known[0][0], known[len(known)-1][0]) {
			times[r] = interpolate(known, offset)
		}
	}
}

// tolerance is how far a pick may lie from its trace: a quarter of the usual
// distance between receivers.
func (p *pickTable) tolerance(s survey.Shot) float64 {
	var gaps []float64
	for r := 1; r < len(s.Receivers); r++ {
		if gap := p.apart(s.Receivers[r-1], s.Receivers[r]); gap > 0 {
			gaps = append(gaps, gap)
		}
	}
	if len(gaps) == 0 {
		return 0.5
	}
	slices.Sort(gaps)
	return gaps[len(gaps)/2] / 4
}

// nearest returns which of `count` positions is nearest, or -1 if none is within the tolerance.
func (p *pickTable) nearest(to grid.Point, count int, position func(int) grid.Point, tolerance float64) int {
	best := -1
	for i := range count {
		if distance := p.apart(to, position(i)); distance <= tolerance {
			best, tolerance = i, distance
		}
	}
	return best
}

func (p *pickTable) apart(a, b grid.Point) float64 {
	if !p.hasY {
		return math.Abs(a[grid.X] - b[grid.X])
	}
	return math.Hypot(a[grid.X]-b[grid.X], a[grid.Y]-b[grid.Y])
}
