package recipe

import (
	"cmp"
	"math"

	"skipless/internal/jobfile"
	"skipless/internal/textfile/words"
)

// noisiness runs from 0 for clean data to 1 where the noise hides all weak arrivals.
func (f Facts) noisiness() float64 { return min(max(f.Signal.Noise-0.05, 0)/0.3, 1) }

// FirstBand is the high corner of the first band: just into the signal, or well
// into it if that is noisy.
func (f Facts) FirstBand() float64 {
	lowest := max(f.Signal.Band.Low*(1.08+0.05*f.noisiness()), 1.5*f.Band.Low, f.Band.High/8, 6/f.Duration)
	return min(words.ThreeFigures(lowest), f.Band.High)
}

// timingBand is the high corner in whose periods travel times are judged. Data
// that have lows can start lower, but still gain from a model that keeps time.
func (f Facts) timingBand() float64 {
	return max(f.FirstBand(), min(words.ThreeFigures(0.65*f.Signal.Peak), f.Band.High))
}

// bands returns the high corners of the stages before the last, which has the full band.
func (f Facts) bands() []float64 {
	const widening = 1.4
	bands := []float64{f.FirstBand()}
	for next := widening * bands[0]; next < f.Band.High/1.1; next *= widening {
		bands = append(bands, words.ThreeFigures(next))
	}
	if len(bands) == 1 && bands[0] < f.Band.High {
		bands = append(bands, min(words.ThreeFigures(max(f.Band.High/1.12, 1.2*bands[0])), f.Band.High))
	}
	return bands
}

func (f Facts) band(high float64) []float64 { return []float64{f.Band.Low, high} }

// lengths turns wavelengths at a frequency, across and in depth, into metres.
func (c *chooser) lengths(frequency, across, down float64) jobfile.PerAxis {
	wavelength := c.review.Velocity / frequency
	across, down = words.ThreeFigures(across*wavelength), words.ThreeFigures(down*wavelength)
	return jobfile.PerAxis{across, across, down}[3-c.facts.Axes:]
}

// solves is the number of wave solves in a step.
func (f Facts) solves() int {
	if f.Encodable {
		return min(cmp.Or(f.Solves, (f.Shots+15)/16), f.Shots)
	}
	return min(cmp.Or(f.Solves, max(f.Shots/8, 2)), f.Shots)
}

// stepCost is the work of a step, in gradients of every shot. A coded sum fills
// the model with waves from its first moment, so it costs more than a shot.
func (f Facts) stepCost(s jobfile.Stage) float64 {
	switch {
	case s.Updates == jobfile.RampUpdates:
		return 2.5
	case s.Misfit == jobfile.FirstBreaks:
		return 0.1
	case s.Encode > 0:
		return 1.25 * float64(s.Encode) / float64(f.Shots)
	case s.Batch > 0:
		return float64(s.Batch) / float64(f.Shots)
	}
	return 1.2 // with the line search
}

// cost is the work of stages, in gradients of every shot in the highest band.
func (f Facts) cost(stages ...jobfile.Stage) (cost float64) {
	for _, s := range stages {
		cost += float64(*s.Iterations) * f.stepCost(s) * math.Pow(s.Band[1]/f.Band.High, float64(f.Axes+1))
	}
	return cost
}

// timingWork is the most that fitting first breaks takes.
const timingWork = 5

// thrift is the share of its usual work that each stage gets under a tight budget.
func (f Facts) thrift() float64 {
	usual := float64(polishWork)
	for _, high := range f.bands() {
		usual += bandWork * math.Pow(high/f.Band.High, float64(f.Axes+1))
	}
	return min(1, max(f.Budget-timingWork, 1)/(1.05*usual))
}
