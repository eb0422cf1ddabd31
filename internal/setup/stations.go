package setup

import (
	"fmt"
	"math"
	"slices"

	"skipless/internal/fault"
	"skipless/internal/grid"
	"skipless/internal/jobfile"
	"skipless/internal/survey"
)

// This file moves the sources and receivers that cannot stay where the headers put them.

// eachStation calls visit with every source and receiver of the survey.
func (l *loader) eachStation(visit func(shot survey.Shot, at *grid.Point)) {
	for i := range l.Survey.Shots {
		shot := &l.Survey.Shots[i]
		visit(*shot, &shot.Source)
		for k := range shot.Receivers {
			visit(*shot, &shot.Receivers[k])
		}
	}
}

// standOnGround brings stations that are a little in the air down to the ground,
// and puts the sources just under it.
func (l *loader) standOnGround() error {
	if l.Ground == nil {
		return nil
	}
	l.drapeLevelSurvey()
	row := l.Grid.Spacing[grid.Z]
	var (
		least, leastShot = math.Inf(1), 0 // depth under the ground
		leastAt          grid.Point
	)
	l.eachStation(func(shot survey.Shot, at *grid.Point) {
		depth := at[grid.Z] - l.Ground.Depth(at[grid.X], at[grid.Y])
		if depth < least {
			least, leastShot, leastAt = depth, shot.ID, *at
		}
		at[grid.Z] -= min(depth, 0)
	})
	highest := fmt.Sprintf("a station of shot %d, at x = %.6g m and z = %.6g m,", leastShot, leastAt[grid.X], leastAt[grid.Z])
	const cure = `check that the table and the headers share a datum, or set surface = "survey"`
	switch {
	case least < -mostAirRows*row:
		return fault.Input("%s is %.3g m above the ground of %s; %s", highest, -least, l.File.Model.Surface, cure)
	case least < -notedAirRows*row:
		l.Warnings = append(l.Warnings, fmt.Sprintf("%s is %.3g m above the ground, so it and any like it are put on the ground; %s", highest, -least, cure))
	case least > buriedRows*row:
		l.Warnings = append(l.Warnings, fmt.Sprintf("every source and receiver is at least %.3g m under the ground; if they stood on it, %s", least, cure))
	}
	l.ReceiversOnGround = true
	for i := range l.Survey.Shots {
		shot := &l.Survey.Shots[i]
		// Twice the depth allows for rounding. A source outside the grid is refused later, as it was given.
		if top := l.groundAt(shot.Source); l.Grid.Contains(shot.Source) && shot.Source[grid.Z] < top+2*sourceRows*row {
			shot.Source[grid.Z] = top + sourceRows*row
		}
		l.ReceiversOnGround = l.ReceiversOnGround && !slices.ContainsFunc(shot.Receivers, func(at grid.Point) bool { return at[grid.Z] > l.groundAt(at)+shallowRows*row })
	}
	return nil
}

// drapeLevelSurvey counts z from the ground in a survey that has no elevations.
func (l *loader) drapeLevelSurvey() {
	if l.File.Model.Surface == jobfile.SurfaceOfSurvey || slices.ContainsFunc(l.Survey.Shots, func(shot survey.Shot) bool {
		receivers := shot.Receivers
		if l.Survey.Reciprocal {
			receivers = []grid.Point{shot.Source}
		}
		return slices.ContainsFunc(receivers, func(at grid.Point) bool { return at[grid.Z] != 0 })
	}) {
		return
	}
	for i := range l.Survey.Shots { // Shots may share their receivers' memory.
		l.Survey.Shots[i].Receivers = slices.Clone(l.Survey.Shots[i].Receivers)
	}
	l.eachStation(func(_ survey.Shot, at *grid.Point) { at[grid.Z] += l.Ground.Depth(at[grid.X], at[grid.Y]) })
	if !l.FromLayout {
		l.Warnings = append(l.Warnings, "every receiver is at z = 0, so the survey is taken to have no elevations, and its depths are counted from the ground")
	}
}

// parkKilledTraces gives a place in the model to each source and receiver outside it
// whose traces every stage kills. Nothing is fitted there, so a wrong position must
// not stop the job. They take that of a neighbour, and keep their numbers.
func (l *loader) parkKilledTraces() {
	shots := l.Survey.Shots
	if l.Purpose == Modelling {
		return
	}
	stages := l.File.Stages
	if len(stages) == 0 {
		stages = []jobfile.Stage{{}}
	}
	killed := func(shot, channel int) bool {
		return !slices.ContainsFunc(stages, func(st jobfile.Stage) bool { return !l.File.Processing.With(st.Processing).Kill.Has(shot, channel) })
	}
	inside := slices.IndexFunc(shots, func(shot survey.Shot) bool { return l.Grid.Contains(shot.Source) })
	if inside < 0 {
		return
	}
	for i := range shots {
		shot := &shots[i]
		if !l.Grid.Contains(shot.Source) && !slices.ContainsFunc(shot.Channels, func(channel int) bool { return !killed(shot.ID, channel) }) {
			shot.Source = shots[inside].Source
		}
		neighbour := shots[inside].Source
		if k := slices.IndexFunc(shot.Receivers, l.Grid.Contains); k >= 0 {
			neighbour = shot.Receivers[k]
		}
		for k, at := range shot.Receivers {
			if l.Grid.Contains(at) {
				neighbour = at
			} else if killed(shot.ID, shot.Channels[k]) {
				shot.Receivers[k] = neighbour
			}
		}
	}
}
