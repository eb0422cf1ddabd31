package warp

import (
	"math"
	"slices"

	"skipless/internal/dsp"
	"skipless/internal/gather"
)

const (
	// silence is the fraction of a gather's mean trace peak below which a trace
	// is taken to hold no arrival.
	silence = 1e-3
	// gainPeriods is the spacing of the knots on which the gain is measured.
	gainPeriods = 0.7
	// noiseMargin is how far an arrival's power must exceed that of the noise.
	noiseMargin = 3
	// arrivalPeriods is how long a first arrival takes from its onset to past its
	// peak, in a band as narrow as a first stage's.
	arrivalPeriods = 4
	// leastNoisePeriods is the shortest stretch from which the noise is measured.
	leastNoisePeriods = 2
)

func tracePeak(trace []float32) float32 {
	var bits uint32 // magnitudes order as their bits do
	for _, sample := range trace {
		bits = max(bits, math.Float32bits(sample)&^(1<<31))
	}
	return math.Float32frombits(bits)
}

// tracePeaks returns the peak of each trace, raised to the level of silence,
// and marks the traces that are below that level.
func (p *problem) tracePeaks(g gather.Gather) []float32 {
	peaks := make([]float32, g.Traces())
	quiet := 1e-30
	for i := range peaks {
		peaks[i] = tracePeak(g.Trace(i))
		quiet += silence * float64(peaks[i]) / float64(len(peaks))
	}
	for i, peak := range peaks {
		if float64(peak) < quiet {
			peaks[i], p.silent[i] = float32(quiet), true
		}
	}
	return peaks
}

// normalise divides each trace by its entry in peaks, in place.
func normalise(g gather.Gather, peaks []float32) {
	for i, peak := range peaks {
		trace, scale := g.Trace(i), 1/peak
		for t, sample := range trace {
			trace[t] = flushed(sample * scale)
		}
	}
}

// noisePowers returns the mean square of the noise in each normalised observed
// trace: what it holds in the first half of the time up to the first arrival.
// Traces too near the source for that borrow from those beyond.
func (p *problem) noisePowers(peaks []float32) []float32 {
	powers := make([]float32, len(peaks))
	from := max(int(p.timeZero), 0)
	for _, b := range p.branches {
		var level float64
		for j := len(b.traces) - 1; j >= 0; j-- {
			i := b.traces[j]
			if to := int(p.timeZero+p.onsets[i]) / 2; float64(to-from) >= leastNoisePeriods*p.period {
				before := p.observed.Trace(i)[from:to]
				level = math.Sqrt(dsp.Dot(before, before)/float64(len(before))) * float64(peaks[i])
			}
			relative := min(level/float64(peaks[i]), 1)
			powers[i] = float32(relative * relative)
		}
	}
	return powers
}

// balancer evens out amplitudes along a trace, so that a strong arrival counts
// for no more than a weak one.
type balancer struct {
	Knots
	row, strip []float32
}

func newBalancer(samples int, period float64) balancer {
	step := max(int(math.Round(gainPeriods*period)), 1)
	k := Knots{First: []int{0}, Step: step, Count: samples/step + 2}
	return balancer{k, k.New(), k.newStrip()}
}

// balance multiplies a trace by a smooth gain, in place, and returns the gain,
// which lasts until the next call. Arrivals get a mean square near one, unless
// theirs is below floor.
func (b balancer) balance(trace []float32, floor float32) []float32 {
	b.cut(b.strip, 0, trace)
	correlate(b.Knots, b.row, b.strip, b.strip)
	before := b.row[0]
	for k, power := range b.row {
		smoothed := (before+b.row[min(k+1, b.Count-1)])/4 + power/2
		b.row[k], before = float32(1/math.Sqrt(float64(smoothed+floor))), power
	}
	b.spread(b.strip, b.row)
	for t := range trace {
		trace[t] *= b.strip[t]
	}
	return b.strip[:len(trace)]
}

// energyRise sets out to the logarithm of the share of a normalised trace's energy
// that has arrived. It has no cycles, and is steepest at the first arrival, so
// matching it tells which way to shift. Power up to noise does not count, nor does
// a share under floor.
//
// The share is of what arrives soon after the trace's own onset. Measured against
// the reflections that follow it, a weak first arrival would pass for a late one.
func energyRise(out, trace []float32, noise, floor float32, period float64) {
	var excess, arrived float32
	for t, sample := range trace {
		excess += sample*sample - noise
		if excess < 0 {
			excess = 0
		} else if excess > arrived {
			arrived = excess
		}
		out[t] = arrived
	}
	least := floor * float32(period)
	onset, _ := slices.BinarySearch(out, least)
	scale := 1 / max(out[min(onset+int(arrivalPeriods*period), len(out)-1)], least)
	for t, energy := range out {
		// A float's bits are its logarithm, to within 0.09 of an octave.
		share := energy * scale
		octaves := float32(int32(math.Float32bits(share+floor)-math.Float32bits(share+1))) / (1 << 23)
		out[t] = octaves * math.Ln2 / 2
	}
}

// balance evens out both gathers in place, and returns the synthetic's gain.
func (p *problem) balance(peaks []float32) gather.Gather {
	observedPeaks := p.tracePeaks(p.observed)
	normalise(p.synthetic, peaks)
	normalise(p.observed, observedPeaks)
	if p.Onsets {
		p.syntheticRise, p.observedRise = gather.New(p.synthetic.Axis, len(peaks)), gather.New(p.synthetic.Axis, len(peaks))
	}
	gain, balancer := p.knots.newStrips(), newBalancer(p.synthetic.Samples, p.period)
	const peakOverMean = 4 // an arrival's peak squared, over its mean square
	floor := float32(p.Floor * p.Floor / peakOverMean)
	// The observed noise sets the thresholds of both, so that both lose the same arrivals.
	for i, noise := range p.noisePowers(observedPeaks) {
		noise *= noiseMargin
		if p.Onsets {
			energyRise(p.syntheticRise.Trace(i), p.synthetic.Trace(i), noise, max(floor, noise), p.period)
			energyRise(p.observedRise.Trace(i), p.observed.Trace(i), noise, max(floor, noise), p.period)
		}
		balancer.balance(p.observed.Trace(i), max(floor, noise))
		strip := gain.Trace(i)
		p.knots.cut(strip, i, balancer.balance(p.synthetic.Trace(i), max(floor, noise)))
		for t := range strip {
			strip[t] /= peaks[i]
		}
	}
	return gain
}

// scale divides each pair of traces by one unit, in place, that gives their
// strongest arrival a power near one. It returns the synthetic's gain and the units.
func (p *problem) scale(peaks []float32) (gain gather.Gather, units []float32) {
	gain, units = p.knots.newStrips(), p.tracePeaks(p.observed)
	for i, peak := range peaks {
		units[i] = max(units[i], peak) / 2
		for t := range gain.Trace(i) {
			gain.Trace(i)[t] = 1 / units[i]
		}
	}
	normalise(p.synthetic, units)
	normalise(p.observed, units)
	return gain, units
}
