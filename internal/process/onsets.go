package process

import (
	"math"
	"slices"

	"skipless/internal/dsp"
)

// refine moves rough first breaks, in samples, to the onset. The first lobe of
// an arrival often sinks into the noise with distance, and a trace picked alone
// would jump to the second. So traces are lined up by correlation, the noisy
// ones are stacked, and the picks are held parallel to the waveform.
func refine(traces []pickTrace, rough []float64, window, ahead int) []int {
	about := make([]int, len(traces))
	for i := range traces {
		about[i] = min(max(int(math.Round(rough[i])), 0), len(traces[i].samples)-1)
	}
	moveout, linked := make([]float64, len(traces)), make([]bool, len(traces))
	for i := 1; i < len(traces); i++ {
		lag, alike := traces[i-1].lagOf(traces[i], about[i-1], about[i], window)
		linked[i] = alike > 0.7 && traces[i-1].offset*traces[i].offset > 0
		if !linked[i] {
			lag = rough[i] - rough[i-1]
		}
		moveout[i] = moveout[i-1] + lag
	}
	scores := make([][]float32, len(traces))
	for i, t := range traces {
		first, end := max(0, about[i]-3*window), min(len(t.samples), about[i]+ahead)
		stack := t.piece(first, end)
		// Only as many neighbours join as the noise calls for.
		const mostNeighbours = 5
		noise := t.piece(about[i]-3*window, about[i]-window)
		signal := t.piece(about[i], about[i]+2*window)
		reach := int(min(mostNeighbours, 3000*dsp.Dot(noise, noise)/(dsp.Dot(signal, signal)+1e-30)))
		for _, step := range []int{-1, 1} {
			for j := i + step; j >= 0 && j < len(traces) && (j-i)*step <= reach && linked[max(j, j-step)]; j += step {
				shift := int(math.Round(moveout[j] - moveout[i]))
				other := traces[j].piece(about[i]+shift, about[i]+shift+2*window)
				if energy := dsp.Dot(other, other); energy > 0 {
					dsp.Combine(stack, 1, stack, float32(math.Sqrt(dsp.Dot(signal, signal)/energy)), traces[j].piece(first+shift, end+shift))
				}
			}
		}
		scores[i] = slices.Repeat([]float32{impossible}, len(t.samples))
		for k, gain := range splitGains(stack) {
			if first+k >= t.earliest {
				scores[i][first+k] = gain
			}
		}
	}
	return bestPath(scores, moveout, 3/float64(window))
}

// piece copies samples [first, end), with zeros beyond the trace.
func (t pickTrace) piece(first, end int) []float32 {
	piece := make([]float32, end-first)
	if end > 0 && first < len(t.samples) {
		copy(piece[max(0, -first):], t.samples[max(0, first):])
	}
	return piece
}

// lagOf returns how much later the arrival near `there` on the next trace is than
// that near `here` on this one, and the correlation of the two.
func (t pickTrace) lagOf(next pickTrace, here, there, window int) (lag, alike float64) {
	before, after, reach := window/2, 3*window/2, window/2+1
	arrival := t.piece(here-before, here+after)
	correlations := make([]float64, 2*reach+1)
	for k := range correlations {
		other := next.piece(there+k-reach-before, there+k-reach+after)
		correlations[k] = dsp.Dot(arrival, other) / math.Sqrt(dsp.Dot(arrival, arrival)*dsp.Dot(other, other)+1e-60)
	}
	best := slices.Index(correlations, slices.Max(correlations))
	if best == 0 || best == 2*reach {
		return 0, 0
	}
	// The top of the parabola through the three highest values.
	left, peak, right := correlations[best-1], correlations[best], correlations[best+1]
	return float64(there-here+best-reach) + 0.5*(right-left)/(2*peak-left-right), peak
}

// splitGains is, for each sample, how much better a quiet part before it and a
// loud one from it on describe the trace than one level does: Maeda's form of
// Akaike's criterion, for each sample of the trace.
func splitGains(trace []float32) []float32 {
	gains := make([]float32, len(trace))
	n, total := float64(len(trace)), dsp.Dot(trace, trace)
	var before float64
	for k := 1; k < len(trace); k++ {
		before += float64(trace[k-1]) * float64(trace[k-1])
		share := float64(k) / n
		quiet, loud := before/float64(k)+pickFloor, max(0, total-before)/(n-float64(k))+pickFloor
		if quiet < loud {
			gains[k] = float32(math.Log(total/n+pickFloor) - share*math.Log(quiet) - (1-share)*math.Log(loud))
		}
	}
	return gains
}
