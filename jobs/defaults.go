package jobs

import (
	"cmp"

	"skipless/internal/dsp"
	"skipless/internal/jobfile"
	"skipless/internal/textfile/words"
	"skipless/misfits"
)

// defaultHigh is the top of a band that a stage does not give.
func (p *plan) defaultHigh() float64 {
	high := min(p.carried(), p.recorded.Nyquist()) / dsp.Band{High: 1}.Top()
	return words.ThreeFigures(min(high, cmp.Or(p.data.Signal.Band.High, high)))
}

// withDefaults fills in the optimiser's settings, which follow the misfit's
// traits and the band's wavelength.
func withDefaults(s jobfile.Stage, traits misfits.Traits, wavelength float64, axes int) jobfile.Stage {
	random := s.Batch > 0 || s.Encode > 0
	if s.Optimizer == "" {
		s.Optimizer = jobfile.LBFGS
		if random || !traits.Exact {
			s.Optimizer = jobfile.Momentum
		}
	}
	if traits.Tomographic {
		s = withTomographyDefaults(s, wavelength, axes)
	}
	s.Iterations = cmp.Or(s.Iterations, new(20))
	s.SmoothingScales = cmp.Or(s.SmoothingScales, 1)
	s.Illumination = cmp.Or(s.Illumination, new(1.0))
	if s.Smoothing == nil {
		s.Smoothing = jobfile.PerAxis{words.ThreeFigures(wavelength / 20)}
	}
	if s.Optimizer == jobfile.Momentum {
		s.Refresh, s.Step, s.Momentum = cmp.Or(s.Refresh, 1), cmp.Or(s.Step, 0.02), cmp.Or(s.Momentum, new(0.7))
	} else {
		s.Refresh, s.Step, s.History = cmp.Or(s.Refresh, 5), cmp.Or(s.Step, 0.03), cmp.Or(s.History, 8)
		s.Tolerance = cmp.Or(s.Tolerance, new(1e-3))
	}
	if s.Encode > 0 {
		s.EncodeDelay = cmp.Or(s.EncodeDelay, new(words.ThreeFigures(2/s.Band[1])))
	}
	return s
}

// withTomographyDefaults suits a misfit that measures traveltimes. Its updates
// must be smooth, or they build reflectors at the wrong depths; and its shifts go
// stale within a few iterations.
func withTomographyDefaults(s jobfile.Stage, wavelength float64, axes int) jobfile.Stage {
	if s.Smoothing == nil {
		across := words.ThreeFigures(wavelength / 2)
		s.Smoothing = jobfile.PerAxis{across, across, words.ThreeFigures(wavelength / 4)}[3-axes:]
	}
	s.SmoothingScales, s.Illumination = cmp.Or(s.SmoothingScales, 3), cmp.Or(s.Illumination, new(0.5))
	if s.Optimizer == jobfile.LBFGS {
		// Much of its value can be the price of data that it leaves out for now.
		s.Refresh, s.Tolerance = cmp.Or(s.Refresh, 3), cmp.Or(s.Tolerance, new(1e-4))
	}
	return s
}
