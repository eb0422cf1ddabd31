package plot

import (
	"bytes"
	"image"
	"image/color"
	"image/png"
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"skipless/internal/gather"
	"skipless/internal/grid"
)

func model(shape [3]int, value func(ix, iy, iz int) float32) ModelPanel {
	g := grid.Grid{Shape: shape, Spacing: [3]float64{10, 10, 10}}
	values := make([]float32, g.Cells())
	for i := range values {
		values[i] = value(i/(shape[1]*shape[2]), i/shape[2]%shape[1], i%shape[2])
	}
	return ModelPanel{Grid: g, Values: values, Unit: "m/s"}
}

// drawn returns the colour at a fraction of the way across and down each of
// a figure's charts, read back from the PNG.
func drawn(t *testing.T, f Figure) func(chart int, across, down float64) color.RGBA {
	t.Helper()
	var file bytes.Buffer
	if err := f.WritePNG(&file); err != nil {
		t.Fatal(err)
	}
	picture, err := png.Decode(&file)
	if err != nil {
		t.Fatal(err)
	}
	var charts []chart
	for _, panel := range f.Panels {
		more, _ := panel.charts(scales{})
		charts = append(charts, more...)
	}
	f.layOut(charts)
	return func(i int, across, down float64) color.RGBA {
		at := charts[i].corner.Add(image.Pt(int(across*float64(charts[i].size.X)), int(down*float64(charts[i].size.Y))))
		return color.RGBAModel.Convert(picture.At(at.X, at.Y)).(color.RGBA)
	}
}

func TestDepthRunsDownAndLikePanelsShareAScale(t *testing.T) {
	corner := model([3]int{40, 1, 20}, func(ix, _, iz int) float32 {
		if ix >= 20 && iz >= 10 {
			return 3000
		}
		return 1000
	})
	halfway := model([3]int{40, 1, 20}, func(_, _, _ int) float32 { return 2000 })
	at := drawn(t, FigureOf(corner, halfway))
	got := []color.RGBA{at(0, 0.9, 0.1), at(0, 0.1, 0.9), at(0, 0.9, 0.9), at(1, 0.5, 0.5)}
	if want := []color.RGBA{sequential[0], sequential[0], sequential[255], sequential[128]}; !slices.Equal(got[:3], want[:3]) || (got[3] != want[3] && got[3] != sequential[127]) {
		t.Errorf("colours %v, want %v", got, want)
	}
}

func TestACubeIsCutThreeWaysWithYUpwardsOnTheMap(t *testing.T) {
	cube := model([3]int{20, 20, 20}, func(ix, iy, iz int) float32 {
		if ix >= 8 && iy >= 8 && iz >= 8 {
			return 1
		}
		return 0
	})
	at := drawn(t, FigureOf(cube))
	for i, down := range []float64{0.9, 0.9, 0.1} {
		if at(i, 0.9, down) != sequential[255] || at(i, 0.9, 1-down) != sequential[0] || at(i, 0.1, down) != sequential[0] {
			t.Errorf("slice %d has the block in the wrong corner", i)
		}
	}
}

func TestASpikeDoesNotTakeTheScaleAndBadSamplesStandOut(t *testing.T) {
	g := gather.New(gather.Axis{Interval: 0.004, Samples: 100}, 10)
	for i := range g.Data {
		g.Data[i] = float32(1 - 2*(i%100/50))
	}
	g.Data[0] = 1e30
	for i := range g.Trace(5) {
		g.Trace(5)[i] = float32(math.NaN())
	}
	at := drawn(t, FigureOf(GatherPanel{Gather: g}))
	if early, late, bad := at(0, 0.25, 0.25), at(0, 0.25, 0.75), at(0, 0.55, 0.5); early != grey[255] || late != grey[0] || bad != notFinite {
		t.Errorf("peak %v, trough %v, NaN %v", early, late, bad)
	}
}

