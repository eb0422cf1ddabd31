package warp

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/blas/blas32"

	"skipless/internal/gather"
)

// The distance from a trace to its partner, in wavelengths of the direct wave.
// Near half a wavelength, the difference boosts whatever is much faster; past a
// whole one it would cancel some of that too.
const (
	usualGap  = 0.6
	widestGap = 0.9
)

// DirectFilter weakens the direct wave, which says little about the rock yet
// hides the diving waves for many wavelengths from the source. From each trace it
// subtracts a partner nearer the source, delayed by the direct wave's time between
// them. Applied to both gathers, it keeps a perfect fit perfect.
// The zero DirectFilter changes nothing.
type DirectFilter struct {
	pairs []pair // outwards along each branch
}

type pair struct {
	trace, partner int
	first          int // sample t meets the partner from its sample t+first on
	weights        [taps]float32
}

// NewDirectFilter returns the filter that removes a share, strength, of the
// strongest wave near the source, whose speed it measures on the synthetic gather.
// The period is in seconds.
func NewDirectFilter(synthetic, observed gather.Gather, period, strength float64) DirectFilter {
	var filter DirectFilter
	if strength == 0 || observed.Traces() < 2 {
		return filter
	}
	period /= synthetic.Interval
	branches := splitIntoBranches(observed.Offsets, observed.Traces())
	slowness := directSlowness(synthetic, branches, period)
	if !(slowness > 0) {
		return filter
	}
	wavelength := period / slowness
	live := func(i int) bool {
		return slices.ContainsFunc(observed.Trace(i), func(v float32) bool { return v != 0 })
	}
	for _, b := range branches {
		near := 0
		for j, distance := range b.distances {
			miss := func(other int) float64 { return math.Abs(distance - b.distances[other] - usualGap*wavelength) }
			for near+1 < j && miss(near+1) <= miss(near) {
				near++
			}
			gap := distance - b.distances[near]
			if gap < usualGap*wavelength/2 || gap > widestGap*wavelength || b.distances[near] < wavelength/3 || !live(b.traces[j]) || !live(b.traces[near]) {
				continue
			}
			position := -int(math.Round(gap * slowness * phases))
			p := pair{b.traces[j], b.traces[near], position>>phaseBits - (taps/2 - 1), sincs[position&(phases-1)]}
			for tap := range p.weights {
				p.weights[tap] *= float32(strength * math.Sqrt(b.distances[near]/distance))
			}
			filter.pairs = append(filter.pairs, p)
		}
	}
	return filter
}

// directSlowness is the moveout, in samples a metre, between two traces near the
// source whose peaks are two periods apart; zero if there is no moveout.
func directSlowness(g gather.Gather, branches []branch, period float64) float64 {
	// The branch that reaches farthest beyond where it starts, in proportion.
	reach := func(b branch) float64 {
		last := b.distances[len(b.distances)-1]
		return (last - b.distances[0]) * (last - b.distances[0]) / (last + 1e-9)
	}
	b := branches[0]
	for _, other := range branches {
		if reach(other) > reach(b) {
			b = other
		}
	}
	peakTime := func(j int) float64 {
		trace := g.Trace(b.traces[j])
		peak := tracePeak(trace)
		return float64(slices.IndexFunc(trace, func(v float32) bool { return max(v, -v) == peak }))
	}
	beyond := func(from int, periods float64, last int) int {
		j, time := from, peakTime(from)+periods*period
		for j < last && peakTime(j) < time {
			j++
		}
		return j
	}
	near := beyond(0, 0.5, len(b.traces)/3) // clear of the near field
	far := beyond(near, 2, len(b.traces)-1)
	if b.distances[far] == b.distances[near] {
		return 0
	}
	lag := bestLag(g.Trace(b.traces[near]), g.Trace(b.traces[far]), peakTime(far)-peakTime(near), period)
	return lag / (b.distances[far] - b.distances[near])
}

// bestLag is the delay of b against a, in samples, within two periods of a guess.
func bestLag(a, b []float32, guess, period float64) float64 {
	fine := make([]float32, 2*len(b))
	upsample(fine, b)
	correlation := func(lag int) (sum float64) {
		for t := max(1-lag, 0) / 2; t < len(a) && 2*t+lag < len(fine); t++ {
			sum += float64(a[t]) * float64(fine[2*t+lag])
		}
		return sum
	}
	reach := min(2*period, float64(len(a)))
	var best, highest float64
	first := int(2 * (guess - reach))
	before, at := correlation(first-1), correlation(first)
	for lag := first; float64(lag) <= 2*(guess+reach); lag++ {
		after := correlation(lag + 1)
		if at > before && at >= after {
			vertex := (after - before) / (2 * (2*at - before - after))
			if height := at + (after-before)*vertex/4; height > highest {
				best, highest = (float64(lag)+vertex)/2, height
			}
		}
		before, at = at, after
	}
	return best
}

// Apply returns a filtered copy of a gather.
func (f DirectFilter) Apply(g gather.Gather) gather.Gather {
	out := g.Clone()
	for _, p := range f.pairs {
		for tap, weight := range p.weights {
			subtractShifted(out.Trace(p.trace), g.Trace(p.partner), p.first+tap, weight)
		}
	}
	return out
}

// Adjoint applies the transpose of Apply in place.
func (f DirectFilter) Adjoint(g gather.Gather) {
	// Going outwards, a trace is read before it serves as a partner.
	for _, p := range f.pairs {
		for tap, weight := range p.weights {
			subtractShifted(g.Trace(p.partner), g.Trace(p.trace), -p.first-tap, weight)
		}
	}
}

// subtractShifted takes weight times from[t+shift] from to[t], wherever both exist.
func subtractShifted(to, from []float32, shift int, weight float32) {
	if low, high := max(-shift, 0), min(len(to), len(to)-shift); low < high {
		blas32.Implementation().Saxpy(high-low, -weight, from[low+shift:], 1, to[low:], 1)
	}
}
