package record

import (
	"bytes"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"skipless/internal/dsp"
	"skipless/internal/gather"
	"skipless/internal/grid"
	"skipless/internal/rundir/checkpoint"
	"skipless/internal/survey"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// version1 is what the files in testdata/version1 hold.
func version1() (Setup, Stage) {
	model := func(first float32) Model {
		return Model{{Normal: grid.Y, Across: Span{100, 10, 2}, Down: Span{0, 5, 2}, Values: []float32{first, 1600, 1700, 1800}}}
	}
	spectrum := Spectrum{Span{0, 2, 3}, []float32{0.25, 1, 0.5}}
	wavelets := Wavelets{Whole: 4, Count: 1, Time: Span{-0.1, 0.1, 3}, Traces: []float32{-1, 2, -1}}
	at := func(x float32) Points { return Points{1, []float32{x, 0, 5}} }
	return Setup{
			Version: 1, Start: model(1500), Truth: model(1520), StartError: new(0.006), Recorded: spectrum, Source: spectrum, Wavelets: wavelets,
			Survey: Survey{grid.Point{100, 0, 0}, at(1), at(2), at(3), []Spread{{7, true, grid.Point{102, 0, 5}, at(3)}}},
		}, Stage{
			Version: 1, Model: model(1510), Wavelets: wavelets,
			Shots: []Shot{{7, true, 9, []float64{-20, 20}, Span{0, 0.5, 2}, []Fit{{1, spectrum, []float32{1, 2, 3, 4}}, {0.5, spectrum, []float32{5, 6, 7, 8}}}}},
		}
}

func TestVersion1Opens(t *testing.T) {
	wantSetup, wantStage := version1()
	fresh := t.TempDir()
	must(t, wantSetup.Save(fresh))
	must(t, wantStage.Save(fresh, 1))
	for _, dir := range []string{"testdata/version1", fresh} {
		setup, err := LoadSetup(dir)
		must(t, err)
		stage, err := LoadStage(dir, 1)
		must(t, err)
		if !reflect.DeepEqual(setup, wantSetup) || !reflect.DeepEqual(stage, wantStage) {
			t.Errorf("%s holds %+v and %+v", dir, setup, stage)
		}
	}
}

func TestUnusableFilesSayWhy(t *testing.T) {
	good, err := os.ReadFile("testdata/version1/stage-01.evidence")
	must(t, err)
	with := func(old, new string) []byte {
		snapshot, err := checkpoint.Decode(good)
		must(t, err)
		snapshot.Meta = bytes.Replace(snapshot.Meta, []byte(old), []byte(new), 1)
		return checkpoint.Encode(snapshot)
	}
	for want, data := range map[string][]byte{
		"truncated":       good[:len(good)/2],
		"checksum":        bytes.Replace(good, []byte("held_out"), []byte("held_off"), 1),
		"newer Skipless":  with(`"version":1`, `"version":2`),
		"not of the size": with(`"count":2`, `"count":3`),
	} {
		dir := t.TempDir()
		must(t, os.WriteFile(filepath.Join(dir, "stage-01.evidence"), data, 0o666))
		if _, err := LoadStage(dir, 1); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestThinnedPlanesHoldTheValuesAtTheirCoordinates(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		g := grid.Grid{Spacing: [3]float64{2, 3, 5}, Origin: grid.Point{-40, 0, 10}}
		longest := rapid.SampledFrom([][3]int{{1500, 1, 30}, {260, 12, 9}, {9, 230, 12}}).Draw(t, "longest")
		for axis, most := range longest {
			g.Shape[axis] = rapid.IntRange(min(2, most), most).Draw(t, "nodes")
		}
		values := make([]float32, g.Cells())
		for i := range values {
			values[i] = float32(i)
		}
		most := rapid.IntRange(100, 20000).Draw(t, "most")
		total := 0
		for _, p := range Slice(g, values).Within(most) {
			axes := slices.DeleteFunc([]int{grid.X, grid.Y, grid.Z}, func(axis int) bool { return axis == p.Normal })
			for i, value := range p.Values {
				var at grid.Point
				at[p.Normal], at[axes[0]], at[axes[1]] = p.At, p.Across.First+float64(i/p.Down.Count)*p.Across.Step, p.Down.First+float64(i%p.Down.Count)*p.Down.Step
				if !g.Contains(at) || int(value) != g.Nearest(at) {
					t.Fatalf("the value at %v is that of node %g", at, value)
				}
			}
			total += len(p.Values)
		}
		if total == 0 || total > most {
			t.Fatalf("%d values", total)
		}
	})
}

func TestAShotKeepsItsNearestLineAndItsArrivalTimes(t *testing.T) {
	// Three lines of 300 traces, finely sampled, with an event at 1 s plus offset / 2000 m/s.
	g := gather.New(gather.Axis{Start: -0.2, Interval: 0.008, Samples: 500}, 900)
	for i := range g.Traces() {
		g.Lines, g.Offsets = append(g.Lines, i/300), append(g.Offsets, math.Hypot(float64(5*(i%300)), []float64{400, 30, 500}[i/300]))
		for j := range g.Samples {
			u := 8 * (g.Time(j) - 1 - g.Offsets[i]/2000)
			g.Trace(i)[j] = float32(math.Exp(-u * u))
		}
	}
	reversed := g.Clone()
	dsp.Scale(reversed.Data, g.Data, -3)
	shot := NewShot(dsp.Band{High: 10}, g, reversed).Within(50)
	if shot.Whole != 900 || len(shot.Offsets) != 50 || shot.Offsets[0] != 30 || shot.Time.Count > 80 || math.Abs(shot.Fits[1].Correlation+1) > 1e-4 {
		t.Fatalf("%d of %d traces from %g m, over %+v, with correlation %g", len(shot.Offsets), shot.Whole, shot.Offsets[0], shot.Time, shot.Fits[1].Correlation)
	}
	for i, trace := range slices.Collect(slices.Chunk(shot.Fits[0].Traces, shot.Time.Count)) {
		peak := shot.Time.First + shot.Time.Step*float64(slices.Index(trace, slices.Max(trace)))
		if math.Abs(peak-1-shot.Offsets[i]/2000) > 0.51*shot.Time.Step {
			t.Errorf("at %g m the event is at %g s", shot.Offsets[i], peak)
		}
	}
}

func TestMapCoordinatesKeepTheirCentimetres(t *testing.T) {
	origin := grid.Point{431000, 6470000, 0}
	s := NewSurvey([]survey.Shot{{Source: origin, Receivers: []grid.Point{{431000, 6470012.34, 0}}}}, origin)
	if y := s.Stations.XYZ[grid.Y]; math.Abs(float64(y)-12.34) > 1e-3 {
		t.Errorf("the receiver is %g m from the origin", y)
	}
}
