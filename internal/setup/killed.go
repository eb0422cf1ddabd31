package setup

import (
	"fmt"
	"slices"

	"skipless/internal/jobfile"
	"skipless/internal/survey"
)

// parkKilledTraces gives a place in the model to each source and receiver outside it
// whose traces every stage kills. Nothing is fitted there, so a wrong position must
// not stop the job. They take that of a neighbour, and keep their numbers.
func (s *Setup) parkKilledTraces() {
	shots := s.Survey.Shots
	if s.Purpose == Modelling {
		return
	}
	stages := s.File.Stages
	if len(stages) == 0 {
		stages = []jobfile.Stage{{}}
	}
	killed := func(shot, channel int) bool {
		return !slices.ContainsFunc(stages, func(st jobfile.Stage) bool { return !s.File.Processing.With(st.Processing).Kill.Has(shot, channel) })
	}
	inside := slices.IndexFunc(shots, func(shot survey.Shot) bool { return s.Grid.Contains(shot.Source) })
	if inside < 0 {
		return
	}
	for i := range shots {
		shot := &shots[i]
		if !s.Grid.Contains(shot.Source) && !slices.ContainsFunc(shot.Channels, func(channel int) bool { return !killed(shot.ID, channel) }) {
			shot.Source = shots[inside].Source
		}
		neighbour := shots[inside].Source
		if k := slices.IndexFunc(shot.Receivers, s.Grid.Contains); k >= 0 {
			neighbour = shot.Receivers[k]
		}
		for k, at := range shot.Receivers {
			if s.Grid.Contains(at) {
				neighbour = at
			} else if killed(shot.ID, shot.Channels[k]) {
				shot.Receivers[k] = neighbour
			}
		}
	}
}

// nameFewOutside names a trace that lies outside the model, if it is one of few.
// Then the trace is likelier to be wrong than the model.
func (s *Setup) nameFewOutside() string {
	const fewShare = 0.25
	var first string
	outside := 0
	for _, shot := range s.Survey.Shots {
		for k, at := range shot.Receivers {
			if s.Grid.Contains(shot.Source) && s.Grid.Contains(at) {
				continue
			}
			outside++
			if first == "" {
				first = fmt.Sprintf("channel %d of shot %d", shot.Channels[k], shot.ID)
			}
		}
	}
	if s.Purpose == Modelling || float64(outside) > fewShare*float64(s.Survey.Traces()) {
		return ""
	}
	return fmt.Sprintf(" (%d of the %d traces are outside, first %s, and kill in [processing] leaves out any with a wrong position)", outside, s.Survey.Traces(), first)
}
