package process

import (
	"math"
	"testing"

	"skipless/internal/dsp"
	"skipless/internal/gather"
)

// ringing is a direct wave with a wavelet that has nothing below 4 Hz.
func ringing() gather.Gather {
	wavelet, g := dsp.Ricker(8, 4), gather.New(gather.Axis{Interval: 0.008, Samples: 700}, 150)
	for r := range g.Traces() {
		wavelet.Start = (100 + 40*float64(r)) / 1500
		copy(g.Trace(r), dsp.Resample(wavelet, g.Axis, dsp.Band{}).Data)
	}
	return g
}

func TestNoiseAloneHasNoSignal(t *testing.T) {
	g := ringing()
	dsp.AddNoise(g, 1e-4, dsp.Band{}, 1, 1)
	if signal := MeasureSignal(g); signal.Band != (dsp.Band{}) {
		t.Errorf("found %+v", signal)
	}
}

func TestTheSignalIsToldFromNoiseBelowIt(t *testing.T) {
	g := ringing()
	clean := MeasureSignal(g)
	if clean.Band.Low < 4.4 || clean.Band.Low > 5 || clean.Band.High < 16 || clean.Band.High > 19 || clean.Noise > 0.01 {
		t.Errorf("clean: %+v", clean)
	}
	// Swell that is louder than the signal.
	dsp.AddNoise(g, 0.5, dsp.Band{High: 3}, 1, 1)
	if swell := MeasureSignal(g); math.Abs(swell.Band.Low-clean.Band.Low) > 0.5 || math.Abs(swell.Peak-clean.Peak) > 1 {
		t.Errorf("with swell: %+v", swell)
	}
}
