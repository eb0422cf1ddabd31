package picking

import (
	"math"
	"slices"

	"skipless/internal/dsp"
)

// upward is above 0 if the line's first arrivals start upwards, and below if
// downwards. It lies between about -3 and 3.
func (l *line) upward() float64 {
	up, upScore := l.follow(1)
	down, downScore := l.follow(-1)
	return l.firstMotion(up, 1) + l.firstMotion(down, -1) + 2*(upScore-downScore)/float64(len(l.traces))
}

// firstMotion returns the direction in which the arrivals about a path start: 1
// up, -1 down, or 0. The first lobe is often too faint to see on one trace, so
// the traces are lined up on the path's lobes and added.
func (l *line) firstMotion(path []float64, polarity float64) float64 {
	const before, length = 3 * period, 4 * period
	stack := make([]float32, length)
	for i, t := range l.traces {
		found, ok := nearestLobe(l.lobes[i], polarity, path[i])
		if !ok {
			continue
		}
		wave := piece(t.samples, found.crest-before, length)
		changes := swings(wave)
		signal, noise := mean(changes[before-quarter:]), mean(changes[:before-period])
		dsp.Combine(stack, 1, stack, float32(math.Sqrt(signal)/(noise+signal/(plainClarity*plainClarity)+silence*silence)), wave)
	}
	for _, found := range findLobes(stack, setting{quiet: mean(swings(stack[:period])), sound: math.Inf(1)}) {
		if found.onset > before-period-quarter && found.clarity > plainClarity/2 {
			return found.sign
		}
	}
	return 0
}

// reverse turns the traces from first up to end over.
func (l *line) reverse(first, end int) {
	for i := first; i < end; i++ {
		dsp.Scale(l.traces[i].samples, l.traces[i].samples, -1)
		for k := range l.lobes[i] {
			l.lobes[i][k].sign *= -1
		}
	}
}

// turnReversed finds the traces that were wired the wrong way round, and turns
// them over. It returns -1 for those, 1 for the ones that match a neighbour as
// they are, and 0 for the rest.
//
// A run of traces is tried where each of its ends matches its neighbour better
// upside down, and is kept if its first lobes then score more.
func (l *line) turnReversed(polarity float64) []float64 {
	const (
		leastGain = 0.15 // in score, for each trace that is turned
		beside    = 4    // traces on each side of a run that are scored with it
	)
	path, _ := l.follow(polarity)
	signs, ends := l.mirrorImages(path)
	ends = slices.Concat([]int{0}, ends, []int{len(signs)})
	// The shortest runs come first, since most channels are sound.
	var runs [][2]int
	for k := 1; k < len(ends); k++ {
		if 2*(ends[k]-ends[k-1]) <= len(signs) {
			runs = append(runs, [2]int{ends[k-1], ends[k]})
		}
	}
	slices.SortStableFunc(runs, func(a, b [2]int) int { return a[1] - a[0] - (b[1] - b[0]) })
	for _, run := range runs {
		first, end := run[0], run[1]
		around := l.part(max(0, first-beside), min(len(signs), end+beside))
		_, asRecorded := around.follow(polarity)
		l.reverse(first, end)
		if _, turned := around.follow(polarity); turned < asRecorded+leastGain*float64(end-first) {
			l.reverse(first, end)
			continue
		}
		for i := first; i < end; i++ {
			signs[i] = -1
		}
	}
	return signs
}

// mirrorImages compares each trace with the one before. It returns 1 for each
// trace that is like a neighbour, and the traces that are the mirror image of the one before.
func (l *line) mirrorImages(path []float64) (signs []float64, mirrored []int) {
	const reach = half + eighth
	signs, guide := make([]float64, len(path)), trend(l.offsets, path)
	for i := 1; i < len(path); i++ {
		matches := correlations(l.traces[i-1].samples, l.traces[i].samples, guide[i-1], guide[i], reach)
		same, opposite := slices.Max(matches), -slices.Min(matches[reach-quarter:reach+quarter+1])
		switch {
		case opposite > max(same, alike):
			mirrored = append(mirrored, i)
		case same > alike:
			signs[i-1], signs[i] = 1, 1
		}
	}
	return signs, mirrored
}
