package misfits

import (
	"math"
	"testing"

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

func TestCancellerRemovesTheDirectWaveAndKeepsOthers(t *testing.T) {
	for _, wave := range []directWave{{1 / 1500.0, 0.5}, {1 / 1480.0, 1}, {1 / 2600.0, 1.5}} {
		direct, flat := splitSpread(1/wave.slowness, wave.spreading, 0), splitSpread(0, 0, 1)
		c := newCanceller(direct, splitSpread(1/wave.slowness, wave.spreading, 0.1), 1/6.0)
		for _, i := range []int{5, 60, 99} {
			left := normOf(c.apply(direct).Trace(i)) / normOf(direct.Trace(i))
			kept := normOf(c.apply(flat).Trace(i)) / normOf(flat.Trace(i))
			if left > 0.03 || kept < 1 {
				t.Errorf("%+v, trace %d: %.3f of the direct wave is left, and %.2f of the flat event", wave, i, left, kept)
			}
		}
	}
}

func TestADirectWaveThatTheModelGetsWrongIsKept(t *testing.T) {
	if newCanceller(splitSpread(1500, 0.5, 0), splitSpread(2200, 0.5, 0), 1/6.0) != nil {
		t.Error("it is cancelled in one gather and not in the other")
	}
}

func TestAdjointSourcePassesBackThroughTheCanceller(t *testing.T) {
	synthetic, observed := splitSpread(1500, 0.5, 0.3), splitSpread(1500, 0.5, -0.2)
	objective := mustNew(t, "dcfwi", Options{}).Refresh(synthetic, observed, harnessContext)
	if objective.(dcfwiObjective).Objective.(smoothObjective).direct == nil {
		t.Fatal("the direct wave was not found")
	}
	if e := derivativeError(objective, synthetic); !(e < 5e-3) {
		t.Errorf("relative error %.2g", e)
	}
}
