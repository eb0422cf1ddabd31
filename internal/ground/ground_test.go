package ground

import (
	"math"
	"slices"
	"testing"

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
