package process

import (
	"cmp"
	"math"
	"slices"

	"skipless/internal/dsp"
	"skipless/internal/gather"
)

// FirstBreaks picks the onset of the first arrival on each trace of a raw shot
// gather, in seconds. It is NaN for a trace that is silent or not finite.
//
// Each sample is scored by how much energy follows it against the most that
// came before. Dynamic programming finds the best path through the scores from
// trace to trace, first favouring a level path and then one parallel to the
// trend of that, so a noisy trace follows its neighbours. Akaike's criterion then
// places the onset near the path, on a stack of the neighbours. An arrival with under about 0.3 % of its
// trace's peak amplitude is not seen.
func FirstBreaks(g gather.Gather) (breaks []float64) {
	for first, end := range g.EachLine() {
		breaks = append(breaks, firstBreaksOfLine(g.Part(first, end))...)
	}
	return breaks
}

func firstBreaksOfLine(g gather.Gather) []float64 {
	breaks := slices.Repeat([]float64{math.NaN()}, g.Traces())
	traces := pickable(g)
	if len(traces) == 0 {
		return breaks
	}
	window := halfPeriod(traces)
	scores := make([][]float32, len(traces))
	for i, t := range traces {
		scores[i] = t.riseScores(window)
	}
	path := bestPath(scores, make([]float64, len(traces)), 0.5/float64(window))
	path = bestPath(scores, trend(traces, path), 3/float64(window))
	// Looking less far ahead each time keeps a loud second lobe from outweighing the first.
	for _, ahead := range []int{window, window / 2} {
		path = refine(traces, trend(traces, path), window, max(ahead, 3))
	}
	for i, onset := range path {
		// The onset lies between the last quiet sample and the first loud one.
		breaks[traces[i].index] = max(0, g.Time(onset)-g.Interval/2)
	}
	return breaks
}

// A pickTrace is a trace with no bias, scaled to a peak of 1.
type pickTrace struct {
	index    int
	offset   float64
	samples  []float32
	earliest int // the first sample that a wave could reach
}

const (
	fastestRock = 9000 // m/s
	impossible  = -100 // as a score
)

// pickFloor is the power, against a trace's peak, that counts as silence.
const pickFloor = 1e-3 * 1e-3

// pickable returns the traces that hold something, in order of offset.
func pickable(g gather.Gather) []pickTrace {
	var traces []pickTrace
	var peaks []float32
	for r := range g.Traces() {
		if _, deviation := dsp.Moments(g.Trace(r)); !(deviation > 0 && deviation < largestSample) || g.Samples < 8 {
			continue
		}
		t := pickTrace{index: r, offset: float64(r), samples: slices.Clone(g.Trace(r))}
		var soonest float64
		if g.Offsets != nil {
			t.offset, soonest = g.Offsets[r], math.Abs(g.Offsets[r])/fastestRock
		}
		t.earliest = int(min(max(0, (soonest-g.Start)/g.Interval), float64(g.Samples-1)))
		bias, peak := roughMedian(t.samples), float32(0)
		for i := range t.samples {
			t.samples[i] -= bias
			peak = max(peak, t.samples[i], -t.samples[i])
		}
		for i := range t.samples {
			t.samples[i] /= peak
		}
		traces, peaks = append(traces, t), append(peaks, peak)
	}
	var kept []pickTrace
	for i, t := range traces {
		// What is left of a simulation's rounding, ahead of the first wave, is no arrival.
		if peaks[i] > 1e-6*slices.Max(peaks[max(0, i-50):min(len(peaks), i+50)]) {
			kept = append(kept, t)
		}
	}
	slices.SortStableFunc(kept, func(a, b pickTrace) int { return cmp.Compare(a.offset, b.offset) })
	return kept
}

// roughMedian is the median of about a hundred of the samples.
func roughMedian(trace []float32) float32 {
	var some []float32
	for i := 0; i < len(trace); i += 1 + len(trace)/128 {
		some = append(some, trace[i])
	}
	slices.Sort(some)
	return some[len(some)/2]
}

