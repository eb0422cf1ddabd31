package warp

import (
	"cmp"
	"math"
	"slices"

	"skipless/internal/dsp"
	"skipless/internal/gather"
	"skipless/internal/simd/vector"
)

const (
	// The distance from a trace to its partner, in wavelengths of the direct wave.
	// Near half a wavelength, the difference boosts whatever is much faster; at a
	// whole one it would cancel some of that too.
	usualGap  = 0.4
	widestGap = 0.9
	// fitPeriods is the travel from the nearest trace within which the direct wave is fitted.
	fitPeriods = 4
	// leastFitPeriods is the travel under which a slowness would be too rough to use.
	leastFitPeriods = 1.5
	// The fit tries slownesses this many steps either side of a first estimate, each
	// step being this share of it: the estimate is good to a few per cent.
	slownessSteps = 8
	slownessStep  = 0.01
	// lineSpreading is the power of distance by which a wave in 2D weakens.
	lineSpreading = 0.5
	// mostLeft is the share of the near traces' energy that cancelling it may leave.
	mostLeft = 0.5
)

// DirectFilter weakens the direct wave, which says little about the rock, yet
// outweighs the diving waves and wide-angle reflections that cross it just where
// cycles are first skipped. From each trace it subtracts a partner nearer the source,
// delayed and weakened as the direct wave is. Arrivals with any other moveout
// survive, changed alike in both gathers, so their delays can still be measured.
//
// The zero DirectFilter changes nothing.
type DirectFilter struct {
	partners []partner // one a trace
	strength float32
}

// partner predicts the direct wave in a trace. A trace that has none, such as one
// beside the source, has no taps and is weakened as a whole.
type partner struct {
	trace int
	first int // sample t meets the partner from its sample t+first on
	taps  []float32
}

// directWave is an arrival that leaves the source along a straight line in time.
type directWave struct {
	slowness  float64 // s/m
	spreading float64 // amplitude falls as distance to this power
}

// NewDirectFilter returns the filter that removes a share, strength, of the direct
// wave. The period is in seconds.
//
// The filter is zero unless one direct wave makes up most of the near traces of both
// gathers. If it does not, either the top of the model is wrong, and the direct wave
// is what shows that, or a free surface has cancelled it already.
func NewDirectFilter(synthetic, observed gather.Gather, period, strength float64) DirectFilter {
	if strength == 0 || observed.Offsets == nil {
		return DirectFilter{}
	}
	near, slowness := nearTraces(synthetic, observed.Offsets, period)
	if !(slowness > 0) {
		return DirectFilter{}
	}
	left := func(g gather.Gather, wave directWave) float64 { return wave.leftOver(g, observed, near, period) }
	best, least := directWave{}, math.Inf(1)
	try := func(wave directWave) {
		if share := left(synthetic, wave); share < least {
			best, least = wave, share
		}
	}
	for step := -slownessSteps; step <= slownessSteps; step++ {
		try(directWave{slowness * (1 + slownessStep*float64(step)), lineSpreading})
	}
	if best.slowness == 0 {
		return DirectFilter{}
	}
	// A plane wave, a wave in 3D, and waves in 2D and 3D that a ghost nearly cancels.
	for _, spreading := range []float64{0, 1, 1.5, 2} {
		try(directWave{best.slowness, spreading})
	}
	if !(least < mostLeft && left(observed, best) < mostLeft) {
		return DirectFilter{}
	}
	f := DirectFilter{make([]partner, observed.Traces()), float32(strength)}
	for i := range f.partners {
		f.partners[i] = best.partner(observed, i, period)
	}
	return f
}

// nearTraces returns some traces that the strongest arrival reaches soon after the
// nearest, and that arrival's slowness, which is not a number if there are none.
func nearTraces(g gather.Gather, offsets []float64, period float64) (near []int, slowness float64) {
	const most = 8 // enough to fit two numbers
	order := make([]int, len(offsets))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(i, j int) int { return cmpAbs(offsets[i], offsets[j]) })
	var slownesses []float64
	firstTime, firstDistance := math.NaN(), 0.0
	for _, i := range order {
		time, distance := centreOfPower(g, i), math.Abs(offsets[i])
		if math.IsNaN(firstTime) {
			firstTime, firstDistance = time, distance
		} else if time > firstTime+fitPeriods*period {
			break
		} else if time > firstTime+leastFitPeriods*period && distance > firstDistance {
			near, slownesses = append(near, i), append(slownesses, (time-firstTime)/(distance-firstDistance))
		}
	}
	if len(near) == 0 {
		return nil, math.NaN()
	}
	spread := make([]int, min(len(near), most))
	for k := range spread {
		spread[k] = near[k*len(near)/len(spread)]
	}
	return spread, dsp.Median(slownesses)
}

