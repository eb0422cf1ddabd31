package ground

import (
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"skipless/internal/dsp"
	"skipless/internal/fault"
	"skipless/internal/grid"
)

func through(t *testing.T, points []grid.Point, is3D bool) *Surface {
	t.Helper()
	s, err := New(points, is3D)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestAProfileIsStraightBetweenPointsAndLevelBeyond(t *testing.T) {
	s := through(t, []grid.Point{{10, 7, 3}, {0, 0, 0}, {10, 9, 5}, {20, 0, 2}}, false)
	for x, want := range map[float64]float64{-5: 0, 0: 0, 5: 2, 10: 4, 15: 3, 99: 2} {
		if got := s.Depth(x, 123); got != want {
			t.Errorf("at x = %g the depth is %g, not %g", x, got, want)
		}
	}
}

func TestASheetFollowsHillsBetweenLinesOfStations(t *testing.T) {
	hills := func(x, y float64) float64 { return 0.1*x - 0.05*y + 20*math.Sin(x/150)*math.Cos(y/250) }
	var stations []grid.Point
	for x := 0.0; x <= 1000; x += 20 {
		for y := 0.0; y <= 800; y += 100 {
			stations = append(stations, grid.Point{x, y, hills(x, y)})
		}
	}
	s := through(t, stations, true)
	for _, p := range stations {
		x, y := min(p[grid.X]+10, 1000), min(p[grid.Y]+50, 800)
		at, between := s.Depth(p[grid.X], p[grid.Y])-p[grid.Z], s.Depth(x, y)-hills(x, y)
		if !(math.Abs(at) < sheetTolerance && math.Abs(between) < 1) {
			t.Fatalf("the sheet misses %v by %g m, and the ground beside it by %g m", p, at, between)
		}
	}
}

func TestStationsOnOneLineOrAtOnePlaceMakeASheet(t *testing.T) {
	if got := through(t, []grid.Point{{0, 0, 0}, {50, 50, 5}, {100, 100, 10}}, true).Depth(100, 0); !(math.Abs(got-5) < 0.01) {
		t.Errorf("across the line's middle the depth is %g", got)
	}
	if got := through(t, []grid.Point{{1, 2, 3}, {1, 2, 5}}, true).Depth(9, 9); got != 4 {
		t.Errorf("the depth is %g", got)
	}
}

func TestAirIsWhatLiesAboveTheGround(t *testing.T) {
	g := grid.Grid{Shape: [3]int{3, 1, 3}, Spacing: [3]float64{10, 0, 10}}
	s := through(t, []grid.Point{{0, 0, -1}, {10, 0, 10}, {20, 0, 11}}, false)
	if got := s.Air(g); !slices.Equal(got, []bool{false, false, false, true, false, false, true, true, false}) {
		t.Errorf("the air is %v", got)
	}
	values := []float32{1, 2, 3, 4, 5, 6, 7, 8, 9}
	s.FillAir(g, values)
	if !slices.Equal(values, []float32{1, 2, 3, 5, 5, 6, 9, 9, 9}) {
		t.Errorf("filled, the values are %v", values)
	}
	if slices.Contains((*Surface)(nil).Air(g), true) {
		t.Error("there is air without a surface")
	}
}

func TestBadPointsAreRefused(t *testing.T) {
	for _, points := range [][]grid.Point{nil, {{0, 0, math.NaN()}}} {
		if _, err := New(points, false); err == nil {
			t.Errorf("%v was accepted", points)
		}
	}
}

func readText(t *testing.T, text string, is3D bool) (*Surface, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "topo.txt")
	if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
		t.Fatal(err)
	}
	// The model's x runs north from (500, 1000) on the map.
	return ReadTable(path, is3D, grid.NewRotation(grid.Point{}, [][2]float64{{500, 1000}, {500, 2000}}))
}

