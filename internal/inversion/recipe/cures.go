package recipe

import (
	"skipless/internal/jobfile"
	"skipless/internal/textfile/words"
)

// The cures, as the log names them. A checkpoint holds these names too.
const (
	byRamp        = "a search over ramps"
	byFilling     = "a smoothed model with its slow streaks filled"
	byTravelTimes = "a fit to the first breaks"
	fromTheStart  = "waveforms alone from the start model"
	byWarping     = "dynamic warping from a smoothed model"
	byPrediction  = "predicted low frequencies"
)

// cure is a way back to the present band by another road.
type cure struct {
	name   string
	stages jobfile.Stages
	setUp  float64 // work outside the stages
}

func count(tried []string, cure string) (n int) {
	for _, name := range tried {
		if name == cure {
			n++
		}
	}
	return n
}

// fillings is the most times that slow streaks are filled. Noisy data mend less in each.
func (f Facts) fillings() int { return 2 + int(2*f.noisiness()) }

// cures returns those that are left, the likeliest first.
func (c *chooser) cures() (left []cure) {
	offer := func(name string, tries int, stages jobfile.Stages, setUp float64) {
		if count(c.Tried, name) < tries {
			left = append(left, cure{name, stages, setUp})
		}
	}
	climb := func() jobfile.Stages { return c.climb(0, c.Bands) }
	offer(byFilling, c.facts.fillings(), c.smoothedFirst(climb(), 1), 0)
	if c.Picks > 0 {
		offer(byTravelTimes, 1, c.smoothedFirst(c.afterTravelTimes(climb()), 4), 0)
	}
	if c.Missed > farOff { // The run began with the picks, which may be wrong.
		afresh := climb()
		afresh[0].FromStart = true
		offer(fromTheStart, 1, afresh, 0)
	}
	warping := jobfile.Stage{Name: "warping", Misfit: "dfwi", Band: c.facts.band(c.bands[min(1, len(c.bands)-1)]), Iterations: new(12)}
	offer(byWarping, 1, c.smoothedFirst(append(jobfile.Stages{warping}, climb()...), 1), 0)
	if c.facts.Cutoff > 0 {
		var lows jobfile.Stages
		for _, share := range []float64{0.36, 0.6, 0.95} {
			lows = append(lows, jobfile.Stage{Name: "predicted", Data: jobfile.Extrapolated, Band: []float64{0, words.ThreeFigures(share * c.facts.Cutoff)}, Iterations: new(20)})
		}
		offer(byPrediction, 1, c.smoothedFirst(append(lows, climb()...), 4), c.facts.TrainingCost)
	}
	return left
}

// smoothedFirst has stages begin by wiping out the model's slow streaks, and its
// detail over about this many wavelengths across.
func (c *chooser) smoothedFirst(stages jobfile.Stages, wavelengths float64) jobfile.Stages {
	s := &stages[0]
	s.SmoothModel, s.ExtendEdges = c.lengths(c.facts.timingBand(), 0.8*wavelengths, 0.2*wavelengths), true
	// In noise, the gentler stages leave wider streaks.
	s.FillStreaks = words.ThreeFigures(0.7 * wavelengths * (1 + 2*c.facts.noisiness()) * c.review.Velocity / c.facts.timingBand())
	return stages
}

// afterTravelTimes puts a search over ramps, and then tomography, ahead of stages.
func (c *chooser) afterTravelTimes(stages jobfile.Stages) jobfile.Stages {
	// Noise leaves few picks, and those late, which can only tell broad trends.
	band, noise := c.facts.band(c.facts.timingBand()), c.facts.noisiness()
	ramp := jobfile.Stage{Name: "ramp", Misfit: jobfile.FirstBreaks, Band: band, Updates: jobfile.RampUpdates, Iterations: new(1)}
	tomography := jobfile.Stage{
		Name: "tomography", Misfit: jobfile.FirstBreaks, Band: band, Iterations: new(int(24 / (1 + 2*noise))), Tolerance: new(0.03),
		Smoothing: c.lengths(c.facts.timingBand(), 0.8*(1+noise), 0.2*(1+6*noise)), SmoothingScales: 3, Illumination: new(0.0),
	}
	if !c.facts.Untimed {
		return append(jobfile.Stages{ramp, tomography}, stages...)
	}
	// The soil is far thinner than a wavelength. It is level at first.
	soil := tomography
	soil.Name, soil.Band, soil.Smoothing = "soil", c.facts.band(c.facts.Band.High), c.lengths(c.facts.timingBand(), 10, 1)
	soil.Smoothing[len(soil.Smoothing)-1], tomography.Band = c.facts.Cell, soil.Band
	return append(jobfile.Stages{soil, tomography}, stages...)
}
