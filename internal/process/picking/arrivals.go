package picking

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"

	"skipless/internal/dsp"
	"skipless/internal/gather"
)

// Pulse says how a survey's arrivals are made into short pulses, to be timed.
type Pulse struct {
	// Wavelet is divided out, so that a pulse peaks at its travel time. Without
	// one, times are late by the source's own delay.
	Wavelet gather.Gather
	// Signal holds the frequencies at which the data's signal begins and ends.
	Signal dsp.Band
	// Slowest bounds the speed of a first arrival along the receivers, in m/s.
	Slowest float64
	// Water is the velocity at a source that is afloat, and otherwise 0.
	Water float64
}

const (
	// faintestPulse is the weakest arrival that is timed, against its trace's
	// strongest. The side lobes of a pulse stay below it.
	faintestPulse = 0.02
	// clearOfNoise is how many times the noise's amplitude an arrival must have.
	clearOfNoise = 2.7
	// pulseSamples is the number of samples in a period of the highest frequency.
	pulseSamples = 6
)

// Arrivals times the first arrival on each trace of a raw gather, in seconds. It
// is NaN where none stands out of the noise.
//
// Unlike [FirstBreaks] it needs no sharp onset, so it suits data that are noisy,
// or that a filter has made ring. Each arrival is shaped into a pulse. Where the
// noise calls for it, neighbours are stacked along the best of a fan of slopes.
// Dynamic programming then finds the path, from trace to trace, that has a pulse
// on it and the fewest ahead of it.
func Arrivals(g gather.Gather, p Pulse) []float64 {
	times, pulses := slices.Repeat([]float64{math.NaN()}, g.Traces()), p.shape(g)
	rise := int(math.Round(2.3 / (p.Signal.High - p.Signal.Low) / pulses.Interval)) // from the faintest level to the peak
	for first, end := range g.EachLine() {
		traces, noises := livePulses(pulses.Part(first, end))
		if len(traces) == 0 {
			continue
		}
		peaks := p.leadingPeaks(traces, noises, pulses.Axis, rise, 0)
		if reach := p.stackReach(traces, noises); reach > 0 {
			// A stack blurs, so it only speaks for an arrival that one trace cannot show.
			for i, faint := range p.leadingPeaks(clipped(traces, noises), noises, pulses.Axis, rise, reach) {
				if !math.IsNaN(faint) && !(faint > peaks[i]-1.5*float64(rise)) {
					peaks[i] = faint
				}
			}
		}
		for i, t := range traces {
			times[first+t.index] = max(0, pulses.Start+peaks[i]*pulses.Interval)
		}
	}
	return times
}

// leadingPeaks returns the sample at which each trace's first pulse peaks, or NaN,
// after stacking `reach` neighbours on each side.
func (p Pulse) leadingPeaks(traces []trace, noises []float32, axis gather.Axis, rise, reach int) []float64 {
	envelopes := p.stack(traces, axis, reach)
	scores, thresholds := make([][]float32, len(traces)), make([]float32, len(traces))
	for i, envelope := range envelopes {
		thresholds[i] = max(faintestPulse*slices.Max(envelope), clearOfNoise*noises[i]/float32(math.Sqrt(float64(2*reach+1))))
		scores[i] = leadScores(envelope, thresholds[i], rise)
	}
	// The score that a path loses for straying by one rise: from level at first, and then from its own trend.
	const loose, firm = 0.3, 2.0
	offsets := make([]float64, len(traces))
	for i, t := range traces {
		offsets[i] = t.offset
	}
	path := pathAlong(scores, make([]float64, len(traces)), loose/float64(rise))
	path = pathAlong(scores, trend(offsets, path), firm/float64(rise))
	peaks := make([]float64, len(traces))
	for i, at := range path {
		peaks[i] = firstPeak(envelopes[i], thresholds[i], int(at), rise)
	}
	return peaks
}

