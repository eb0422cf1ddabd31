package judge

import (
	"math"
	"testing"

	"skipless/internal/dsp"
	"skipless/internal/gather"
)

const period = 0.125

// twoArrivals is a strong wave, and a weak one that is `late` periods behind its place.
func twoArrivals(late float64) gather.Gather {
	g := gather.New(gather.Axis{Interval: 0.02, Samples: 250}, 30)
	ricker := func(time float64) float64 {
		phase := math.Pi * time / period
		return (1 - 2*phase*phase) * math.Exp(-phase*phase)
	}
	for r := range g.Traces() {
		for i := range g.Samples {
			g.Trace(r)[i] = float32(ricker(g.Time(i)-1-0.02*float64(r)) + 0.15*ricker(g.Time(i)-3-0.01*float64(r)-late*period))
		}
	}
	return g
}

func TestAWeakArrivalOnTheWrongCycleMarksItsTrace(t *testing.T) {
	for _, late := range []float64{-1.3, -0.7, 1, 1.6} {
		for r, trace := range compareArrivals(twoArrivals(0), twoArrivals(late), period) {
			if !trace.Skipped() || math.Abs(trace.Shift-late) > 0.05 {
				t.Fatalf("%g periods late, trace %d: %+v", late, r, trace)
			}
		}
	}
}

func TestSmallShiftsAndNoiseAreNotSkips(t *testing.T) {
	observed := twoArrivals(0.3)
	dsp.AddNoise(observed, 8, dsp.Band{High: 15}, 1, 1)
	for r, trace := range compareArrivals(twoArrivals(0), observed, period) {
		if trace.Skipped() || trace.Windows == 0 || trace.Shift < 0 {
			t.Errorf("trace %d: %+v", r, trace)
		}
	}
}

func TestSilenceIsNotJudged(t *testing.T) {
	observed := twoArrivals(0)
	for _, trace := range compareArrivals(gather.New(observed.Axis, observed.Traces()), observed, period) {
		if trace != (traceShift{}) {
			t.Fatalf("%+v", trace)
		}
	}
}
