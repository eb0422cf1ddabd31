package picking

import (
	"math"
	"slices"

	"skipless/internal/dsp"
)

const (
	// alike is the correlation from which two neighbours hold the same waveform.
	alike = 0.7
	// steadyRatio is the ratio of two offsets up to which the waveform stays the same.
	steadyRatio = 1.3
	// mostNeighbours is how many traces on each side may join a stack.
	mostNeighbours = 5
	// wantedClarity is what stacking tries to reach. The onset is then known to about a fiftieth of a period.
	wantedClarity = 12.0
)

// correlations returns how well the arrival at `here` on the first trace matches
// the second trace at each sample within `reach` of `there`.
func correlations(first, second []float32, here, there float64, reach int) []float64 {
	wave, matches := arrival(first, here), make([]float64, 2*reach+1)
	for k := range matches {
		matches[k] = dsp.Correlation(wave, arrival(second, there+float64(k-reach)))
	}
	return matches
}

// lagOf returns how much later the arrival near `there` on the second trace is
// than that at `here` on the first, and the correlation of the two.
func lagOf(first, second []float32, here, there float64) (lag, correlation float64) {
	const reach = quarter + eighth/2
	best, correlation := top(correlations(first, second, here, there, reach))
	return there - here + best - reach, correlation
}

// top returns the place and height of the highest of some correlations, from the
// parabola through it and its neighbours. The height is 0 if it is at either end.
func top(matches []float64) (place, height float64) {
	best := slices.Index(matches, slices.Max(matches))
	if best <= 0 || best == len(matches)-1 {
		return 0, 0
	}
	left, peak, right := matches[best-1], matches[best], matches[best+1]
	return float64(best) + 0.5*(right-left)/(2*peak-left-right), peak
}

// moveout lines up neighbours by the correlation of their arrivals about a path.
// Where a trace is not linked to the one before, the path's own step stands.
func (l *line) moveout(path []float64) (times []float64, linked []bool) {
	times, linked = slices.Clone(path), make([]bool, len(path))
	for i := 1; i < len(path); i++ {
		lag, correlation := lagOf(l.traces[i-1].samples, l.traces[i].samples, path[i-1], path[i])
		// Close to the source the waveform changes too fast to be a guide.
		ratio := l.offsets[i] / l.offsets[i-1]
		linked[i] = correlation > alike && ratio < steadyRatio && ratio > 1/steadyRatio
		if !linked[i] {
			lag = path[i] - path[i-1]
		}
		times[i] = times[i-1] + lag
	}
	return times, linked
}

// stackedLobes returns the lobes of each trace about a path, after adding as
// many of its neighbours along the moveout as its noise calls for.
func (l *line) stackedLobes(path, moveout []float64, linked []bool) [][]lobe {
	const before, after = 5 * period, 3 * period
	noises, signals, firsts := make([]float64, len(path)), make([]float64, len(path)), make([]float64, len(path))
	for i, t := range l.traces {
		at := min(max(int(path[i]), 0), l.axis.Samples-1)
		noises[i] = noisePowers(t.samples[:at+1], lead, l.quiet[i])[max(0, at-quarter)] + silence*silence
		wave := arrival(t.samples, path[i])
		signals[i] = math.Sqrt(dsp.Dot(wave, wave))
		first := piece(t.samples, path[i], half)
		firsts[i] = float64(slices.Max(first) - slices.Min(first))
	}
	lobes := make([][]lobe, len(path))
	for i := range l.traces {
		from := max(0, math.Floor(path[i])-before)
		stack := make([]float32, min(before+after, l.axis.Samples-int(from)))
		var quiet, peak, clarity float64 // the last squared
		add := func(j int) {
			weight := signals[j] / noises[j]
			dsp.Combine(stack, 1, stack, float32(weight), piece(l.traces[j].samples, from+moveout[j]-moveout[i], len(stack)))
			peak += weight
			quiet += weight * weight * l.quiet[j]
			clarity += firsts[j] * firsts[j] / noises[j]
		}
		add(i)
		left, right := true, true
		for step := 1; step <= mostNeighbours && clarity < wantedClarity*wantedClarity; step++ {
			left = left && i-step >= 0 && linked[i-step+1]
			if left {
				add(i - step)
			}
			right = right && i+step < len(path) && linked[i+step]
			if right {
				add(i + step)
			}
		}
		known := l.setting(i, from)
		known.quiet, known.peak = quiet, peak
		lobes[i] = findLobes(stack, known)
		for k := range lobes[i] {
			lobes[i][k].onset += from
			lobes[i][k].crest += from
		}
	}
	return lobes
}

// followMoveout returns the best path that is parallel to the waveforms where they are alike.
func (l *line) followMoveout(scores [][]float32, moveout []float64, linked []bool) []float64 {
	stiffnesses := slices.Repeat([]float32{looseStiffness}, len(linked))
	for i := range linked {
		if linked[i] {
			stiffnesses[i] = firmStiffness
		}
	}
	outward, parallel := l.outward(), parallelTo(moveout)
	path, _ := bestPath(scores, func(trace, at int) (earliest, latest int) {
		if stiffnesses[trace] == firmStiffness {
			return parallel(trace, at)
		}
		return outward(trace, at)
	}, stiffnesses)
	return path
}
