package picking

import (
	"cmp"
	"math"
	"slices"

	"skipless/internal/dsp"
	"skipless/internal/fault"
	"skipless/internal/grid"
	"skipless/internal/survey"
)

// A match joins a row of a picks file to a shot and, unless it lies between receivers, to one of its traces.
type match struct {
	row
	at Trace
}

const noTrace = -1

// matchByNumber joins the rows to the traces that have their shot and channel numbers.
func (f *file) matchByNumber(shots []survey.Shot) (matches []match, err error) {
	traces, checked := map[[2]float64]Trace{}, map[float64]bool{}
	for s, shot := range shots {
		for r, channel := range shot.Channels {
			traces[[2]float64{float64(shot.ID), float64(channel)}] = Trace{s, r}
		}
	}
	for _, r := range f.rows {
		if err := f.require(r, []string{"shot", "channel"}, r.shot, r.channel); err != nil {
			return nil, err
		}
		if at, found := traces[[2]float64{r.shot, r.channel}]; found {
			matches = append(matches, match{r, at})
		} else if r.picked() && !checked[r.shot] {
			checked[r.shot] = true
			if err := survey.CheckNumber(shots, int(r.shot)); err != nil {
				return nil, fault.Input("%s, line %d: %v", f.path, r.line, err)
			}
		}
	}
	return matches, nil
}

// require refuses a pick that lacks one of the values that name its trace.
func (f *file) require(r row, names []string, values ...float64) error {
	if at := slices.IndexFunc(values, math.IsNaN); at >= 0 && r.picked() {
		return fault.Input("%s, line %d has a time but no %s; fill it in or remove the line", f.path, r.line, names[at])
	}
	return nil
}

// matchByPosition joins the rows to the shots and receivers that stand within a
// quarter of the receiver spacing of their positions.
func (f *file) matchByPosition(s *survey.Survey) (matches []match, err error) {
	const loneReceiver = 0.5 // m: the tolerance where there is no spacing
	if s.Frame.ThreeD && !f.ys {
		return nil, fault.Input("%s: in 3D, picks by position need the columns sy and gy too", f.path)
	}
	tolerance := cmp.Or(usualSpacing(s.Shots)/4, loneReceiver)
	rows, err := f.placed(s, tolerance)
	if err != nil {
		return nil, err
	}
	bySource := map[grid.Point][]row{}
	var sources []grid.Point
	for _, r := range rows {
		if bySource[r.source] == nil {
			sources = append(sources, r.source)
		}
		bySource[r.source] = append(bySource[r.source], r)
	}
	sourceFinder := newFinder(sources)
	for index, shot := range s.Shots {
		from := sourceFinder.nearest(shot.Source, 1, tolerance)
		if len(from) == 0 {
			continue
		}
		rows := bySource[sources[from[0].index]]
		used, receivers := make([]bool, len(rows)), make([]grid.Point, len(rows))
		for i, r := range rows {
			receivers[i] = r.receiver
		}
		receiverFinder := newFinder(receivers)
		for trace, receiver := range shot.Receivers {
			// Rows at one position all match, so that those which contradict each other come to light.
			near := receiverFinder.nearest(receiver, len(rows), tolerance)
			for _, n := range near {
				if receivers[n.index] == receivers[near[0].index] {
					matches, used[n.index] = append(matches, match{rows[n.index], Trace{index, trace}}), true
				}
			}
		}
		for i, r := range rows {
			if !used[i] {
				matches = append(matches, match{r, Trace{index, noTrace}})
			}
		}
	}
	return matches, nil
}

// placed returns the rows that have a position, with their ends as the survey has them.
// Depth is used only for the ends that stand one above another, as in a borehole,
// since elsewhere a file may count it from any datum.
func (f *file) placed(s *survey.Survey, tolerance float64) (rows []row, err error) {
	var sources, receivers []grid.Point
	for _, shot := range s.Shots {
		sources, receivers = append(sources, shot.Source), append(receivers, shot.Receivers...)
	}
	if s.Reciprocal {
		sources, receivers = receivers, sources
	}
	rows = slices.Clone(f.rows)
	for _, end := range []struct {
		name, prefix string
		places       []grid.Point
		of           func(*row) *grid.Point
	}{
		{name: "sources", prefix: "s", places: sources, of: func(r *row) *grid.Point { return &r.source }},
		{name: "receivers", prefix: "g", places: receivers, of: func(r *row) *grid.Point { return &r.receiver }},
	} {
		var given []grid.Point
		for i := range rows {
			if !s.Frame.ThreeD {
				end.of(&rows[i])[grid.Y] = unused
			}
			given = append(given, *end.of(&rows[i]))
		}
		deep := stacked(end.places, tolerance) || stacked(given, tolerance)
		if deep && !slices.ContainsFunc(given, func(p grid.Point) bool { return !math.IsNaN(p[grid.Z]) }) {
			return nil, fault.Input("%s: the survey's %s stand one above another, so x does not tell them apart; add the column %sz, or give shot and channel",
				f.path, end.name, end.prefix)
		}
		for i := range rows {
			p := end.of(&rows[i])
			if !deep {
				p[grid.Z] = unused
			}
			if err := f.require(rows[i], []string{end.prefix + "x", end.prefix + "y", end.prefix + "z"}, p[:]...); err != nil {
				return nil, err
			}
		}
	}
	rows = slices.DeleteFunc(rows, func(r row) bool {
		return math.IsNaN(separation(r.source, grid.Point{}) + separation(r.receiver, grid.Point{}))
	})
	for i := range rows {
		if s.Reciprocal {
			rows[i].source, rows[i].receiver = rows[i].receiver, rows[i].source
		}
	}
	return rows, nil
}

// stacked reports whether any two places are the same on the map, but more than
// the tolerance apart in depth.
func stacked(places []grid.Point, tolerance float64) bool {
	depths := map[[2]float64][]float64{}
	for _, p := range places {
		cell := [2]float64{math.Round(p[grid.X] / tolerance), math.Round(p[grid.Y] / tolerance)}
		depths[cell] = append(depths[cell], p[grid.Z])
	}
	for _, column := range depths {
		if slices.Max(column)-slices.Min(column) > tolerance {
			return true
		}
	}
	return false
}

// agreeOnOffsets reports whether most matched rows give the offset that their traces have.
func agreeOnOffsets(matches []match, shots []survey.Shot) bool {
	var misses []float64
	for _, m := range matches {
		shot := shots[m.at.Shot]
		source, receiver := shot.Source, shot.Receivers[m.at.Trace]
		across := m.receiver[grid.Y] - m.source[grid.Y]
		if math.IsNaN(across) {
			across = receiver[grid.Y] - source[grid.Y]
		}
		given := math.Hypot(m.receiver[grid.X]-m.source[grid.X], across)
		misses = append(misses, math.Abs(given-math.Hypot(receiver[grid.X]-source[grid.X], receiver[grid.Y]-source[grid.Y])))
	}
	const rounding = 0.01 // m
	return len(matches) > 0 && dsp.Median(known(misses)) <= usualSpacing(shots)/2+rounding
}
