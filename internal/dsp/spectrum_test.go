package dsp

import (
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"skipless/internal/gather"
)

func amplitudeAt(g gather.Gather, frequency float64) float64 {
	var sum complex128
	for i, v := range g.Data {
		sum += cmplx.Rect(float64(v)*g.Interval, 2*math.Pi*frequency*g.Time(i))
	}
	return cmplx.Abs(sum)
}

func TestRickerHighPassRemovesTheLowsAndKeepsTheRest(t *testing.T) {
	plain := Ricker(8, 0)
	if peak := plain.Time(slices.Index(plain.Data, 1)); math.Abs(peak-1.5/8) > 1e-9 {
		t.Errorf("peak at %v s", peak)
	}
	for _, highpass := range []float64{2, 4, 7} {
		cut := Ricker(8, highpass)
		for f := highpass; f > 0.5; f -= 0.1 {
			if level := 20 * math.Log10(amplitudeAt(cut, f)/amplitudeAt(plain, f)); level > -50 {
				t.Errorf("highpass %v: %.1f dB at %.1f Hz", highpass, level, f)
			}
		}
		if gain := amplitudeAt(cut, 1.7*highpass) / amplitudeAt(plain, 1.7*highpass); math.Abs(gain-1) > 0.01 {
			t.Errorf("highpass %v: gain %v in the pass band", highpass, gain)
		}
	}
}

func TestUsableBandOfARicker(t *testing.T) {
	g := Resample(Ricker(10, 0), gather.Axis{Interval: 0.004, Samples: 1000}, Band{})
	g.Data = append(g.Data, make([]float32, 2000)...)
	g.Data[2500] = float32(math.NaN())
	// x² exp(1-x²) = 0.1 at x = 0.1955 and 2.2113.
	if band := UsableBand(g, 0.1); math.Abs(band.Low-1.955) > 0.15 || math.Abs(band.High-22.113) > 0.15 {
		t.Errorf("band %v", band)
	}
	if dominant := Dominant(g); math.Abs(dominant-10) > 0.15 {
		t.Errorf("dominant %v", dominant)
	}
	if band := UsableBand(gather.New(g.Axis, 2), 0.1); band != (Band{}) {
		t.Errorf("silence has the band %v", band)
	}
}

func TestEnvelopeOfABurstIsItsGaussian(t *testing.T) {
	axis := gather.Axis{Interval: 0.008, Samples: 1000}
	if miss := largestDifference(Envelope(burst(axis, 9)).Data, burst(axis, 0).Data, 1); miss > 1e-5 {
		t.Errorf("off by %v", miss)
	}
}

func TestNoiseHasItsRatioBandAndSeed(t *testing.T) {
	clean := burst(gather.Axis{Interval: 0.004, Samples: 2000}, 5)
	clean.Data = slices.Repeat(clean.Data, 40)
	noise := func(band Band, stream uint64) gather.Gather {
		g := clean.Clone()
		AddNoise(g, 4, band, 7, stream)
		for i := range g.Data {
			g.Data[i] -= clean.Data[i]
		}
		return g
	}
	for _, band := range []Band{{}, {20, 60}} {
		n := noise(band, 1)
		if ratio := math.Sqrt(Dot(clean.Data, clean.Data) / Dot(n.Data, n.Data)); math.Abs(ratio-4) > 1e-3 {
			t.Errorf("%v: ratio %v", band, ratio)
		}
		if !slices.Equal(n.Data, noise(band, 1).Data) || slices.Equal(n.Data, noise(band, 2).Data) {
			t.Errorf("%v: the noise is not set by its seed and stream", band)
		}
	}
	if got := UsableBand(noise(Band{20, 60}, 1), 0.4); math.Abs(got.Low-20) > 2 || math.Abs(got.High-60) > 3 {
		t.Errorf("the noise fills %v", got)
	}
}
