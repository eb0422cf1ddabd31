package warp

import (
	"math"
	"slices"

	"skipless/internal/gather"
)

// branch is a run of neighbouring traces that leads away from the source: one
// side of a split spread, or of one receiver line.
type branch struct {
	traces    []int
	distances []float64 // from the source, m; never decreasing
	side      float64   // the sign of the offsets
	span      float64   // the distance over which first arrivals move out by one period, m
}

// splitIntoBranches cuts a gather wherever its offsets turn round or change sign.
// Without offsets every trace is a branch of its own.
func splitIntoBranches(offsets []float64, traces int) []branch {
	if offsets == nil {
		branches := make([]branch, traces)
		for i := range branches {
			branches[i] = branch{traces: []int{i}, distances: []float64{0}, side: 1}
		}
		return branches
	}
	var branches []branch
	for start := 0; start < traces; {
		end, trend := start+1, 0.0
		for ; end < traces; end++ {
			step := math.Abs(offsets[end]) - math.Abs(offsets[end-1])
			if step*trend < 0 || (offsets[end] < 0) != (offsets[start] < 0) {
				break
			}
			trend += step
		}
		b := branch{side: 1}
		if offsets[start] < 0 {
			b.side = -1
		}
		for i := start; i < end; i++ {
			b.traces, b.distances = append(b.traces, i), append(b.distances, math.Abs(offsets[i]))
		}
		if trend < 0 {
			slices.Reverse(b.traces)
			slices.Reverse(b.distances)
		}
		branches, start = append(branches, b), end
	}
	return branches
}

// onsetLevel is the fraction of a trace's peak that marks its first arrival.
const onsetLevel = 0.05

// followOnsets sets the branch's span, and each of its traces' entry in onsets to
// the sample at which the synthetic's first arrival begins. The curve is smooth:
// it is the frame in which shifts are continuous, and need not be a good pick.
func (b *branch) followOnsets(onsets []float64, synthetic gather.Gather, peaks []float32, period float64) {
	picks := make([]float64, len(b.traces))
	for j, i := range b.traces {
		level := onsetLevel * peaks[i]
		first := slices.IndexFunc(synthetic.Trace(i), func(v float32) bool { return v > level || v < -level })
		if first < 0 {
			first = synthetic.Samples
		}
		picks[j] = float64(first)
	}
	zero := -synthetic.Start / synthetic.Interval
	var times, distances float64
	for j, pick := range picks {
		times, distances = times+max(pick-zero, period), distances+b.distances[j]
	}
	b.span = max(period*distances/times, 1e-9)

	// A first arrival that fades below the level makes the picks jump to a later one.
	const (
		largestJump     = 0.25 // periods, between traces at one place
		steepestMoveout = 2    // in the branch's mean moveout
	)
	for j := 1; j < len(picks); j++ {
		picks[j] = min(picks[j], picks[j-1]+period*(largestJump+steepestMoveout*(b.distances[j]-b.distances[j-1])/b.span))
	}
	const smoothingSpans = 2 // the width of the running mean
	for j, i := range b.traces {
		reach := 0
		for reach < min(j, len(picks)-1-j) && b.distances[j+reach+1]-b.distances[j-reach-1] <= smoothingSpans*b.span {
			reach++
		}
		var sum float64
		for _, pick := range picks[j-reach : j+reach+1] {
			sum += pick
		}
		onsets[i] = sum / float64(2*reach+1)
	}
}
