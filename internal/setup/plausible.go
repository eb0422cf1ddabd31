package setup

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"skipless/internal/fault"
	"skipless/internal/gather"
	"skipless/internal/grid"
	"skipless/internal/jobfile"
	"skipless/internal/survey"
)

// This file holds a job's source, sensors and times up against its gathers.

// checkAgainstGathers gives each shot its wavelet and its sensor. It refuses what
// cannot be physical, and warns of what is unlikely.
func (s *Setup) checkAgainstGathers() error {
	if s.File.Source.File != "" {
		wavelets, warnings, err := s.waveletFile.ForShots(s.Survey.Shots)
		if err != nil {
			return err
		}
		s.Wavelets, s.Warnings = wavelets, append(s.Warnings, warnings...)
	}
	s.chooseSensor()
	return cmp.Or(s.checkReciprocity(), s.checkWaveletTimes(), s.checkSteps())
}

// usesGeophones reports whether the job or any stage records particle velocity.
func (s *Setup) usesGeophones() bool {
	return s.File.Processing.Geophones() || slices.ContainsFunc(s.File.Stages, func(st jobfile.Stage) bool { return st.Processing.Geophones() })
}

// chooseSensor lets the trace codes say what the receivers record, unless the job does.
func (s *Setup) chooseSensor() {
	processing := &s.File.Processing
	switch sensor := s.Survey.Sensor; {
	case sensor == survey.VerticalGeophone && processing.Receivers == "":
		processing.Receivers = "geophone"
	case sensor == survey.VerticalGeophone && !processing.Geophones():
		s.Warnings = append(s.Warnings, "the trace codes say that the receivers are vertical geophones, but receivers in [processing] takes them as pressure")
	case sensor == survey.Hydrophone && s.usesGeophones():
		s.Warnings = append(s.Warnings, "the trace codes say that the receivers are hydrophones, but receivers in [processing] takes them as geophones")
	}
}

// checkReciprocity refuses to fire a geophone as a source, since it would have to be
// a force. Only where both are at the surface does a pressure source act as one.
func (s *Setup) checkReciprocity() error {
	const surfaceCells = 2 // how far apart in depth two points on one surface may be
	if !s.Survey.Reciprocal || !s.usesGeophones() {
		return nil
	}
	for _, shot := range s.Survey.Shots {
		deepest := slices.MaxFunc(shot.Receivers, func(p, q grid.Point) int { return cmp.Compare(p[grid.Z], q[grid.Z]) })
		if below := shot.Source[grid.Z] - deepest[grid.Z]; below > surfaceCells*s.Grid.Spacing[grid.Z] {
			return fault.Input("sources and receivers have changed places by reciprocity, which does not hold for geophones %.4g m below the sources; "+
				"use the hydrophones, with trace_codes in [data], or set reciprocal = false there", below)
		}
	}
	return nil
}

// checkWaveletTimes refuses a wavelet that goes off outside the time recorded.
func (s *Setup) checkWaveletTimes() error {
	end, source := s.Recorded.End(), s.File.Source
	what, cure := fmt.Sprintf("ricker = %g", source.Ricker), "give its peak frequency in hertz, not kilohertz"
	if source.File != "" {
		what, cure = "the wavelet in "+source.File, "check its sample interval and recording delay with 'skipless info'"
	}
	var latest float64
	for i := range s.Wavelets.Traces() {
		time := peakTime(s.Wavelets.Axis, s.Wavelets.Trace(i))
		if math.Abs(time) > end {
			return fault.Input("%s peaks at %.4g s, and the records run from %.4g to %.4g s; %s", what, time, s.Recorded.Start, end, cure)
		}
		latest = max(latest, time)
	}
	if latest > end/2 {
		s.Warnings = append(s.Warnings, fmt.Sprintf("%s peaks at %.4g s, in the second half of records that end at %.4g s, which leaves the waves little time to travel; %s",
			what, latest, end, cure))
	}
	return nil
}

// peakTime is when a trace first comes near its largest value. A sweep stays there.
func peakTime(axis gather.Axis, trace []float32) float64 {
	const nearPeak = 0.99
	near := nearPeak * max(slices.Max(trace), -slices.Min(trace))
	return axis.Time(slices.IndexFunc(trace, func(value float32) bool { return max(value, -value) >= near }))
}

// maxSteps is the most time steps that the solver takes for a shot. Real surveys
// need under a hundredth of it.
const maxSteps = 1 << 24

// checkSteps refuses a record that would take too many time steps on the job's grid.
func (s *Setup) checkSteps() error {
	step, cure := s.File.Solver.TimeStep, "time_step is in seconds; leave it out of [solver] to have it chosen"
	if step == 0 {
		finest := math.Inf(1)
		for _, axis := range s.Grid.Axes() {
			finest = min(finest, s.Grid.Spacing[axis])
		}
		// No stencil is stable past this step.
		step, cure = finest/s.Velocity().Upper/math.Sqrt(float64(len(s.Grid.Axes()))), "check that spacing is in metres, and the gathers' interval and delay in seconds"
	}
	if steps := s.Recorded.End() / step; steps > maxSteps {
		return fault.Input("a record of %.4g s takes %.3g time steps of %.3g s, over the limit of %d; %s", s.Recorded.End(), steps, step, maxSteps, cure)
	}
	return nil
}
