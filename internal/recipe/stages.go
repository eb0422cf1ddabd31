package recipe

import (
	"cmp"
	"fmt"
	"math"

	"skipless/internal/jobfile"
)

// The work of each kind of stage, in gradients of every shot in its own band.
const (
	firstWork  = 16
	bandWork   = 24
	polishWork = 36
	// timingWork is the most that fitting first breaks takes.
	timingWork = 5
	// longestPolish is how many times that the last stages may take after a poor start.
	longestPolish = 2.5
)

// noisiness runs from 0 for clean data to 1 where the noise hides all weak arrivals.
func (f Facts) noisiness() float64 { return min(max(f.Signal.Noise-0.05, 0)/0.3, 1) }

// FirstBand is the high corner of the first band: just into the signal, or well
// into it if that is noisy.
func (f Facts) FirstBand() float64 {
	lowest := max(f.Signal.Band.Low*(1.08+0.05*f.noisiness()), 1.5*f.Band.Low, f.Band.High/8, 6/f.Duration)
	return min(ThreeFigures(lowest), f.Band.High)
}

// timingBand is the high corner in whose periods travel times are judged. Data
// that have lows can start lower, but still gain from a model that keeps time.
func (f Facts) timingBand() float64 {
	return max(f.FirstBand(), min(ThreeFigures(max(0.65*f.Signal.Peak, 1e-3)), f.Band.High))
}

// bands returns the high corners of the stages before the last, which has the full band.
func (f Facts) bands() []float64 {
	const widening = 1.4
	bands := []float64{f.FirstBand()}
	for next := widening * bands[0]; next < f.Band.High/1.1; next *= widening {
		bands = append(bands, ThreeFigures(next))
	}
	if len(bands) == 1 && bands[0] < f.Band.High {
		bands = append(bands, min(ThreeFigures(max(f.Band.High/1.12, 1.2*bands[0])), f.Band.High))
	}
	return bands
}

func (f Facts) band(high float64) []float64 { return []float64{f.Band.Low, high} }

// ThreeFigures rounds a positive value, for a job file that people will read.
func ThreeFigures(value float64) float64 {
	scale := math.Pow(10, 2-math.Floor(math.Log10(value)))
	return math.Round(value*scale) / scale
}

// lengths turns wavelengths at a frequency, across and in depth, into metres.
func (c *chooser) lengths(frequency, across, down float64) jobfile.PerAxis {
	wavelength := c.review.Velocity / frequency
	across, down = ThreeFigures(across*wavelength), ThreeFigures(down*wavelength)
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

// thrift is the share of its usual work that each stage gets under a tight budget.
func (f Facts) thrift() float64 {
	usual := float64(polishWork)
	for _, high := range f.bands() {
		usual += bandWork * math.Pow(high/f.Band.High, float64(f.Axes+1))
	}
	return min(1, max(f.Budget-timingWork, 1)/(1.05*usual))
}

// waveforms returns a stage of correlation that does a given work. Many small
// steps on a few shots or coded sums go much further for it than L-BFGS on all.
func (c *chooser) waveforms(high, work, step, timeGain float64) jobfile.Stage {
	f, noise := c.facts, c.facts.noisiness()
	s := jobfile.Stage{Name: fmt.Sprintf("to %g Hz", high), Misfit: "correlation", Band: f.band(high), SmoothingScales: 3, IlluminationBy: jobfile.ByDepth}
	if f.Windowed {
		return c.earlyArrivals(s, work)
	}
	if !f.Gained {
		s.Processing.TimeGain = new(ThreeFigures(timeGain * (1 - 0.5*noise)))
	}
	if solves := f.solves(); f.Encodable && 2*solves < f.Shots {
		s.Encode = solves
	} else if 2*solves < f.Shots {
		s.Batch = solves
	}
	steps := max(int(work*f.thrift()/f.stepCost(s)), 1)
	s.Iterations = &steps
	if s.Encode+s.Batch > 0 {
		// A long memory allows long steps, but needs a long stage to settle in.
		memory := min(max(float64(steps)/12, 3), 20)
		s.Momentum, s.Step = new(ThreeFigures(1-1/memory)), ThreeFigures(step*memory/20*(1-0.6*noise))
	}
	return s
}

// earlyArrivals completes a stage whose windows keep a few cycles of each trace.
// Those constrain only a smooth model, and a batch of them not even that.
func (c *chooser) earlyArrivals(s jobfile.Stage, work float64) jobfile.Stage {
	s.Iterations, s.Illumination, s.IlluminationBy = new(max(int(work*c.facts.thrift()/2), 1)), new(0.0), ""
	s.Smoothing, s.SmoothingScales = c.lengths(s.Band[1], 0.4, 0.12), 2
	if c.facts.Untimed && c.Picks > 0 {
		s.FirstBreaks = 2
	}
	return s
}

// climb returns the stages of the bands from index first up to end.
func (c *chooser) climb(first, end int) (stages jobfile.Stages) {
	noise := c.facts.noisiness()
	for i := first; i < end; i++ {
		s := c.waveforms(c.bands[i], bandWork, 0.17, 1.5)
		illumination := 1.3 - 0.5*noise
		if i == 0 {
			s, illumination = c.waveforms(c.bands[i], firstWork, 0.13, 1), 1-0.2*noise
		}
		if !c.facts.Windowed {
			s.Illumination, s.Smoothing = new(ThreeFigures(illumination)), c.lengths(c.bands[i], 0.1*(1+2*noise), 0.04*(1+0.8*noise))
		}
		stages = append(stages, s)
	}
	return stages
}

// polish returns the last two stages, at a multiple of their usual length. The
// first favours blocks, which supplies some of the wavelengths that the data lack
// at depth; the second lets the detail back in.
func (c *chooser) polish(length float64) (stages jobfile.Stages) {
	noise, high := c.facts.noisiness(), c.facts.Band.High
	if c.facts.Windowed {
		s := c.waveforms(high, polishWork/2, 0, 0)
		s.Name, s.Smoothing, s.SmoothingScales = "detail", c.lengths(high, 0.2, 0.06), 1
		return jobfile.Stages{s}
	}
	for i, name := range []string{"blocks", "detail"} {
		s := c.waveforms(high, length*polishWork/2, 0.22, 2)
		s.Name, s.ExtendEdges, s.Smoothing = name, true, c.lengths(high, []float64{0.12, 0.08}[i]*(1+1.5*noise), 0.025*(1+noise))
		s.Illumination = new(ThreeFigures(1.4 - 0.5*noise))
		// The weight is against the whole misfit, of which noise may be nearly all.
		s.TotalVariation = ThreeFigures([]float64{1, 0.2 + 0.3*noise}[i] / (1 + 7*noise))
		stages = append(stages, s)
	}
	return stages
}
