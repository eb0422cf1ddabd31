package recipe

import (
	"fmt"

	"skipless/internal/jobfile"
	"skipless/internal/textfile/words"
)

// The work of each kind of stage, in gradients of every shot in its own band.
const (
	firstWork  = 16
	bandWork   = 24
	polishWork = 36 // of the last two together
	// longestPolish is how many times that they may take after a poor start.
	longestPolish, longestOnLand = 2.5, 1.5
)

// manner is how a stage moves the model.
type manner struct {
	step, timeGain, illumination float64
	across, down                 float64 // the smoothing, in wavelengths
	totalVariation               float64
}

// manners holds one kind of stage's for three kinds of survey.
//
// At sea the ground about the sources is known, and the effort goes to the depths.
// On land every wave crosses an unknown surface twice, so that comes first. In
// noise, long steps and strong gains would only paint the noise into the model.
type manners struct{ sea, land, noisy manner }

var (
	firstBand = manners{sea: manner{0.13, 1, 1, 0.1, 0.04, 0}, land: manner{0.06, 0, 0.6, 0.15, 0.04, 0}, noisy: manner{0.052, 0.5, 0.8, 0.3, 0.072, 0}}
	laterBand = manners{sea: manner{0.17, 1.5, 1.3, 0.1, 0.04, 0}, land: manner{0.12, 0.5, 0.7, 0.15, 0.033, 0}, noisy: manner{0.068, 0.75, 0.8, 0.3, 0.072, 0}}
	// Favouring blocks supplies some of the wavelengths that the data lack at depth.
	// Its weight is against the whole misfit, of which noise may be nearly all.
	blocks = manners{sea: manner{0.22, 2, 1.4, 0.12, 0.025, 1}, land: manner{0.16, 1, 1, 0.15, 0.025, 1}, noisy: manner{0.088, 1, 0.9, 0.3, 0.05, 0.125}}
	detail = manners{sea: manner{0.22, 2, 1.4, 0.08, 0.025, 0.2}, land: manner{0.14, 1, 1, 0.1, 0.025, 0.2}, noisy: manner{0.088, 1, 0.9, 0.2, 0.05, 0.0625}}
)

// suiting returns the manner for a survey. Noise only ever makes it more careful.
func (m manners) suiting(f Facts) manner {
	clean, noise := m.sea, f.noisiness()
	if f.Land {
		clean = m.land
	}
	lower := func(from, to float64) float64 { return from + noise*min(to-from, 0) }
	raise := func(from, to float64) float64 { return from + noise*max(to-from, 0) }
	return manner{
		step: lower(clean.step, m.noisy.step), timeGain: lower(clean.timeGain, m.noisy.timeGain), illumination: lower(clean.illumination, m.noisy.illumination),
		across: raise(clean.across, m.noisy.across), down: raise(clean.down, m.noisy.down), totalVariation: lower(clean.totalVariation, m.noisy.totalVariation),
	}
}

// waveforms returns a stage of correlation that does a given work. Many small
// steps on a few shots or coded sums go much further for it than L-BFGS on all.
func (c *chooser) waveforms(high, work float64, kind manners) jobfile.Stage {
	f, m := c.facts, kind.suiting(c.facts)
	s := jobfile.Stage{Name: fmt.Sprintf("to %g Hz", high), Misfit: "correlation", Band: f.band(high)}
	work *= f.thrift()
	if f.Windowed {
		return c.earlyArrivals(s, work)
	}
	s.Smoothing, s.SmoothingScales, s.TotalVariation = c.lengths(high, m.across, m.down), 3, words.ThreeFigures(m.totalVariation)
	s.Illumination, s.IlluminationBy = new(words.ThreeFigures(m.illumination)), jobfile.ByDepth
	if !f.Gained {
		s.Processing.TimeGain = new(words.ThreeFigures(m.timeGain))
	}
	if solves := f.solves(); f.Encodable && 2*solves < f.Shots {
		s.Encode = solves
	} else if 2*solves < f.Shots {
		s.Batch = solves
	}
	s.Iterations = new(max(int(work/f.stepCost(s)), 1))
	if s.Encode+s.Batch > 0 {
		// A long memory allows long steps, but needs a long stage to settle in.
		memory := min(max(float64(*s.Iterations)/12, 3), 20)
		s.Momentum, s.Step = new(words.ThreeFigures(1-1/memory)), words.ThreeFigures(m.step*memory/20)
	}
	return s
}

// earlyArrivals completes a stage whose windows keep a few cycles of each trace.
// Those constrain only a smooth model, and a batch of them not even that.
func (c *chooser) earlyArrivals(s jobfile.Stage, work float64) jobfile.Stage {
	s.Iterations, s.Illumination = new(max(int(work/2), 1)), new(0.0)
	s.Smoothing, s.SmoothingScales = c.lengths(s.Band[1], 0.4, 0.12), 2
	if c.facts.Untimed && c.Picks > 0 {
		s.FirstBreaks = 2
	}
	return s
}

// climb returns the stages of the bands from index first up to end.
func (c *chooser) climb(first, end int) (stages jobfile.Stages) {
	for i := first; i < end; i++ {
		if i == 0 {
			stages = append(stages, c.waveforms(c.bands[i], firstWork, firstBand))
		} else {
			stages = append(stages, c.waveforms(c.bands[i], bandWork, laterBand))
		}
	}
	return stages
}

// polish returns the last stages, in the full band, at a multiple of their usual length.
func (c *chooser) polish(length float64) jobfile.Stages {
	high := c.facts.Band.High
	if c.facts.Windowed {
		s := c.waveforms(high, polishWork/2, detail)
		s.Name, s.Smoothing, s.SmoothingScales = "detail", c.lengths(high, 0.2, 0.06), 1
		return jobfile.Stages{s}
	}
	first, second := c.waveforms(high, length*polishWork/2, blocks), c.waveforms(high, length*polishWork/2, detail)
	first.Name, first.ExtendEdges, second.Name, second.ExtendEdges = "blocks", true, "detail", true
	return jobfile.Stages{first, second}
}
