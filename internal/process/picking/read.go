package picking

import (
	"fmt"
	"math"
	"slices"

	"skipless/internal/fault"
	"skipless/internal/grid"
	"skipless/internal/survey"
)

// Read returns the picks that a file gives for a survey, and what is suspect
// about the way they were matched with its traces. No pick is dropped, though
// strays are named. Unless the file has a column of trigger errors, those are
// sought if `timed` is set, as by [Survey].
func Read(path string, s *survey.Survey, timed bool) (result Result, warnings []string, err error) {
	f, err := readFile(path, s.Frame.ThreeD)
	if err != nil {
		return Result{}, nil, err
	}
	var end, interval float64
	for _, shot := range s.Shots {
		end, interval = max(end, shot.Axis.End()), max(interval, shot.Axis.Interval)
	}
	if err := f.checkValues(end); err != nil {
		return Result{}, nil, err
	}
	matches, warnings, err := f.match(s)
	if err != nil {
		return Result{}, nil, err
	}
	given, err := f.arrange(matches, s.Shots)
	if err != nil {
		return Result{}, nil, err
	}
	// People pick to within a sample or two, and their habits differ from shot to shot by as much.
	const leastSamples, leastSeconds = 2, 0.002
	least := max(leastSamples*interval, leastSeconds)
	result = given.result(newLayout(s.Shots), least, timed && !f.triggers)
	result.PolarityKnown = f.polarities
	return result, append(warnings, f.mismatches(matches, s.Shots)...), nil
}

// match joins the rows to the survey by their numbers or their positions. Where a
// file has both, the positions check the numbers.
func (f *file) match(s *survey.Survey) (matches []match, warnings []string, err error) {
	switch {
	case s.Reciprocal && !f.positions:
		return nil, nil, fault.Input("%s: sources and receivers have changed places in this survey, so its picks need the columns sx, gx and time", f.path)
	case s.Reciprocal || !f.numbers:
		matches, err = f.matchByPosition(s)
	default:
		matches, err = f.matchByNumber(s.Shots)
		if err != nil || !f.positions || agreeOnOffsets(matches, s.Shots) {
			break
		}
		used := "numbers"
		if placed, err := f.matchByPosition(s); err == nil && slices.ContainsFunc(placed, match.picksTrace) {
			matches, used = placed, "positions"
		}
		warnings = append(warnings, fmt.Sprintf("%s: its shot and channel numbers name traces at other offsets than its sx and gx, and the %s were used; compare them with 'skipless info'", f.path, used))
	}
	if err == nil && !slices.ContainsFunc(matches, match.picked) {
		low, high := s.Extent()
		err = fault.Input("%s: no pick belongs to a trace of the survey, whose shots are numbered %d to %d and whose x runs from %g to %g m; compare the file with 'skipless info'",
			f.path, s.Shots[0].ID, s.Shots[len(s.Shots)-1].ID, low[grid.X], high[grid.X])
	}
	return matches, warnings, err
}

func (m match) picksTrace() bool { return m.picked() && m.at.Trace != noTrace }

// mismatches names the picks that match nothing, and signs that the rest are on the wrong traces.
func (f *file) mismatches(matches []match, shots []survey.Shot) (warnings []string) {
	matched, counted := map[int]bool{}, false
	var rising, falling int
	for i, m := range matches {
		matched[m.line] = true
		if before := matches[max(i-1, 0)]; m.picksTrace() && before.picksTrace() && before.at.Shot == m.at.Shot {
			shot := shots[m.at.Shot]
			counted = counted || shot.ChannelsByPosition && !f.positions
			switch slope := (m.time - before.time) * (apart(shot.Source, shot.Receivers[m.at.Trace]) - apart(shot.Source, shot.Receivers[before.at.Trace])); {
			case slope > 0:
				rising++
			case slope < 0:
				falling++
			}
		}
	}
	lost := slices.DeleteFunc(slices.Clone(f.rows), func(r row) bool { return matched[r.line] || !r.picked() })
	if len(lost) > 0 {
		warnings = append(warnings, fmt.Sprintf("%s: %d picks belong to no trace of the survey and are not used, the first on line %d", f.path, len(lost), lost[0].line))
	}
	if counted {
		warnings = append(warnings, f.path+" names traces by channel, but the headers have no usable channel numbers, so channels count from 1 at the lowest x; if the file counts another way, give sx and gx")
	}
	if falling > rising {
		warnings = append(warnings, f.path+": the times mostly fall with distance from the source, so the picks seem to be on the wrong traces; check which way its channels and positions run")
	}
	return warnings
}

