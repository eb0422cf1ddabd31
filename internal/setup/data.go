package setup

import (
	"context"
	"fmt"

	"skipless/internal/dsp"
	"skipless/internal/fault"
	"skipless/internal/gather"
	"skipless/internal/jobfile"
	"skipless/internal/process"
	"skipless/internal/rundir"
	"skipless/internal/survey"
)

// sampledShots is how many shots stand for the survey's spectrum and noise: its
// middle and both ends.
const sampledShots = 3

// Data is what one rank learns from the gathers and tells the others.
type Data struct {
	Survey *survey.Survey
	// DataFingerprint changes with the gathers and their geometry.
	DataFingerprint string
	// Spectrum is the mean amplitude of a few shots, at multiples of SpectrumStep hertz.
	Spectrum     []float64
	SpectrumStep float64
	Signal       process.Signal
}

// readData indexes the gathers, keeping the index in cacheDir if there is one,
// and measures the spectrum of a few.
func (s *Setup) readData(ctx context.Context, cacheDir string) (d Data, err error) {
	f, frame := s.File, survey.FrameOf(s.Grid, s.Line)
	switch {
	case s.FromLayout:
		d.Survey, err = survey.FromLayout(*f.Survey, frame)
	case len(f.Data.Files) == 0:
		return d, fault.Input("%s: there are no gathers to fit; add [data] with files = [%q], which 'skipless model' writes from [survey]", f.Path, f.Output+"/"+rundir.Synthetic)
	default:
		d.Survey, err = survey.Scan(ctx, f.Data, f.Dir(), cacheDir, frame)
	}
	if err != nil || s.Purpose == Modelling {
		return d, s.Naming(err)
	}
	sample := s.Wavelets
	if !s.FromLayout {
		d.DataFingerprint = d.Survey.Fingerprint()
		if sample, err = d.SampleTraces(); err != nil {
			return d, err
		}
	}
	if len(sample.Data) > 0 {
		d.Spectrum, d.SpectrumStep = dsp.Spectrum(sample)
		d.Signal = process.MeasureSignal(sample)
	}
	return d, nil
}

// SampleTraces returns the traces of a few shots that are not held out.
func (d Data) SampleTraces() (sample gather.Gather, err error) {
	active, _ := splitShots(d.Survey)
	for _, shot := range Spread(active, sampledShots) {
		traces, err := d.Survey.Read(shot)
		if err != nil {
			return sample, err
		}
		if sample.Data == nil || traces.Axis == sample.Axis {
			sample.Axis, sample.Data = traces.Axis, append(sample.Data, traces.Data...)
		}
	}
	return sample, nil
}

// Spread returns at most n shots, from the middles of equal parts of the list.
func Spread(shots []int, n int) (picked []int) {
	n = min(n, len(shots))
	for i := range n {
		picked = append(picked, shots[(2*i+1)*len(shots)/(2*n)])
	}
	return picked
}

func splitShots(s *survey.Survey) (active, heldOut []int) {
	for i, shot := range s.Shots {
		if shot.Holdout {
			heldOut = append(heldOut, i)
		} else {
			active = append(active, i)
		}
	}
	return active, heldOut
}

// Wavelet returns a shot's wavelet as given.
func (s *Setup) Wavelet(shot int) gather.Gather {
	w := s.Wavelets
	if w.Traces() > 1 {
		w.Data = w.Trace(shot)
	}
	return w
}

// PaddedWavelet returns the first wavelet, followed by zeros up to so many samples.
// Without them, the spectrum of a short wavelet has no samples among the lows.
func (s *Setup) PaddedWavelet(samples int) gather.Gather {
	axis := s.Wavelets.Axis
	axis.Samples = max(axis.Samples, samples)
	padded := gather.New(axis, 1)
	copy(padded.Data, s.Wavelets.Trace(0))
	return padded
}

// estimateUnmatchedWavelet has the source estimated if the wavelet holds lows that
// the data lack, as when only the gathers have been filtered. No model could
// remove those.
func (s *Setup) estimateUnmatchedWavelet() {
	const (
		mostNoise    = 0.1 // of the signal's power; more would hide the data's own lows
		padding      = 8   // times the wavelet's length
		usableLevel  = 0.2 // of the spectrum's peak
		clearlyLower = 0.7 // of the data's lowest frequency: half an octave
	)
	source, lowest := &s.File.Source, s.Signal.Band.Low
	if source.Estimate || s.Signal.Noise > mostNoise || s.File.Solver.FreeSurface || s.File.Processing.Geophones() {
		return // Noise, a ghost or a geophone would explain it.
	}
	if own := dsp.UsableBand(s.PaddedWavelet(padding*s.Wavelets.Samples), usableLevel).Low; own < clearlyLower*lowest {
		source.Estimate, source.EstimatePer = true, jobfile.PerSurvey
		s.Warnings = append(s.Warnings, fmt.Sprintf("the wavelet reaches down to %.3g Hz but the data only to %.3g Hz, so the recipe estimates the source; a wavelet that is filtered as the data were does better", own, lowest))
	}
}
