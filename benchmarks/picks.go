package main

import (
	"context"
	"fmt"
	"math"
	"strings"

	"skipless/internal/dsp"
	"skipless/internal/gather"
	"skipless/internal/process"
	"skipless/internal/process/picking"
	"skipless/internal/survey"
)

func init() {
	register("picks", "automatic first breaks against those that the authors of three land lines published", measurePicks)
}

// A pickedLine is a land line of the public data, with its author's picks.
type pickedLine struct {
	name, folder, picks string
	data                survey.Options
}

var pickedLines = []pickedLine{
	{name: "Fontaines Salées", folder: "lines/fontaines_salees", picks: "picks.csv", data: survey.Options{Files: []string{"line.sgy"}}},
	{name: "the same, as recorded", folder: "lines/fontaines_salees", picks: "picks.csv", data: survey.Options{
		Files: []string{"raw"}, SourcePositions: "shots.geo", ReceiverPositions: "receivers.geo",
	}},
	{name: "hillside", folder: "lines/hillside", picks: "field_example_02.sgt", data: survey.Options{Files: []string{"line.sgy"}}},
	{name: "twelve shots", folder: "field/refraction_line_12shots", picks: "test.txt", data: survey.Options{Files: []string{"*.sgy"}}},
}

// measurePicks compares the picks trace by trace, with no shift removed.
func measurePicks(ctx context.Context, b *bench) error {
	b.heading("Line", "Published picks", "Also picked", "RMS difference (ms)", "Median (ms)", "Nine in ten within (ms)", "Shots corrected (ms)")
	for _, line := range pickedLines {
		if err := comparePicks(ctx, b, line); err != nil {
			return err
		}
	}
	return nil
}

func comparePicks(ctx context.Context, b *bench, line pickedLine) error {
	const latestFirstBreak = 0.5 // s; two of the twelve shots' published picks are later, and are slips
	s, err := survey.Scan(ctx, line.data, b.data(line.folder), "", survey.Frame{})
	if err != nil {
		return err
	}
	defer s.Close()
	published, _, err := picking.Read(b.data(line.folder+"/"+line.picks), s, false)
	if err != nil {
		return err
	}
	automatic, err := picking.Survey(s.Shots, true, screenedShots(s))
	if err != nil {
		return err
	}
	times := map[picking.Trace]float64{}
	for _, p := range published.Picks {
		if p.Time < latestFirstBreak {
			times[picking.Trace{Shot: p.Shot, Trace: p.Trace}] = p.Time
		}
	}
	var differences, sizes []float64
	var squares float64
	for _, p := range automatic.Picks {
		if time, found := times[picking.Trace{Shot: p.Shot, Trace: p.Trace}]; found {
			ms := 1e3 * (p.Time - time)
			differences, sizes, squares = append(differences, ms), append(sizes, math.Abs(ms)), squares+ms*ms
		}
	}
	var corrected []string
	for _, t := range automatic.Triggers {
		if t.Corrected {
			corrected = append(corrected, fmt.Sprintf("%d: %+.1f", s.Shots[t.Shot].ID, 1e3*t.Late))
		}
	}
	b.row(line.name, fmt.Sprint(len(times)), fmt.Sprint(len(sizes)), fmt.Sprintf("%.2f", math.Sqrt(squares/float64(len(sizes)))),
		fmt.Sprintf("%+.2f", dsp.Median(differences)), fmt.Sprintf("%.1f", dsp.Quantile(sizes, 0.9)), strings.Join(corrected, ", "))
	return nil
}

// screenedShots reads a survey's shots one by one, as a job with the default processing does.
func screenedShots(s *survey.Survey) picking.Reader {
	return func(shots []int, measure func(int, gather.Gather) []float64) (results [][]float64, err error) {
		for _, shot := range shots {
			g, err := s.Read(shot)
			if err == nil {
				g, _, err = process.Options{}.Screened(s.Shots[shot], g)
			}
			if err != nil {
				return nil, err
			}
			results = append(results, measure(shot, g))
		}
		return results, nil
	}
}
