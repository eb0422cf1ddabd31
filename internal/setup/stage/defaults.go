package stage

import (
	"cmp"

	"skipless/internal/jobfile"
	"skipless/internal/textfile/words"
	"skipless/misfits"
)

// The defaults of a stage that fits waveforms.
const (
	defaultIterations = 20
	// smoothingParts divides the wavelength into a length that takes out only the
	// grid's own noise.
	smoothingParts = 20
	// codeDelayPeriods, of the high corner, is enough to part the shots of a sum.
	codeDelayPeriods = 2

	// Momentum's steps are relative changes of the model, which nothing checks, so
	// they are shorter than a line search's first. Its mean spans some three steps.
	momentumStep, momentumDecay = 0.02, 0.7

	// L-BFGS needs the objective to stand still for a few iterations, and gains
	// little from a longer history than this.
	lbfgsStep, lbfgsRefresh, lbfgsHistory = 0.03, 5, 8
	lbfgsTolerance                        = 1e-3
)

// The defaults of a misfit that measures time shifts. Its updates must be smooth,
// or they build reflectors at the wrong depths.
const (
	// These divide the wavelength into the smoothing lengths. Beds are wider than thick.
	shiftPartsAcross, shiftPartsDown = 2, 4
	shiftSmoothingScales             = 3
	// Full compensation would drive the deep model from very little data.
	shiftIllumination = 0.5
	// Shifts go stale within a few iterations, and much of the misfit can be the
	// price of data that it leaves out for now.
	shiftRefresh, shiftTolerance = 3, 1e-4
)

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
		s = withTimeShiftDefaults(s, wavelength, axes)
	}
	s.Iterations = cmp.Or(s.Iterations, new(defaultIterations))
	s.SmoothingScales = cmp.Or(s.SmoothingScales, 1)
	s.Illumination = cmp.Or(s.Illumination, new(1.0))
	if s.Smoothing == nil {
		s.Smoothing = jobfile.PerAxis{words.ThreeFigures(wavelength / smoothingParts)}
	}
	if s.Optimizer == jobfile.Momentum {
		s.Refresh, s.Step, s.Momentum = cmp.Or(s.Refresh, 1), cmp.Or(s.Step, momentumStep), cmp.Or(s.Momentum, new(momentumDecay))
	} else {
		s.Refresh, s.Step, s.History = cmp.Or(s.Refresh, lbfgsRefresh), cmp.Or(s.Step, lbfgsStep), cmp.Or(s.History, lbfgsHistory)
		s.Tolerance = cmp.Or(s.Tolerance, new(lbfgsTolerance))
	}
	if s.Encode > 0 {
		s.EncodeDelay = cmp.Or(s.EncodeDelay, new(words.ThreeFigures(codeDelayPeriods/s.Band[1])))
	}
	return s
}

func withTimeShiftDefaults(s jobfile.Stage, wavelength float64, axes int) jobfile.Stage {
	if s.Smoothing == nil {
		across := words.ThreeFigures(wavelength / shiftPartsAcross)
		s.Smoothing = jobfile.PerAxis{across, across, words.ThreeFigures(wavelength / shiftPartsDown)}[3-axes:]
	}
	s.SmoothingScales, s.Illumination = cmp.Or(s.SmoothingScales, shiftSmoothingScales), cmp.Or(s.Illumination, new(shiftIllumination))
	if s.Optimizer == jobfile.LBFGS {
		s.Refresh, s.Tolerance = cmp.Or(s.Refresh, shiftRefresh), cmp.Or(s.Tolerance, new(shiftTolerance))
	}
	return s
}
