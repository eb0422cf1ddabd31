package recipe

import (
	"skipless/internal/jobfile"
	"skipless/internal/textfile/words"
)

// Noise is measured as a share of the signal's power.
const (
	// harmlessNoise is what rounding and the quiet part of clean records show.
	harmlessNoise = 0.05
	// blindingNoise is how much more than that hides all weak arrivals.
	blindingNoise = 0.3
)

// noisiness runs from 0 for clean data to 1 where the noise hides all weak arrivals.
func (f Facts) noisiness() float64 {
	return min(max(f.Signal.Noise-harmlessNoise, 0)/blindingNoise, 1)
}

// FirstBand is the high corner of the first band: just into the signal, or well
// into it if that is noisy.
func (f Facts) FirstBand() float64 {
	const (
		intoSignal  = 1.08 // times the signal's lowest frequency: the lower, the fewer skips
		intoNoise   = 0.05 // further in full noise, so that the band holds more signal than noise
		leastWidth  = 1.5  // times the low corner, since a narrower band rings
		widestRange = 8    // the last band's corner over the first's, which bounds the number of stages
		leastCycles = 6    // periods in a record, for arrivals to be told apart
	)
	inSignal := f.Signal.Band.Low * (intoSignal + intoNoise*f.noisiness())
	lowest := max(inSignal, leastWidth*f.Band.Low, f.Band.High/widestRange, leastCycles/f.Duration)
	return min(words.ThreeFigures(lowest), f.Band.High)
}

// timingBand is the high corner in whose periods travel times are judged. Data
// that have lows can start lower, but still gain from a model that keeps time.
func (f Facts) timingBand() float64 {
	const ofPeak = 0.65 // about where a pulse with no lows reaches half its power
	return max(f.FirstBand(), min(words.ThreeFigures(ofPeak*f.Signal.Peak), f.Band.High))
}

// bands returns the high corners of the stages before the last, which has the full band.
func (f Facts) bands() []float64 {
	const (
		widening = 1.4 // half an octave: a fit within a third of a period stays within half
		nearFull = 1.1 // a band within this ratio of the full one is left to the last stages
		// The first band alone is too narrow to be judged, so a second is always made.
		secondBelowFull  = 1.12
		secondAboveFirst = 1.2
	)
	bands := []float64{f.FirstBand()}
	for next := widening * bands[0]; next < f.Band.High/nearFull; next *= widening {
		bands = append(bands, words.ThreeFigures(next))
	}
	if len(bands) == 1 && bands[0] < f.Band.High {
		second := max(f.Band.High/secondBelowFull, secondAboveFirst*bands[0])
		bands = append(bands, min(words.ThreeFigures(second), f.Band.High))
	}
	return bands
}

func (f Facts) band(high float64) []float64 { return []float64{f.Band.Low, high} }

// wavelengths is a smoothing's lengths along the ground and in depth.
type wavelengths struct{ across, down float64 }

// metres turns wavelengths at a frequency into lengths.
func (c *chooser) metres(frequency float64, w wavelengths) jobfile.PerAxis {
	wavelength := c.review.Velocity / frequency
	across, down := words.ThreeFigures(w.across*wavelength), words.ThreeFigures(w.down*wavelength)
	return jobfile.PerAxis{across, across, down}[3-c.facts.Axes:]
}
