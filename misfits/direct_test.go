package misfits

import (
	"math"
	"slices"
	"testing"

	"skipless/internal/dsp/warp"
	"skipless/internal/gather"
)

// splitSpread holds a direct wave of some speed and spreading, and a flat event of some amplitude.
func splitSpread(speed, spreading, flat float64) Gather {
	g := gather.New(Axis{Start: -0.2, Interval: 0.02, Samples: 150}, 100)
	g.Offsets = make([]float64, 100)
	for i := range g.Offsets {
		g.Offsets[i] = 40*float64(i) - 1210
		distance := math.Abs(g.Offsets[i])
		if speed > 0 {
			addRicker(g, i, 6, 0.1+distance/speed, math.Pow(distance/1000, -spreading))
		}
		addRicker(g, i, 6, 2.3, flat)
	}
	return g
}

func TestDirectFilterRemovesTheDirectWaveAndKeepsOthers(t *testing.T) {
	for _, wave := range []struct{ speed, spreading float64 }{{1500, 0.5}, {1480, 1}, {2600, 1.5}} {
		direct, flat := splitSpread(wave.speed, wave.spreading, 0), splitSpread(0, 0, 1)
		c := warp.NewDirectFilter(direct, splitSpread(wave.speed, wave.spreading, 0.1), 1/6.0, 1)
		for _, i := range []int{5, 60, 99} {
			left := normOf(c.Apply(direct).Trace(i)) / normOf(direct.Trace(i))
			kept := normOf(c.Apply(flat).Trace(i)) / normOf(flat.Trace(i))
			if left > 0.03 || kept < 1 {
				t.Errorf("%+v, trace %d: %.3f of the direct wave is left, and %.2f of the flat event", wave, i, left, kept)
			}
		}
	}
}

func TestAdjointSourcePassesBackThroughTheDirectFilter(t *testing.T) {
	synthetic, observed := splitSpread(1500, 0.5, 0.3), splitSpread(1500, 0.5, -0.2)
	objective := mustNew(t, "dcfwi", Options{}).Refresh(synthetic, observed, harnessContext)
	if direct := objective.(dcfwiObjective).Objective.(smoothObjective).direct; slices.Equal(direct.Apply(synthetic).Data, synthetic.Data) {
		t.Fatal("the direct wave was not found")
	}
	if e := derivativeError(objective, synthetic); !(e < 5e-3) {
		t.Errorf("relative error %.2g", e)
	}
}