func TestMarksLandWhereTheRasterHasTheirValue(t *testing.T) {
	red := color.RGBA{R: 255, A: 255}
	at := drawn(t, FigureOf(ContourPanel{
		X: []float64{10, 20, 30}, Y: []float64{1, 2, 3}, Values: []float64{0, 0, 0, 0, 1, 1, 0, 1, 1},
		Overlays: []Series{{X: []float64{15}, Y: []float64{2.5}, Style: Dots, Colour: red}},
	}))
	if at(0, 0.25, 0.25) != red || at(0, 0.51, 0.49) != sequential[255] || at(0, 0.45, 0.49) == sequential[255] {
		t.Errorf("mark %v, top right %v", at(0, 0.25, 0.25), at(0, 0.51, 0.49))
	}
}

func TestDegenerateInputIsDrawn(t *testing.T) {
	for _, v := range []float64{0, 1500, math.NaN(), math.Inf(1), -math.MaxFloat32, 1e-44} {
		g := gather.Gather{Axis: gather.Axis{Samples: 1}, Data: []float32{float32(v), float32(v)}, Offsets: []float64{v, v}}
		f := Figure{Title: "a\nb", Panels: []Panel{
			model([3]int{1, 1, 1}, func(_, _, _ int) float32 { return float32(v) }),
			GatherPanel{Title: strings.Repeat("long ", 500), Gather: g, Balance: true},
			CurvePanel{LogY: true, Series: []Series{{X: []float64{v, v}, Y: []float64{v, -v}}}},
			ContourPanel{X: []float64{v}, Y: []float64{v}, Values: []float64{v}},
			SurveyPanel{Shots: []SurveyShot{{Source: grid.Point{v, v, v}}}},
		}}
		if v == 0 {
			f.Panels = []Panel{f.Panels[0], f.Panels[1], GatherPanel{}, CurvePanel{}, SurveyPanel{}}
		}
		if _, err := f.Image(); err != nil {
			t.Errorf("%g: %v", v, err)
		}
	}
}

func TestInconsistentPanelsAreErrors(t *testing.T) {
	short := model([3]int{2, 1, 2}, func(_, _, _ int) float32 { return 0 })
	short.Values = short.Values[:3]
	for i, f := range []Figure{{}, FigureOf(short), FigureOf(ContourPanel{X: []float64{1}}), FigureOf(GatherPanel{Gather: gather.Gather{Data: []float32{1}}})} {
		if f.WritePNG(io.Discard) == nil {
			t.Errorf("figure %d was drawn", i)
		}
	}
}

func TestShrinkingKeepsTheMeanOfARasterAndThePeakOfALine(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	values, line := make([]float32, 1_000_003), Series{}
	want := 0.0
	for i := range values {
		values[i] = random.Float32()
		want += float64(values[i]) / float64(len(values))
		line.X, line.Y = append(line.X, float64(i)), append(line.Y, 0)
	}
	r := raster{values: values, across: side{count: 1}, down: side{count: len(values), stride: 1}}
	got := 0.0
	for _, v := range r.resample(image.Pt(1, 300)) {
		got += v / 300
	}
	if math.Abs(got-want) > 1e-9 {
		t.Errorf("mean %v, want %v", got, want)
	}
	line.Y[500_001] = 1
	if at := drawn(t, FigureOf(CurvePanel{Series: []Series{line}})); at(0, 0.5, 0.3) == at(0, 0.47, 0.3) {
		t.Error("a one-sample spike was lost")
	}
}

func TestTicksAreRoundAndMapCoordinatesAreWrittenOut(t *testing.T) {
	for _, c := range []struct {
		low, high float64
		want      string
	}{
		{6470000, 6470300, "6470000 6470100 6470200 6470300"},
		{-0.01, 0.31, "0 0.1 0.2 0.3"},
		{-3e-9, 3e-9, "-2e-09 0 2e-09"},
	} {
		var labels []string
		for _, tick := range roundTicks(c.low, c.high, 4, 0) {
			labels = append(labels, tick.Label)
		}
		if got := strings.Join(labels, " "); got != c.want {
			t.Errorf("ticks %q, want %q", got, c.want)
		}
	}
}