// clipped holds each trace's envelope to twice its noise, so that a loud wave
// does not leak into a stack along another slope.
func clipped(traces []trace, noises []float32) []trace {
	traces = slices.Clone(traces)
	for i, t := range traces {
		envelope := dsp.Envelope(gather.Gather{Axis: gather.Axis{Samples: len(t.samples)}, Data: t.samples}).Data
		for k, level := range envelope {
			envelope[k] = t.samples[k] * min(1, 2*noises[i]/max(level, math.SmallestNonzeroFloat32))
		}
		traces[i].samples = envelope
	}
	return traces
}

// shape filters a gather so that each arrival is a pulse of zero phase, with a
// smooth spectrum over the signal's band.
func (p Pulse) shape(g gather.Gather) gather.Gather {
	width := p.Signal.High - p.Signal.Low
	axis := gather.Axis{Start: min(g.Start, 0) - 2/width, Interval: 1 / (pulseSamples * p.Signal.High)}
	axis.Samples = int((g.End()-axis.Start)/axis.Interval) + 1
	// A step at the record's end would ring far ahead of the first arrival.
	g = g.Clone()
	taper := min(3/width, (g.End()-g.Start)/4)
	for i := g.Samples - 1; i >= 0 && g.Time(i) > g.End()-taper; i-- {
		gain := float32(dsp.Ramp((g.End() - g.Time(i)) / taper))
		for r := range g.Traces() {
			g.Trace(r)[i] *= gain
		}
	}
	pulses := dsp.Resample(g, axis, dsp.Band{})

	fft := dsp.NewFFT(2 * axis.Samples)
	defer fft.Release()
	response := slices.Repeat([]complex64{1}, fft.Bins())
	if len(p.Wavelet.Data) > 0 {
		response = fft.Transform(dsp.Resample(p.Wavelet, axis, dsp.Band{}).Data)
	}
	var strongest float64
	for _, w := range response {
		strongest = max(strongest, cmplx.Abs(complex128(w)))
	}
	for k, w := range response {
		frequency := float64(k) / (float64(fft.Len()) * axis.Interval)
		w := complex128(w) / complex(cmp.Or(strongest, 1), 0)
		if len(p.Wavelet.Data) > 0 {
			w *= cmplx.Rect(1, -2*math.Pi*frequency*axis.Start)
		}
		across := (frequency - p.Signal.Low) / width
		gain := math.Pow(dsp.Ramp(2*across)*dsp.Ramp(2-2*across), 1.5)
		response[k] = complex64(cmplx.Conj(w) * complex(gain/(real(w*cmplx.Conj(w))+1e-4), 0))
	}
	fft.Convolve(pulses.Data, pulses.Data, axis.Samples, response)
	return pulses
}

// livePulses returns the traces that hold something, in order of offset, and
// the root mean square of the envelope of each one's noise.
func livePulses(pulses gather.Gather) (traces []trace, noises []float32) {
	envelopes := dsp.Envelope(pulses)
	peaks := make([]float32, pulses.Traces())
	for r := range peaks {
		peaks[r] = slices.Max(envelopes.Trace(r))
	}
	for r, peak := range peaks {
		// What a simulation leaves ahead of the first wave is no arrival.
		if peak < largestSample && peak > 1e-4*slices.Max(peaks[max(0, r-50):min(len(peaks), r+50)]) {
			traces = append(traces, trace{index: r, offset: pulses.Offsets[r], samples: pulses.Trace(r)})
		}
	}
	slices.SortStableFunc(traces, func(a, b trace) int { return cmp.Compare(a.offset, b.offset) })
	// A fifth of the samples of a noise's envelope lie below this share of its level.
	const fifthOfRayleigh = 0.472
	quiet := make([]float32, len(traces))
	for i, t := range traces {
		envelope := envelopes.Trace(t.index)[pulses.Samples/8 : pulses.Samples*7/8] // The ends are tapered.
		quiet[i] = dsp.Quantile(envelope, 0.2) / fifthOfRayleigh
	}
	for i := range quiet {
		noises = append(noises, dsp.Median(quiet[max(0, i-10):min(len(quiet), i+11)]))
	}
	return traces, noises
}

