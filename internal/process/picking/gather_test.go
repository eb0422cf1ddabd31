package picking

import (
	"math"
	"testing"

	"skipless/internal/dsp"
	"skipless/internal/gather"
)

// refraction is a split spread with a head wave, ground roll twenty times as
// loud, and the true first breaks.
func refraction() (gather.Gather, []float64) {
	g := gather.New(gather.Axis{Start: -0.01, Interval: 0.001, Samples: 900}, 60)
	var truth []float64
	pulse := func(t, frequency float64) float64 {
		t = max(t, 0) * frequency
		return math.Sin(2*math.Pi*t) * math.Exp(-1.5*t)
	}
	for r := range 60 {
		offset := 4*float64(r) - 62
		distance := math.Abs(offset)
		first := min(distance/600, 0.03+distance/2200) + 0.002*(1+math.Sin(float64(r)/3))
		g.Offsets, truth = append(g.Offsets, offset), append(truth, first)
		for i := range g.Samples {
			g.Trace(r)[i] = float32((pulse(g.Time(i)-first, 45) + 20*pulse(g.Time(i)-0.01-distance/280, 20)) / math.Sqrt(distance))
		}
	}
	return g, truth
}

func TestFirstBreaksAreFoundAheadOfGroundRoll(t *testing.T) {
	for _, pick := range []func(gather.Gather) []float64{FirstBreaks, EnergyBreaks} {
		findAheadOfGroundRoll(t, pick)
	}
}

func findAheadOfGroundRoll(t *testing.T, pick func(gather.Gather) []float64) {
	t.Helper()
	for _, noise := range []float64{1e6, 30} {
		g, truth := refraction()
		dsp.AddNoise(g, noise, dsp.Band{High: 200}, 1, 1)
		clear(g.Trace(40))
		picks := pick(g)
		if !math.IsNaN(picks[40]) {
			t.Errorf("a dead trace was picked at %v s", picks[40])
		}
		picks[40] = truth[40]
		for r, want := range truth {
			if !(math.Abs(picks[r]-want) < 0.004) {
				t.Errorf("noise 1/%g, %v m: picked %.4f s, not %.4f s", noise, g.Offsets[r], picks[r], want)
			}
		}
	}
}
