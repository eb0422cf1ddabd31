package main

import (
	"math"
	"testing"

	"skipless/internal/grid"
)

func TestTravelTimesMatchDivingWavesInARamp(t *testing.T) {
	const top, gradient = 800.0, 30.0
	g := grid.Grid{Shape: [3]int{101, 1, 41}, Spacing: [3]float64{2, 2, 2}, Origin: grid.Point{-10, 0, -1}}
	velocity := make([]float32, g.Cells())
	for i := range velocity {
		velocity[i] = float32(top + gradient*g.Coordinate(grid.Z, i%41))
	}
	receivers := []grid.Point{{0.5}, {7}, {60}, {171}}
	for i, got := range newShortestPaths(g, velocity).travelTimes(grid.Point{0.5}, receivers) {
		want := 2 / gradient * math.Asinh(gradient*(receivers[i][grid.X]-0.5)/(2*top))
		if !(math.Abs(got-want) <= 0.005*want) {
			t.Errorf("at %v m: %.5f s, not %.5f s", receivers[i][grid.X], got, want)
		}
	}
}
