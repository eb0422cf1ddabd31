package process

import (
	"skipless/internal/dsp"
	"skipless/internal/gather"
)

// A fitted source filter takes up any delay that a shot's traces share, and so
// hides an error in the model's travel times. This file keeps that error in the misfit.

// Advanced returns the filter with its output so many seconds earlier.
func (f *SourceFilter) Advanced(seconds float64) *SourceFilter {
	axis := gather.Axis{Interval: f.interval, Samples: len(f.Taps)}
	moved := gather.Gather{Axis: axis, Data: f.Taps}
	moved.Start -= seconds
	return &SourceFilter{Taps: dsp.Resample(moved, axis, dsp.Band{}).Data, early: f.early, interval: f.interval}
}

// TimelyTaps returns the taps of the filter that the shot would have if the model
// had its travel times right. `traces` is what the solver recorded, and `early` how
// many seconds the model's first breaks are ahead of the picked ones.
func (s *Shot) TimelyTaps(traces []float32, early float64) []float32 {
	return s.chain.SourceFilter(s.SourceSums(traces)).Advanced(early).Taps
}

// Holding returns a copy of the shot whose source filter has these taps, and is not
// fitted again. With no taps it returns the shot.
func (s *Shot) Holding(taps []float32) *Shot {
	if taps == nil {
		return s
	}
	shot := *s
	shot.held = &SourceFilter{Taps: taps, early: s.chain.lags.early, interval: s.chain.interval}
	return &shot
}
