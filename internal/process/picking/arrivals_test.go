package picking_test

import (
	"math"
	"slices"
	"testing"

	"skipless/internal/dsp"
	"skipless/internal/gather"
	"skipless/internal/process"
	"skipless/internal/process/picking"
)

// overtaken is a direct wave, and a head wave of a tenth its size that passes it
// at 1500 m. Both have a wavelet that rings.
func overtaken() (g gather.Gather, wavelet gather.Gather, first []float64) {
	wavelet, g = dsp.Ricker(8, 4), gather.New(gather.Axis{Interval: 0.008, Samples: 700}, 150)
	for r := range g.Traces() {
		offset := 100 + 40*float64(r)
		direct, head := offset/1500, 0.5+offset/3000
		for i, time := range []float64{direct, head} {
			delayed := wavelet
			delayed.Start = time
			dsp.Combine(g.Trace(r), 1, g.Trace(r), []float32{1, 0.1}[i], dsp.Resample(delayed, g.Axis, dsp.Band{}).Data)
		}
		g.Offsets, first = append(g.Offsets, offset), append(first, min(direct, head))
	}
	return g, wavelet, first
}

func TestArrivalsAreTimedFromAWaveletThatRings(t *testing.T) {
	for _, c := range []struct{ signalOverNoise, within, share float64 }{{1e6, 0.02, 0.9}, {1.5, 0.06, 0.75}} {
		g, wavelet, first := overtaken()
		dsp.AddNoise(g, c.signalOverNoise, dsp.Band{}, 1, 1)
		var right float64
		for r, pick := range picking.Arrivals(g, picking.Pulse{Wavelet: wavelet, Signal: process.MeasureSignal(g).Reach, Slowest: 1400}) {
			if math.Abs(pick-first[r]) < c.within {
				right++
			}
		}
		if right < c.share*float64(g.Traces()) {
			t.Errorf("at a ratio of %g, %g of %d picks are within %g s", c.signalOverNoise, right, g.Traces(), c.within)
		}
	}
}

func TestNoiseAloneHasNoArrivals(t *testing.T) {
	g, wavelet, _ := overtaken()
	dsp.AddNoise(g, 1e-4, dsp.Band{}, 1, 1)
	picks := picking.Arrivals(g, picking.Pulse{Wavelet: wavelet, Signal: dsp.Band{Low: 5, High: 18}, Slowest: 1400})
	if picked := len(slices.DeleteFunc(picks, math.IsNaN)); picked > g.Traces()/3 {
		t.Errorf("%d of %d traces were picked", picked, g.Traces())
	}
}