// stackReach is the number of neighbours on each side that it takes to bring the
// usual trace's noise down to the faintest pulse, as far as an arrival stays straight.
func (p Pulse) stackReach(traces []trace, noises []float32) int {
	const most, straightWavelengths = 10, 2
	var folds, gaps []float64
	for i, t := range traces {
		ratio := float64(clearOfNoise * noises[i] / (faintestPulse * slices.Max(t.samples)))
		folds, gaps = append(folds, ratio*ratio), append(gaps, t.offset-traces[max(i-1, 0)].offset)
	}
	straight := straightWavelengths * p.Slowest / (p.Signal.Low + (p.Signal.High-p.Signal.Low)/4)
	return int(min(most, dsp.Quantile(folds, 0.25)/2, straight/max(dsp.Median(gaps), straight/most)))
}

// stack returns the envelope of the mean of each trace and its neighbours, along
// whichever slope gives the most at each sample.
func (p Pulse) stack(traces []trace, axis gather.Axis, reach int) [][]float32 {
	slopes := 1 + min(reach, 1)*11
	envelopes, mean := make([][]float32, len(traces)), gather.New(axis, len(traces))
	for slope := range slopes {
		clear(mean.Data)
		slowness := (float64(slope) + 0.5) / float64(slopes) / p.Slowest
		for i, t := range traces {
			for _, other := range traces[max(0, i-reach):min(len(traces), i+reach+1)] {
				shift := int(math.Round((math.Abs(other.offset) - math.Abs(t.offset)) * slowness / axis.Interval))
				if first, end := max(0, -shift), min(axis.Samples, axis.Samples-shift); first < end {
					sum := mean.Trace(i)[first:end]
					dsp.Combine(sum, 1, sum, 1/float32(2*reach+1), other.samples[first+shift:end+shift])
				}
			}
		}
		envelope := dsp.Envelope(mean)
		for i := range envelopes {
			if slope == 0 {
				envelopes[i] = envelope.Trace(i)
			}
			for k, value := range envelope.Trace(i) {
				envelopes[i][k] = max(envelopes[i][k], value)
			}
		}
	}
	return envelopes
}

// leadScores is high where an envelope first rises through a threshold: the
// significance of a pulse just after each sample, less that of any before it.
func leadScores(envelope []float32, threshold float32, rise int) []float32 {
	const usual = 0.25 // the significance that noise gives
	significance := func(i int) float32 {
		ratio := min(envelope[min(i, len(envelope)-1)]/threshold, 10)
		ratio *= ratio * ratio
		return ratio * ratio / (1 + ratio*ratio)
	}
	scores := make([]float32, len(envelope))
	var before float32
	for i := range scores {
		scores[i] = significance(i+rise/4) - min(before, 3)
		before += max(significance(i)-usual, 0) / float32(rise)
	}
	return scores
}

// firstPeak returns where the pulse that rises near a sample peaks, or NaN. One
// that runs into a later pulse is timed from its flank, by how long a pulse of
// that height takes from the threshold to its peak.
func firstPeak(envelope []float32, threshold float32, near, rise int) float64 {
	last := len(envelope) - 2 - rise
	crossing := max(near-rise/2, 1)
	for ; crossing < last && envelope[crossing] < threshold; crossing++ {
		if crossing > near+rise/2 {
			return math.NaN()
		}
	}
	if crossing >= last {
		return math.NaN()
	}
	top := crossing
	for top < crossing+rise && envelope[top+1] > envelope[top] {
		top++
	}
	left, height, right := envelope[top-1], envelope[top], envelope[top+1]
	peak := float64(top)
	if height > left && height > right {
		peak += float64(0.5 * (right - left) / (2*height - left - right))
	}
	// The flank is nearly that of a Gaussian.
	flank := float64(rise) * math.Sqrt(math.Log(float64(threshold/height))/math.Log(faintestPulse))
	return min(peak, float64(crossing)+flank)
}