// givenPicks holds what a file says of each shot and trace, and NaN where it says nothing.
type givenPicks struct {
	times, errors [][]float64
	// between holds each shot's picks that are on no trace, as offset and time.
	between  [][]point
	triggers []float64
	reversed []Trace
}

// arrange sorts the matched rows by trace, and refuses those that contradict each other.
func (f *file) arrange(matches []match, shots []survey.Shot) (g givenPicks, err error) {
	for _, shot := range shots {
		none := slices.Repeat([]float64{math.NaN()}, len(shot.Receivers))
		g.times, g.errors = append(g.times, none), append(g.errors, slices.Clone(none))
	}
	g.between, g.triggers = make([][]point, len(shots)), make([]float64, len(shots))
	timeRows, triggerRows := map[Trace]row{}, map[int]row{}
	for _, m := range matches {
		s, r := m.at.Shot, m.at.Trace
		if earlier, twice := triggerRows[s]; twice && math.Abs(m.trigger-earlier.trigger) > 0 {
			return g, fault.Input("%s, lines %d and %d give different trigger errors for one shot; make them the same, or empty one", f.path, earlier.line, m.line)
		}
		if !math.IsNaN(m.trigger) {
			triggerRows[s], g.triggers[s] = m.row, m.trigger
		}
		if m.polarity < 0 && r != noTrace {
			g.reversed = append(g.reversed, m.at)
		}
		earlier, twice := timeRows[m.at]
		switch {
		case !m.picked():
		case r == noTrace && shots[s].Lines == nil && m.receiver[grid.Z] == unused:
			g.between[s] = append(g.between[s], point{m.receiver[grid.X] - shots[s].Source[grid.X], m.time})
		case r == noTrace:
		case twice && earlier.time != m.time:
			return g, fault.Input("%s, lines %d and %d give different times for one trace; remove one", f.path, earlier.line, m.line)
		default:
			timeRows[m.at], g.times[s][r], g.errors[s][r] = m.row, m.time, m.error
		}
	}
	slices.SortFunc(g.reversed, compareTraces)
	g.reversed = slices.Compact(g.reversed)
	return g, nil
}

// result compares the picks of the shots. Trigger errors and strays below `least` seconds are let be.
func (g givenPicks) result(l *layout, least float64, seekTriggers bool) Result {
	leastTrigger := math.Inf(1)
	if seekTriggers {
		leastTrigger = least
	}
	c := l.compare(g.times, leastTrigger)
	result := Result{Triggers: c.triggers, Reversed: g.reversed}
	for s, shot := range l.shots {
		if g.triggers[s] != 0 {
			result.Triggers = append(result.Triggers, Trigger{Shot: s, Late: g.triggers[s], Corrected: true})
		}
		breaks := fillGaps(shot, g.times[s], g.between[s])
		// A shot whose picks all lie between its receivers has only their interpolation.
		interpolated := len(known(g.times[s])) == 0
		for r := range breaks {
			breaks[r] = max(0, breaks[r]-c.late[s])
			if math.IsNaN(breaks[r]) || math.IsNaN(g.times[s][r]) && !interpolated {
				continue
			}
			pick := Pick{Shot: s, Trace: r, Time: breaks[r], Error: g.errors[s][r]}
			if !(pick.Error > 0) {
				pick.Error = math.Hypot(least/4, c.spread.at(l.distances[s][r])/2)
			}
			result.Picks = append(result.Picks, pick)
			if c.isStray(s, r, g.times[s][r], 2*least) {
				result.Strays = append(result.Strays, pick)
			}
		}
		result.Breaks = append(result.Breaks, breaks)
	}
	return result
}