func TestEveryFormOfTableGivesTheSameGround(t *testing.T) {
	for _, text := range []string{
		"0 10\n100 30\n",
		"x;depth\n100;-30,0\n0;-10,0\n",
		"# levelled\nDistance (km)\tElevation (m)\n0\t10\n0.1\t30\n",
		"easting,northing,z\n500,1000,10\n503,1100,30\n",
		string(through(t, []grid.Point{{0, 0, -10}, {100, 0, -30}}, false).Table()),
	} {
		s, err := readText(t, text, false)
		if err != nil {
			t.Errorf("%q: %v", text, err)
		} else if got := s.Depth(25, 0); math.Abs(got+15) > 1e-9 {
			t.Errorf("%q: the depth is %g", text, got)
		}
	}
}

func TestABadTableNamesItsCause(t *testing.T) {
	for text, want := range map[string]string{
		"x,elevation\n0,1\n5,2\n":             "needs the columns x, y, elevation",
		"x,y,elevation,depth\n0,0,1,2\n":      "keep one column",
		"x,y,elevation\n0,0,1\n5,0,\n9,0,3\n": "line 3 lacks",
	} {
		if _, err := readText(t, text, true); !fault.IsInput(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gave %v, want an input error with %q", text, err, want)
		}
	}
}

func TestShotHolesDoNotDentTheGround(t *testing.T) {
	slope := func(x float64) float64 { return -100 - 0.1*x }
	var receivers []grid.Point
	for x := 0.0; x <= 200; x += 10 {
		receivers = append(receivers, grid.Point{x, 0, slope(x)})
	}
	receivers = append(receivers, grid.Point{100, 0, slope(100) + 40}) // in a well
	for _, burial := range []float64{0, 1.5, 12} {
		var sources []grid.Point
		for _, x := range []float64{-60, 15, 100, 155, 270} {
			sources = append(sources, grid.Point{x, 0, slope(x) + burial})
		}
		s, err := FromStations(receivers, sources, 10, false)
		if err != nil {
			t.Fatal(err)
		}
		for x := -60.0; x <= 270; x += 5 {
			if miss := s.Depth(x, 0) - slope(x); math.Abs(miss) > 1e-9 {
				t.Fatalf("with holes of %g m, the ground at x = %g m is out by %g m", burial, x, miss)
			}
		}
	}
}

func TestSmoothingFollowsTheGroundAndStaysSymmetric(t *testing.T) {
	g := grid.Grid{Shape: [3]int{60, 1, 50}, Spacing: [3]float64{1, 0, 1}}
	s := through(t, []grid.Point{{0, 0, 2}, {59, 0, 21}}, false)
	blur := s.Following(g, func(g grid.Grid) Filter { return grid.Blur(g, [3]float64{grid.X: 6}, nil) })
	random := rand.New(rand.NewPCG(1, 2))
	soil, a, b := make([]float32, g.Cells()), make([]float32, g.Cells()), make([]float32, g.Cells())
	for i := range soil {
		under := float64(i%50) - s.Depth(float64(i/50), 0)
		soil[i], a[i], b[i] = float32(math.Exp(-(under-8)*(under-8)/18)), random.Float32(), random.Float32()
	}
	middle := func(values []float32) []float32 { return values[20*50 : 40*50] }
	along, level := blur(soil), grid.Blur(g, [3]float64{grid.X: 6}, nil)(soil)
	if kept, lost := grid.RelativeError(middle(along), middle(soil)), grid.RelativeError(middle(level), middle(soil)); !(kept < 0.03 && lost > 0.1) {
		t.Errorf("a layer that follows the ground changes by %g, and by %g along the rows", kept, lost)
	}
	if ratio := dsp.Dot(blur(a), b) / dsp.Dot(a, blur(b)); math.Abs(ratio-1) > 1e-6 {
		t.Errorf("the two products have a ratio of %g", ratio)
	}
	folded := slices.Clone(b)
	s.FoldAirFrom(g, 0, folded)
	if ratio := dsp.Dot(s.Filled(g, a), b) / dsp.Dot(a, folded); math.Abs(ratio-1) > 1e-6 {
		t.Errorf("filling and folding have a ratio of %g", ratio)
	}
}