// halfPeriod is that of the signal, in samples: the lag at which the mean
// autocorrelation is least, taken as twice that of its first zero. White noise
// does not move it.
func halfPeriod(traces []pickTrace) int {
	samples, step := len(traces[0].samples), 1+len(traces)/32
	for lag := 1; lag < samples/16; lag++ {
		var sum float64
		for i := 0; i < len(traces); i += step {
			t := traces[i].samples
			sum += dsp.Dot(t[lag:], t) / dsp.Dot(t, t)
		}
		if sum <= 0 {
			return max(4, 2*lag-1)
		}
	}
	return max(4, samples/8)
}

// riseScores is high where a trace first gets much louder than it has been.
func (t pickTrace) riseScores(window int) []float32 {
	n := len(t.samples)
	cumulative := make([]float64, n+1)
	for i, v := range t.samples {
		cumulative[i+1] = cumulative[i] + float64(v)*float64(v)
	}
	power := func(first, end int) float64 {
		first, end = max(first, 0), min(end, n)
		return (cumulative[end]-cumulative[first])/float64(max(1, end-first)) + pickFloor
	}
	// The noise is what the quiet parts hold. It stands in for the time before the record.
	var parts []float64
	for first := 0; first < n; first += 2 * window {
		parts = append(parts, power(first, first+2*window))
	}
	slices.Sort(parts)
	noise := parts[len(parts)/8]
	scores := make([]float32, n)
	loudest := noise
	for i := range scores {
		loudest = max(loudest, power(i-window, i)*float64(min(i, window))/float64(window))
		rise := math.Log(power(i, i+window) / loudest)
		// A rise counts for less and less, and an earlier one against it, so that
		// a loud later wave does not outscore a clear first one.
		scores[i] = float32(2*math.Tanh(max(rise, 0)/2) - math.Log(max(1, loudest/(2*noise))))
		if i < t.earliest {
			scores[i] = impossible
		}
	}
	return scores
}

// bestPath returns the sample on each trace that maximises the summed score,
// less `stiffness` for each sample by which a step differs from the guide's.
func bestPath(scores [][]float32, guide []float64, stiffness float64) []int {
	n, penalty := len(scores[0]), float32(stiffness)
	shift := func(i int) int { return int(math.Round(guide[i]) - math.Round(guide[i-1])) }
	from := make([][]int32, len(scores))
	total, reach := slices.Clone(scores[0]), make([]float32, n)
	for i := 1; i < len(scores); i++ {
		// Two sweeps find each sample's best predecessor.
		origin := make([]int32, n)
		for t := range n {
			reach[t], origin[t] = total[t], int32(t)
			if t > 0 && reach[t-1]-penalty >= reach[t] {
				reach[t], origin[t] = reach[t-1]-penalty, origin[t-1]
			}
		}
		for t := n - 2; t >= 0; t-- {
			if reach[t+1]-penalty > reach[t] {
				reach[t], origin[t] = reach[t+1]-penalty, origin[t+1]
			}
		}
		from[i] = origin
		for t, step := 0, shift(i); t < n; t++ {
			total[t] = scores[i][t] + reach[min(max(t-step, 0), n-1)]
		}
	}
	path := make([]int, len(scores))
	path[len(path)-1] = slices.Index(total, slices.Max(total))
	for i := len(path) - 1; i > 0; i-- {
		path[i-1] = int(from[i][min(max(path[i]-shift(i), 0), n-1)])
	}
	return path
}

// trend fits a robust line (Theil and Sen's) of time against distance through
// the path near each trace, on its own side of the source.
func trend(traces []pickTrace, path []int) []float64 {
	const reach = 5
	median := func(values []float64) float64 {
		slices.Sort(values)
		return (values[len(values)/2] + values[(len(values)-1)/2]) / 2
	}
	guide := make([]float64, len(traces))
	for i, t := range traces {
		var near []int
		for j := max(0, i-reach); j <= min(len(traces)-1, i+reach); j++ {
			if traces[j].offset*t.offset > 0 || j == i {
				near = append(near, j)
			}
		}
		var slopes, times []float64
		for a, j := range near {
			for _, k := range near[a+1:] {
				if apart := traces[k].offset - traces[j].offset; apart > 0 {
					slopes = append(slopes, float64(path[k]-path[j])/apart)
				}
			}
		}
		var slope float64
		if len(slopes) > 0 {
			slope = median(slopes)
		}
		for _, j := range near {
			times = append(times, float64(path[j])+slope*(t.offset-traces[j].offset))
		}
		guide[i] = median(times)
	}
	return guide
}
