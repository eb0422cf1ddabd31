package process

import (
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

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

// A SourceDelay holds the delay of a shot's source filter still while its shape
// is fitted: the filter's product with it must be zero.
type SourceDelay []float32

// HoldDelay returns the delay that the shot's filter would have if the model had
// its travel times right. `traces` is what the solver recorded, and `early` how
// many seconds the model's first breaks are ahead of the picked ones.
//
// A small delay adds a multiple of its own time derivative to a synthetic. The
// later fits may have any part but that one. It is nil for silent traces.
func (s *Shot) HoldDelay(traces []float32, early float64) SourceDelay {
	c, n := s.chain, s.chain.lags.count
	power, cross, _ := s.fit.normalEquations(c.Record(traces, s.Axis.Samples))
	fitted := c.factor(power, nil)(cross)
	taps := func(seconds float64) *mat.VecDense {
		values := make([]float64, n)
		convert(values, fitted.Advanced(seconds).Taps)
		return mat.NewVecDense(n, values)
	}
	step := c.interval / 8 // small beside a period, and large beside rounding
	normal, timely := mat.NewSymDense(n, power), taps(early)
	energy := mat.Inner(timely, normal, timely)
	if !(energy > 0) {
		return nil
	}
	var slope, held mat.VecDense
	slope.SubVec(taps(early+step), taps(early-step))
	// The edges of a window leave the derivative not quite at right angles to the synthetic itself.
	slope.AddScaledVec(&slope, -mat.Inner(&slope, normal, timely)/energy, timely)
	held.MulVec(normal, &slope)
	size := held.Norm(2)
	if !(size > 0) {
		return nil
	}
	held.ScaleVec(1/size, &held)
	delay := make(SourceDelay, n)
	convert(delay, held.RawVector().Data)
	return delay
}

// WithDelay returns a copy of the shot whose fitted filter keeps this delay.
func (s *Shot) WithDelay(delay SourceDelay) *Shot {
	if delay == nil {
		return s
	}
	shot, fit := *s, *s.fit
	shot.fit, fit.delay = &fit, delay
	return &shot
}

// keep takes out of a solution of the normal equations the least that makes it
// keep the delay. `solve` solves them for another right side. The whole is again
// a symmetric operator, so the adjoint of the fit is that of a free one.
func (d SourceDelay) keep(solve func([]float64) []float64) func([]float64) []float64 {
	held := make([]float64, len(d))
	convert(held, d)
	direction := solve(held)
	along := floats.Dot(held, direction)
	return func(rightSide []float64) []float64 {
		solution := solve(rightSide)
		if along > 0 {
			floats.AddScaled(solution, -floats.Dot(held, solution)/along, direction)
		}
		return solution
	}
}
