package report

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"skipless/internal/report/record"
	"skipless/internal/rundir/runlog"
)

// firstBreaks is a few shots' picks beside a model's travel times.
type firstBreaks struct {
	Miss string `json:"miss"`
	// ByOffset says that the picks are placed by offset, as in 3D, and not by x.
	ByOffset bool        `json:"byOffset"`
	Shots    []timedShot `json:"shots"`
}

type timedShot struct {
	Place     packed `json:"place"`
	Offset    packed `json:"offset"`
	Picked    packed `json:"picked"`
	Predicted packed `json:"predicted"`
}

// The most that is drawn: more shots would hide each other.
const (
	mostTimedShots = 12
	mostTimedPicks = 20_000 // in all frames
)

func miss(e *runlog.Event) string { return fmt.Sprintf("%.3g ms", 1000*e.Miss) }

// firstBreaksOf reads the file that a "first_breaks" event stands for, as one of that many.
func firstBreaksOf(f *folder, e *runlog.Event, frames int) *firstBreaks {
	if e == nil {
		return nil
	}
	name := fmt.Sprintf("stage-%02d-times.csv", e.Stage)
	shots := f.readTraces(name, "x", "offset", "picked", "predicted")
	if len(shots) == 0 {
		return nil
	}
	const x, offset, picked, predicted = 0, 1, 2, 3
	shown, place := &firstBreaks{Miss: miss(e), ByOffset: len(f.launch.Start.Shape) == 3}, x
	if shown.ByOffset {
		place = offset
	}
	for _, id := range record.Thin(slices.Sorted(maps.Keys(shots)), mostTimedShots) {
		slices.SortStableFunc(shots[id], func(a, b []float64) int { return cmp.Compare(a[place], b[place]) })
		rows := record.Thin(shots[id], max(mostTimedPicks/mostTimedShots/frames, 2))
		column := func(index int) packed {
			values := make([]float32, len(rows))
			for i, row := range rows {
				values[i] = float32(row[index])
			}
			return pack(values)
		}
		shown.Shots = append(shown.Shots, timedShot{column(place), column(offset), column(picked), column(predicted)})
	}
	return shown
}

func (v *verdict) judgeFirstBreaks(latest, start *runlog.Event) {
	t := tile{Name: "First breaks missed by", Value: miss(latest), Detail: fmt.Sprintf("over %d picks", latest.Picks), Tone: good}
	if latest == start {
		t.Detail += ", in the start model"
	} else if start != nil {
		t.Detail += ", from " + miss(start)
	}
	if latest.Doubtful {
		t.Tone = poor
		if v.State == runlog.Finished {
			v.Tone = doubtful // The run's own warning says why.
		}
	}
	v.Tiles = append(v.Tiles, t)
}
