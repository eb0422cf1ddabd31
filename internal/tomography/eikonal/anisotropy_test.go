package eikonal

import (
	"math"
	"slices"
	"testing"

	"skipless/internal/grid"
)

// thomsenTime is the time through uniform rock, as the latest of all plane waves,
// with Tsvankin's phase velocity for rock that has no shear.
func thomsenTime(velocity, epsilon, delta, tilt, x, z float64) (time float64) {
	for angle := -math.Pi; angle < math.Pi; angle += 1e-3 {
		sin, sin2 := math.Sin(angle-tilt), math.Sin(2*(angle-tilt))
		grown := 1 + 2*epsilon*sin*sin
		phase := velocity * math.Sqrt((grown+math.Sqrt(grown*grown-2*(epsilon-delta)*sin2*sin2))/2)
		time = max(time, (x*math.Sin(angle)+z*math.Cos(angle))/phase)
	}
	return time
}

func TestAnisotropicTimesAndTheirGradient(t *testing.T) {
	const velocity, epsilon, delta = 2000, 0.25, 0.05
	g := grid.Grid{Shape: [3]int{161, 1, 161}, Spacing: [3]float64{10, 10, 10}}
	uniform := func(value float64) []float32 { return slices.Repeat([]float32{float32(value)}, g.Cells()) }
	source := grid.Point{803, 0, 796}
	for tilt, limit := range map[float64]float64{0: 0.005, 35: 0.015} {
		rock := &Anisotropy{Epsilon: uniform(epsilon), Delta: uniform(delta), Tilt: uniform(tilt)}
		field := SolveAnisotropic(g, uniform(velocity), rock, source)
		var ring []grid.Point
		worst := 0.0
		for angle := 0.0; angle < 2*math.Pi; angle += 0.1 {
			x, z := 750*math.Sin(angle), 750*math.Cos(angle)
			ring = append(ring, grid.Point{source[grid.X] + x, 0, source[grid.Z] + z})
			worst = max(worst, math.Abs(field.Time(ring[len(ring)-1])/thomsenTime(velocity, epsilon, delta, tilt*math.Pi/180, x, z)-1))
		}
		t.Logf("tilt %g: within %.2f %%", tilt, 100*worst)
		if worst > limit {
			t.Errorf("at a tilt of %g degrees, a time is out by %.2f %%", tilt, 100*worst)
		}

		// A bump off the source's axes is crossed by slanting rays, which part from the wavefront's normal.
		gradient, bumped, predicted := make([]float32, g.Cells()), uniform(velocity), 0.0
		receivers := ring[5:9]
		field.Gradient(gradient, receivers, slices.Repeat([]float64{1}, len(receivers)))
		for i := range bumped {
			x, z := g.Coordinate(grid.X, i/161)-1150, g.Coordinate(grid.Z, i%161)-1100
			bumped[i] += float32(5 * math.Exp(-(x*x+z*z)/(100*100)))
			predicted += float64(gradient[i] * (bumped[i] - velocity))
		}
		other, change := SolveAnisotropic(g, bumped, rock, source), 0.0
		for _, at := range receivers {
			change += other.Time(at) - field.Time(at)
		}
		if !(math.Abs(change/predicted-1) < 0.02) {
			t.Errorf("at a tilt of %g degrees, a bump changes the times by %g s, and the gradient predicts %g", tilt, change, predicted)
		}
	}
}
