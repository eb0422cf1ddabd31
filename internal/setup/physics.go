package setup

import (
	"cmp"
	"math"
	"slices"

	"skipless/internal/dsp"
	"skipless/internal/fault"
	"skipless/internal/model"
	"skipless/internal/textfile/words"
	"skipless/internal/tomography/eikonal"
	"skipless/solver"
)

// This file tells the solver which wave equation a job's properties call for.

// Property returns a given or tied property, if the model has it. A tied one has no values.
func (m Model) Property(name string) (model.Property, bool) {
	if i := slices.IndexFunc(m.Ties, func(t model.Tie) bool { return t.Name == name }); i >= 0 {
		return m.Ties[i].Property, true
	}
	return m.Properties.Find(name)
}

// physics is that of all the job's solvers.
func (s *Setup) physics() (physics solver.Physics) {
	// Q is held constant over this ratio of frequencies, up to the top of what the job
	// can use, or of a wavelet that peaks at q_frequency. That band is the same in every
	// stage, so that all have one dispersion.
	const constantRatio, aboveQFrequency = 12, 3
	if density, has := s.Property(model.Density); has {
		physics.MinDensity, physics.MaxDensity = density.Lower, density.Upper
	}
	if q, has := s.Property(model.Q); has {
		physics.MinQ, physics.QFrequency = q.Lower, s.File.Solver.QFrequency
		high := max(min(s.Carried(), s.Recorded.Nyquist(), aboveQFrequency*physics.QFrequency), physics.QFrequency)
		physics.QBand = [2]float64{high / constantRatio, high}
	}
	if epsilon, has := s.Property(model.Epsilon); has {
		physics.Anisotropy, physics.MaxEpsilon = solver.VTI, epsilon.Upper
	}
	if _, has := s.Property(model.Tilt); has {
		physics.Anisotropy = solver.TTI
	}
	return physics
}

// slowing is the least speed in any direction, over the velocity along the axis.
// Only a negative epsilon or delta makes it less than one.
func (m Model) slowing() float64 {
	epsilon, _ := m.Properties.Find(model.Epsilon)
	delta, _ := m.Properties.Find(model.Delta)
	// Delta acts most at 45 degrees, and there as a quarter of it would in epsilon.
	return math.Sqrt(1 + 2*min(0, epsilon.Lower, delta.Lower/4))
}

// chooseQFrequency gives a job that attenuates the frequency at which its
// velocities hold: unless it says, the peak of its data, or else of its wavelet.
func (s *Setup) chooseQFrequency() error {
	table := &s.File.Solver
	if _, attenuates := s.Property(model.Q); !attenuates || table.QFrequency > 0 {
		return nil
	}
	switch {
	case s.Signal.Band.High > 0:
		band := s.Signal.Band
		table.QFrequency = cmp.Or(s.PeakFrequency(band, band.Low), band.High)
	case len(s.Wavelets.Data) > 0:
		table.QFrequency = dsp.Dominant(s.Wavelets)
	}
	table.QFrequency = words.ThreeFigures(table.QFrequency)
	if !(table.QFrequency > 0) {
		return fault.Input("the data have no dominant frequency for the velocities to hold at; with q in [model], give q_frequency in [solver]")
	}
	return nil
}

// PeakFrequency is that at which the data peak within a band, from a lowest one up.
func (d Data) PeakFrequency(band dsp.Band, lowest float64) (frequency float64) {
	peak := 0.0
	for i, amplitude := range d.Spectrum {
		if f := float64(i) * d.SpectrumStep; amplitude*band.Gain(f) > peak && f >= lowest {
			frequency, peak = f, amplitude*band.Gain(f)
		}
	}
	return frequency
}

// Anisotropy returns what travel times need of a model's, or nil if it has none.
func Anisotropy(values model.Values) *eikonal.Anisotropy {
	if values[model.Epsilon] == nil {
		return nil
	}
	return &eikonal.Anisotropy{Epsilon: values[model.Epsilon], Delta: values[model.Delta], Tilt: values[model.Tilt], Azimuth: values[model.Azimuth]}
}