func cmpAbs(a, b float64) int { return cmp.Compare(math.Abs(a), math.Abs(b)) }

// centreOfPower is the time of a trace's strongest arrival; not a number if it is silent.
func centreOfPower(g gather.Gather, i int) float64 {
	var sum, moment float64
	for t, sample := range g.Trace(i) {
		square := float64(sample) * float64(sample)
		sum, moment = sum+square*square, moment+square*square*g.Time(t)
	}
	return moment / sum
}

// leftOver is the mean share of their energy that some traces of g keep when this
// wave is cancelled.
func (w directWave) leftOver(g, observed gather.Gather, traces []int, period float64) float64 {
	var shares, count float64
	out, line := make([]float32, g.Samples), newDelayLine(g.Samples)
	for _, i := range traces {
		p := w.partner(observed, i, period)
		if before := dsp.Dot(g.Trace(i), g.Trace(i)); p.taps != nil && before > 0 {
			copy(out, g.Trace(i))
			line.subtract(out, 1, g.Trace(p.trace), p.first, p.taps)
			shares, count = shares+dsp.Dot(out, out)/before, count+1
		}
	}
	return shares / count
}

// partner walks from a trace towards the source, past any that are dead.
func (w directWave) partner(observed gather.Gather, i int, period float64) partner {
	live := func(j int) bool {
		return slices.ContainsFunc(observed.Trace(j), func(v float32) bool { return v != 0 })
	}
	if !live(i) {
		return partner{}
	}
	offsets := observed.Offsets
	wavelength, distance := period/w.slowness, math.Abs(offsets[i])
	for _, step := range []int{-1, 1} {
		for j := i + step; j >= 0 && j < len(offsets); j += step {
			nearer, last := math.Abs(offsets[j]), math.Abs(offsets[j-step])
			gap := distance - nearer
			delay := gap * w.slowness / observed.Interval
			if nearer >= last || nearer < wavelength/2 || gap > widestGap*wavelength || delay >= float64(observed.Samples) {
				break
			}
			// Stop at the trace that is closest to the usual gap.
			if gap+(last-nearer)/2 >= usualGap*wavelength && live(j) {
				return newPartner(j, delay, math.Pow(nearer/distance, w.spreading))
			}
		}
	}
	return partner{}
}

// newPartner interpolates a delay, in samples.
func newPartner(trace int, delay, scale float64) partner {
	position := -int(math.Round(delay * phases))
	p := partner{trace, position>>phaseBits - (taps/2 - 1), make([]float32, taps)}
	for tap, weight := range sincs[position&(phases-1)] {
		p.taps[tap] = weight * float32(scale)
	}
	return p
}

// delayLine is the working space for one trace: the trace between margins of
// zeros, and its delayed copy.
type delayLine struct {
	in, out []float32
	margin  int
}

func newDelayLine(samples int) delayLine {
	margin := samples + taps
	return delayLine{make([]float32, vector.Pad(samples)+2*margin), make([]float32, vector.Pad(samples)), margin}
}

// subtract takes scale times the sum over k of weights[k]·from[t+first+k] from to[t].
func (l delayLine) subtract(to []float32, scale float32, from []float32, first int, weights []float32) {
	copy(l.in[l.margin:], from)
	vector.Correlate(l.out, l.in[l.margin+first:], weights)
	for t, delayed := range l.out[:len(to)] {
		to[t] -= float32(scale * delayed)
	}
}

// Apply returns a filtered copy of a gather.
func (f DirectFilter) Apply(g gather.Gather) gather.Gather {
	out, line := g.Clone(), newDelayLine(g.Samples)
	f.weakenUnpaired(out)
	for i, p := range f.partners {
		if p.taps != nil {
			line.subtract(out.Trace(i), f.strength, g.Trace(p.trace), p.first, p.taps)
		}
	}
	return out
}

// Adjoint applies the transpose of Apply in place.
func (f DirectFilter) Adjoint(g gather.Gather) {
	if f.partners == nil {
		return
	}
	in, line, reversed := g.Clone(), newDelayLine(g.Samples), make([]float32, taps)
	f.weakenUnpaired(g)
	for i, p := range f.partners {
		if p.taps != nil {
			copy(reversed, p.taps)
			slices.Reverse(reversed)
			line.subtract(g.Trace(p.trace), f.strength, in.Trace(i), -p.first-(taps-1), reversed)
		}
	}
}

// weakenUnpaired scales the traces that have no partner, in place.
func (f DirectFilter) weakenUnpaired(g gather.Gather) {
	for i, p := range f.partners {
		if p.taps == nil {
			for t := range g.Samples {
				g.Trace(i)[t] *= 1 - f.strength
			}
		}
	}
}
