package picking

import (
	"encoding/csv"
	"io"
	"slices"
	"strconv"

	"skipless/internal/grid"
	"skipless/internal/survey"
)

// Write writes a table that [Read] reads back. It has a row for every trace, with
// an empty time where there is no pick, so that one can be filled in.
func (r Result) Write(w io.Writer, s *survey.Survey) error {
	axes, names := []int{grid.X, grid.Z}, []string{"sx", "sz", "gx", "gz"}
	if s.Frame.ThreeD {
		axes, names = []int{grid.X, grid.Y, grid.Z}, []string{"sx", "sy", "sz", "gx", "gy", "gz"}
	}
	// The gathers of a reciprocal survey are not the user's shots, so their numbers would mislead.
	if !s.Reciprocal {
		names = slices.Insert(names, 0, "shot", "channel")
	}
	table := csv.NewWriter(w)
	_ = table.Write(append(names, "time (s)", "error (s)", "trigger (s)", "polarity")) // Error reports it.
	seconds := func(value float64) string { return strconv.FormatFloat(value, 'f', 6, 64) }
	picks := r.Picks
	for index, shot := range s.Shots {
		for trace, receiver := range shot.Receivers {
			cells, ends := []string{strconv.Itoa(shot.ID), strconv.Itoa(shot.Channels[trace])}, []grid.Point{shot.Source, receiver}
			if s.Reciprocal {
				cells, ends = nil, []grid.Point{receiver, shot.Source}
			}
			for _, end := range ends {
				for _, axis := range axes {
					cells = append(cells, strconv.FormatFloat(end[axis]+0, 'f', 2, 64))
				}
			}
			time, spread, polarity := "", "", "1"
			if len(picks) > 0 && picks[0].Shot == index && picks[0].Trace == trace {
				time, spread, picks = seconds(picks[0].Time), seconds(picks[0].Error), picks[1:]
			}
			if r.IsReversed(Trace{index, trace}) {
				polarity = "-1"
			}
			_ = table.Write(append(cells, time, spread, seconds(r.Late(index)), polarity))
		}
	}
	table.Flush()
	return table.Error()
}
