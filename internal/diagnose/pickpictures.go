package diagnose

import (
	"context"
	"fmt"
	"image/color"
	"math"
	"path/filepath"
	"slices"

	"skipless/internal/dsp"
	"skipless/internal/gather"
	"skipless/internal/grid"
	"skipless/internal/plot"
	"skipless/internal/process/picking"
	"skipless/internal/rundir"
	"skipless/internal/setup"
)

const (
	// mostPictures bounds the shots that get a picture of their own, and overviewShots those in the overview.
	mostPictures, overviewShots = 200, 3
	// shownAfter is how much of a record is drawn past its last pick, as a share of that pick's time.
	shownAfter = 0.6
)

var pickColour, strayColour = color.RGBA{R: 220, G: 30, B: 30, A: 255}, color.RGBA{G: 110, B: 255, A: 255}

// drawPicks draws each shot with its picks, and an overview of all times.
func drawPicks(ctx context.Context, job *setup.Setup, picks *picking.Result) error {
	shots := slices.Sorted(slices.Values(slices.Concat(job.Active, job.HeldOut)))
	drawn := setup.Spread(shots, mostPictures)
	overview := plot.Figure{Panels: []plot.Panel{travelTimeCurves(job, picks, drawn)}, Columns: 2}
	for _, shot := range drawn {
		if err := context.Cause(ctx); err != nil {
			return err
		}
		panel, err := pickedGather(job, picks, shot)
		if err != nil {
			return err
		}
		if slices.Contains(setup.Spread(drawn, overviewShots), shot) {
			overview.Panels = append(overview.Panels, panel)
		}
		name := fmt.Sprintf("shot-%d.png", job.Survey.Shots[shot].ID)
		if err := plot.Gathers(filepath.Join(job.OutputFile(rundir.PickedShots), name), panel); err != nil {
			return err
		}
	}
	return overview.Save(job.OutputFile(rundir.PicksPicture))
}

// timesOfShot returns the time of each of a shot's traces that is among some picks, and NaN for the rest.
func timesOfShot(picks []picking.Pick, shot, traces int) []float64 {
	times := slices.Repeat([]float64{math.NaN()}, traces)
	first, _ := slices.BinarySearchFunc(picks, shot, func(p picking.Pick, shot int) int { return p.Shot - shot })
	for _, p := range picks[first:] {
		if p.Shot != shot {
			break
		}
		times[p.Trace] = p.Time
	}
	return times
}

// travelTimeCurves shows the picks along the line or, in 3D and in a borehole, against distance.
func travelTimeCurves(job *setup.Setup, picks *picking.Result, shots []int) plot.CurvePanel {
	panel := plot.CurvePanel{Title: "First breaks", XLabel: "x (m)", YLabel: "time (s)", Downwards: true}
	first := job.Survey.Shots[0].Receivers
	alongLine := !job.Grid.Is3D() && first[0][grid.X] != first[len(first)-1][grid.X]
	for _, index := range shots {
		shot := job.Survey.Shots[index]
		series := plot.Series{Y: timesOfShot(picks.Picks, index, len(shot.Receivers))}
		for _, at := range shot.Receivers {
			x := at[grid.X]
			if !alongLine {
				x = math.Hypot(math.Hypot(x-shot.Source[grid.X], at[grid.Y]-shot.Source[grid.Y]), at[grid.Z]-shot.Source[grid.Z])
				panel.XLabel, series.Style = "distance from the source (m)", plot.SmallDots
			}
			series.X = append(series.X, x)
		}
		panel.Series = append(panel.Series, series)
	}
	return panel
}

// pickedGather shows the start of a shot's corrected record, with its picks on it.
func pickedGather(job *setup.Setup, picks *picking.Result, index int) (plot.GatherPanel, error) {
	shot := job.Survey.Shots[index]
	g, err := job.Read(index)
	if err != nil {
		return plot.GatherPanel{}, err
	}
	numbers := make([]float64, len(shot.Receivers))
	for i := range numbers {
		numbers[i] = float64(i + 1)
	}
	title := fmt.Sprintf("Shot %d, channels %d to %d", shot.ID, shot.Channels[0], shot.Channels[len(shot.Channels)-1])
	if late := picks.Late(index); late != 0 {
		title += fmt.Sprintf(", moved by %+.1f ms", -1e3*late)
	}
	return plot.GatherPanel{Title: title, Gather: aboutBreaks(g, picks.Breaks[index]), Clip: 100, OwnScale: true, Overlays: []plot.Series{
		{Name: "pick", X: numbers, Y: timesOfShot(picks.Picks, index, len(numbers)), Style: plot.Dots, Colour: pickColour},
		{Name: "stray", X: numbers, Y: timesOfShot(picks.Strays, index, len(numbers)), Style: plot.Crosses, Colour: strayColour},
	}}, nil
}

// aboutBreaks cuts a gather to the times of its first breaks. It scales each trace
// to what follows its own, and clips the rest, so that a faint first lobe shows.
func aboutBreaks(g gather.Gather, breaks []float64) gather.Gather {
	const gain, scaledOver = 2.5, 0.25 // the latter as a share of the last pick's time
	last := g.End()
	if picked := slices.DeleteFunc(slices.Clone(breaks), math.IsNaN); len(picked) > 0 {
		last = slices.Max(picked)
	}
	sample := func(time float64) int { return min(max(int((time-g.Start)/g.Interval), 0), g.Samples-1) }
	first, end := sample(-last*shownAfter/4), sample(last*(1+shownAfter))+1
	shown := gather.New(gather.Axis{Start: g.Time(first), Interval: g.Interval, Samples: end - first}, g.Traces())
	for r, time := range breaks {
		until := end
		if !math.IsNaN(time) {
			until = max(sample(time+scaledOver*last), first) + 1
		}
		level, peak := dsp.Median(g.Trace(r)[first:until]), float32(math.SmallestNonzeroFloat32)
		for _, value := range g.Trace(r)[first:until] {
			peak = max(peak, value-level, level-value)
		}
		for i, value := range g.Trace(r)[first:end] {
			shown.Trace(r)[i] = min(max(gain*(value-level)/peak, -1), 1)
		}
	}
	return shown
}
