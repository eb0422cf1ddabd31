package eikonal

import (
	"math"
	"slices"
	"testing"

	"skipless/internal/grid"
)

const top, slope = 1000.0, 12.0

var (
	grids = []grid.Grid{
		{Shape: [3]int{121, 1, 61}, Spacing: [3]float64{2, 0, 1.5}, Origin: grid.Point{-20, 0, 0}},
		{Shape: [3]int{61, 12, 31}, Spacing: [3]float64{4, 3, 3}, Origin: grid.Point{-20, -15, 0}},
	}
	source    = grid.Point{0.7, 0, 0.4}
	receivers = []grid.Point{{9, 0, 0}, {75, 0, 1}, {220, 0, 0}, {100, 0, 70}}
)

func ramp(g grid.Grid) []float32 {
	velocity := make([]float32, g.Cells())
	for i := range velocity {
		velocity[i] = float32(top + slope*g.Coordinate(grid.Z, i%g.Shape[grid.Z]))
	}
	return velocity
}

func TestTimesMatchCircularRaysInARamp(t *testing.T) {
	for _, g := range grids {
		field := Solve(g, ramp(g), source)
		for _, p := range receivers {
			distance := math.Hypot(p[grid.X]-source[grid.X], p[grid.Z]-source[grid.Z])
			want := math.Acosh(1+slope*slope*distance*distance/(2*(top+slope*source[grid.Z])*(top+slope*p[grid.Z]))) / slope
			if got := field.Time(p); !(math.Abs(got-want) < 0.25*g.Spacing[grid.X]/top) {
				t.Errorf("%v to %v: %.5f s, not %.5f s", g.Shape, p, got, want)
			}
		}
	}
}

func TestGradientIsTheDerivative(t *testing.T) {
	weights := []float64{3, -1, 2, 1}
	for _, g := range grids {
		velocity, gradient := ramp(g), make([]float32, g.Cells())
		Solve(g, velocity, source).Gradient(gradient, receivers, weights)
		change := func(node int) float32 { return float32(1 + math.Sin(float64(node)/7)) }
		sum := func(step float32) (sum float64) {
			moved := slices.Clone(velocity)
			for node := range moved {
				moved[node] += step * change(node)
			}
			field := Solve(g, moved, source)
			for i, p := range receivers {
				sum += weights[i] * field.Time(p)
			}
			return sum
		}
		var got float64
		for node, derivative := range gradient {
			got += float64(derivative * change(node))
		}
		if want := (sum(0.25) - sum(-0.25)) / 0.5; !(math.Abs(got-want) < 1e-3*math.Abs(want)) {
			t.Errorf("%v: derivative %g, differences give %g", g.Shape, got, want)
		}
	}
}
