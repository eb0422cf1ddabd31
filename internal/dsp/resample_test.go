package dsp

import (
	"math"
	"testing"

	"skipless/internal/gather"
)

// burst is a tone under a Gaussian, narrow in frequency and silent at the ends.
func burst(axis gather.Axis, frequency float64) gather.Gather {
	g := gather.New(axis, 1)
	for i := range g.Data {
		t := axis.Time(i) - 4
		g.Data[i] = float32(math.Exp(-t*t) * math.Cos(2*math.Pi*frequency*t))
	}
	return g
}

func largestDifference(got, want []float32, scale float32) float64 {
	var largest float64
	for i := range got {
		largest = max(largest, math.Abs(float64(got[i]-scale*want[i])))
	}
	return largest
}

func TestResampleKeepsTheBandAndRemovesWhatWouldAlias(t *testing.T) {
	from := gather.Axis{Start: -0.005, Interval: 0.004, Samples: 2000}
	coarse := gather.Axis{Start: -0.7, Interval: 0.0173, Samples: 520}
	fine := gather.Axis{Start: 0.3, Interval: 0.0011, Samples: 8000}
	for _, c := range []struct {
		name            string
		to              gather.Axis
		band            Band
		frequency, gain float64
	}{
		{"same axis", from, Band{}, 120, 1},
		{"finer, near Nyquist", fine, Band{}, 100, 1},
		{"coarser", coarse, Band{}, 20, 1},
		{"coarser, would alias", coarse, Band{}, 31, 0},
		{"in the band", coarse, Band{4, 20}, 10, 1},
		{"below the band", coarse, Band{8, 20}, 2, 0},
		{"above the band", fine, Band{4, 20}, 27, 0},
		{"band past Nyquist", coarse, Band{0, 60}, 35, 0},
	} {
		got := Resample(burst(from, c.frequency), c.to, c.band)
		if miss := largestDifference(got.Data, burst(c.to, c.frequency).Data, float32(c.gain)); miss > 3e-4 {
			t.Errorf("%s: off by %.2g", c.name, miss)
		}
	}
}

func TestBandHasHalfAmplitudeAtItsCorners(t *testing.T) {
	axis := gather.Axis{Interval: 0.002, Samples: 4001}
	for _, corner := range []float64{10, 40} {
		if peak := Resample(burst(axis, corner), axis, Band{10, 40}).Data[2000]; math.Abs(float64(peak)-0.5) > 1e-3 {
			t.Errorf("%v Hz: amplitude %v", corner, peak)
		}
	}
}
