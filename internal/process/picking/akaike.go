package picking

import (
	"math"
	"slices"

	"skipless/internal/dsp"
)

// refine moves rough first breaks, in samples, to the onset. The first lobe of
// an arrival often sinks into the noise with distance, and a trace picked alone
// would jump to the second. So traces are lined up by correlation, the noisy
// ones are stacked, and the picks are held parallel to the waveform.
func (l energyLine) refine(rough []float64, ahead int) []float64 {
	// wantedRatio is the power of the signal over that of the noise that stacking tries to reach.
	const wantedRatio = 3000
	traces, window := l.traces, l.window
	about := make([]int, len(traces))
	for i := range traces {
		about[i] = min(max(int(math.Round(rough[i])), 0), len(traces[i].samples)-1)
	}
	moveout, linked := make([]float64, len(traces)), make([]bool, len(traces))
	for i := 1; i < len(traces); i++ {
		lag, correlation := traces[i-1].lagOf(traces[i], about[i-1], about[i], window)
		linked[i] = correlation > alike && traces[i-1].offset*traces[i].offset > 0
		if !linked[i] {
			lag = rough[i] - rough[i-1]
		}
		moveout[i] = moveout[i-1] + lag
	}
	scores := make([][]float32, len(traces))
	for i, t := range traces {
		first, end := max(0, about[i]-3*window), min(len(t.samples), about[i]+ahead)
		stack := t.padded(first, end)
		// Only as many neighbours join as the noise calls for.
		noise := t.padded(about[i]-3*window, about[i]-window)
		signal := t.padded(about[i], about[i]+2*window)
		reach := int(min(mostNeighbours, wantedRatio*dsp.Dot(noise, noise)/(dsp.Dot(signal, signal)+1e-30)))
		for _, step := range []int{-1, 1} {
			for j := i + step; j >= 0 && j < len(traces) && (j-i)*step <= reach && linked[max(j, j-step)]; j += step {
				shift := int(math.Round(moveout[j] - moveout[i]))
				other := traces[j].padded(about[i]+shift, about[i]+shift+2*window)
				if energy := dsp.Dot(other, other); energy > 0 {
					dsp.Combine(stack, 1, stack, float32(math.Sqrt(dsp.Dot(signal, signal)/energy)), traces[j].padded(first+shift, end+shift))
				}
			}
		}
		scores[i] = slices.Repeat([]float32{impossible}, len(t.samples))
		for k, gain := range splitGains(stack) {
			if first+k >= l.earliest[i] {
				scores[i][first+k] = gain
			}
		}
	}
	return pathAlong(scores, moveout, guidedStiffness/float64(window))
}

// padded copies samples [first, end), with zeros beyond the trace.
func (t trace) padded(first, end int) []float32 {
	copied := make([]float32, end-first)
	if end > 0 && first < len(t.samples) {
		copy(copied[max(0, -first):], t.samples[max(0, first):])
	}
	return copied
}

// lagOf returns how much later the arrival near `there` on the next trace is than
// that near `here` on this one, and the correlation of the two.
func (t trace) lagOf(next trace, here, there, window int) (lag, correlation float64) {
	before, after, reach := window/2, 3*window/2, window/2+1
	wave := t.padded(here-before, here+after)
	matches := make([]float64, 2*reach+1)
	for k := range matches {
		other := next.padded(there+k-reach-before, there+k-reach+after)
		matches[k] = dsp.Dot(wave, other) / math.Sqrt(dsp.Dot(wave, wave)*dsp.Dot(other, other)+1e-60)
	}
	best, correlation := top(matches)
	return float64(there-here-reach) + best, correlation
}

// splitGains is, for each sample, how much better a quiet part before it and a
// loud one from it on describe the trace than one level does: Maeda's form of
// Akaike's criterion, for each sample of the trace.
func splitGains(samples []float32) []float32 {
	gains := make([]float32, len(samples))
	n, total := float64(len(samples)), dsp.Dot(samples, samples)
	var before float64
	for k := 1; k < len(samples); k++ {
		before += float64(samples[k-1]) * float64(samples[k-1])
		share := float64(k) / n
		quiet, loud := before/float64(k)+silentPower, max(0, total-before)/(n-float64(k))+silentPower
		if quiet < loud {
			gains[k] = float32(math.Log(total/n+silentPower) - share*math.Log(quiet) - (1-share)*math.Log(loud))
		}
	}
	return gains
}
