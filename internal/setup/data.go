package setup

import (
	"skipless/internal/gather"
	"skipless/internal/process"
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
