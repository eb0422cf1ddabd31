package survey

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"skipless/internal/fault"
	"skipless/internal/gather"
)

// maxTimeCorrection, in seconds, catches one given in milliseconds.
const maxTimeCorrection = 1.0

// correctTimes adds [data] time_corrections to the times of the shots that they name.
func correctTimes(l *traceList, s *Survey) error {
	named := map[int]string{}
	for _, name := range slices.Sorted(maps.Keys(l.TimeCorrections)) {
		seconds := l.TimeCorrections[name]
		if !(math.Abs(seconds) < maxTimeCorrection) {
			return fault.Input("[data] time_corrections: %g for shot %s is not under %g s; write seconds, so that 70 ms is 0.07", seconds, name, maxTimeCorrection)
		}
		shots, err := findShots(s, strings.TrimSpace(name))
		if err != nil {
			return fault.Input("%s", strings.Replace(err.Error(), "holdout", "time_corrections", 1))
		}
		for _, i := range shots {
			if earlier, twice := named[i]; twice {
				return fault.Input("[data] time_corrections: %q and %q both name shot %d; keep one", earlier, name, s.Shots[i].ID)
			}
			named[i] = name
			s.Shots[i].Axis.Start += seconds
			s.index.Retimed = true
		}
	}
	return nil
}

// minBlowCorrelation is the least that two blows at one point have in common.
// With as much noise as signal they reach a half; a quarter period apart, zero.
const minBlowCorrelation = 0.4

// stackRepeats makes one shot of those that have the same source and receivers.
// It keeps the number of the first.
func stackRepeats(l *traceList, s *Survey) error {
	if !l.Stack {
		return nil
	}
	var shots []Shot
	var blows [][][]place
	var unlike []int
	known := map[string]int{}
	for i, shot := range s.Shots {
		key := fmt.Sprint(shot.Source, shot.Receivers, shot.Axis.Interval)
		at, repeated := known[key]
		if !repeated {
			known[key] = len(shots)
			shots, blows = append(shots, shot), append(blows, [][]place{s.index.Places[i]})
			continue
		}
		if apart := math.Abs(shot.Axis.Start - shots[at].Axis.Start); apart > shot.Axis.Interval*float64(shot.Axis.Samples) {
			return fault.Input("%s: shots %d and %d start %g s apart, too far to stack; check their delays, or remove [data] stack", l.name(), shots[at].ID, shot.ID, apart)
		}
		axis := spanOfBoth(shots[at].Axis, shot.Axis)
		for _, earlier := range blows[at] {
			startEarlier(earlier, shots[at].Axis, axis)
		}
		startEarlier(s.index.Places[i], shot.Axis, axis)
		shots[at].Axis, blows[at] = axis, append(blows[at], s.index.Places[i])
		correlation, err := correlate(s, axis, blows[at][0], s.index.Places[i])
		if err != nil {
			return err
		}
		if correlation < minBlowCorrelation {
			unlike = append(unlike, shot.ID)
		}
	}
	if len(shots) == len(s.Shots) {
		l.warn("[data] stack has nothing to do: no two shots have the same source and receivers")
		return nil
	}
	l.warn("%d records are stacked into %d shots", len(s.Shots), len(shots))
	if unlike != nil {
		l.warn("the records %s are unlike the first blow at their point, and blur its stack; leave them out, or if a trigger was wrong set [data] time_corrections", listSome(unlike))
	}
	s.Shots, s.index.Places, s.index.Repeats = shots, nil, nil
	for _, each := range blows {
		s.index.Places, s.index.Repeats = append(s.index.Places, each[0]), append(s.index.Repeats, each[1:])
	}
	return nil
}

// spanOfBoth returns the axis that holds two others of one interval.
func spanOfBoth(p, q gather.Axis) gather.Axis {
	if q.Start < p.Start {
		p, q = q, p
	}
	p.Samples = max(p.Samples, int(math.Round((q.Start-p.Start)/p.Interval))+q.Samples)
	return p
}

// startEarlier moves traces from one axis to another that starts no later.
func startEarlier(places []place, from, to gather.Axis) {
	for i := range places {
		places[i].Late += float32(math.Round((from.Start-to.Start)/to.Interval*1000) / 1000)
	}
}

// correlate returns the correlation of two blows, over all their samples. Each
// trace so counts by its size, and the noise of far ones does not decide.
func correlate(s *Survey, axis gather.Axis, first, second []place) (float64, error) {
	p, err := s.readPlaces(axis, first)
	if err != nil {
		return 0, err
	}
	q, err := s.readPlaces(axis, second)
	if err != nil {
		return 0, err
	}
	var product, powerP, powerQ float64
	for i := range p.Data {
		u, v := float64(p.Data[i]), float64(q.Data[i])
		product, powerP, powerQ = product+u*v, powerP+u*u, powerQ+v*v
	}
	if powerP == 0 || powerQ == 0 {
		return 0, nil
	}
	return product / math.Sqrt(powerP*powerQ), nil
}

// addRepeats turns the first blow of a stacked shot into the mean of all.
func addRepeats(s *Survey, shot int, g gather.Gather) error {
	if s.index.Repeats == nil {
		return nil
	}
	repeats := s.index.Repeats[shot]
	for _, places := range repeats {
		blow, err := s.readPlaces(g.Axis, places)
		if err != nil {
			return err
		}
		for i, value := range blow.Data {
			g.Data[i] += value
		}
	}
	for i := range g.Data {
		g.Data[i] /= float32(1 + len(repeats))
	}
	return nil
}
