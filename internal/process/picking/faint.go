package picking

import (
	"math"
	"slices"
)

// rises returns, for each sample of a trace, the logarithm of the power in so
// many samples after it over that of the noise before it.
func (l *line) rises(trace, length int) []float32 {
	samples, known := l.traces[trace].samples, l.setting(trace, 0)
	squares, powers := swings(samples), noisePowers(samples, known.start, known.quiet)
	rises := make([]float32, len(samples))
	var after float64
	for i := len(samples) - 1; i >= 0; i-- {
		after += float64(squares[i])
		if i+length < len(samples) {
			after -= float64(squares[i+length])
		}
		floor := known.floor(float64(i))
		rises[i] = float32(math.Log(max(after/float64(length), floor*floor) / (powers[i] + floor*floor)))
	}
	return rises
}

// seekFaint looks for an arrival ahead of the best path. Where the first arrival
// is faint, loud ground roll scores more on every trace. But any wave that runs
// across many traces ahead of it is the first, however faint. Where there is one,
// what comes over a period after it is ruled out.
func (l *line) seekFaint() {
	const (
		rounds = 2
		// A rise of power counts from chanceRise, which noise gives once in thirty
		// times, up to mostGain beyond it. A trace without one costs mostLoss.
		chanceRise, mostGain, mostLoss = 1.3, 1.0, 0.3
		// room is how far ahead of the path an arrival must be, to be measured without it.
		room = period + quarter
	)
	path, _ := l.follow(0)
	l.cut(2*int(slices.Max(path)) + 4*period)
	rises := make([][]float32, len(path))
	for i := range rises {
		rises[i] = l.rises(i, period)
	}
	// Beside the source every wave is loud, and nothing comes sooner elsewhere.
	soonest := math.Inf(-1)
	for i := range path {
		if l.within(i, 2) {
			soonest = slices.Min(path) - quarter
		}
	}
	for range rounds {
		scores := make([][]float32, len(path))
		for i := range scores {
			scores[i] = make([]float32, int(slices.Max(path))+1)
			known := l.setting(i, 0)
			for k := range scores[i] {
				switch at := float64(k); {
				case at < max(soonest, known.soonest) || at > path[i]+eighth:
					scores[i][k] = -mostGain
				case at < path[i]-room && at+period < known.sound:
					scores[i][k] = min(max(rises[i][k]-chanceRise, -mostLoss), mostGain)
				case at < path[i]-eighth:
					scores[i][k] = -mostLoss / 2
				}
			}
		}
		earlier, _ := bestPath(scores, l.outward(), slices.Repeat([]float32{looseStiffness}, len(path)))
		moved := false
		for i, at := range earlier {
			if at < path[i]-room && at+period < l.setting(i, 0).sound {
				l.latest[i], moved = at+period, true
			}
		}
		if !moved {
			return
		}
		path = earlier
	}
}

// heard reports, for each trace, whether the power rises at a path on it and its neighbours.
func (l *line) heard(path []float64) []bool {
	const reach, doubled = 2, math.Ln2 // traces; a rise
	rises := make([]float32, len(path))
	for i, at := range path {
		// A faint first lobe is often followed by louder ones, which show that it is no chance.
		rises[i] = l.rises(i, 2*period)[min(int(at), l.axis.Samples-1)]
	}
	heard := make([]bool, len(path))
	for i := range heard {
		heard[i] = mean(rises[max(0, i-reach):min(len(path), i+reach+1)]) > doubled
	}
	return heard
}
