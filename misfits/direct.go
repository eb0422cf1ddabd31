package misfits

import (
	"cmp"
	"math"
	"slices"

	"skipless/internal/vector"
)

// canceller removes the direct wave, which outweighs the diving waves and
// wide-angle reflections that cross it just where cycles are first skipped. From
// each trace it subtracts one a little nearer the source, delayed and weakened as
// the direct wave is. Arrivals with any other moveout survive, changed alike in
// the synthetic and the observed gather, so their delays can still be measured.
//
// It holds one entry for each trace. A nil canceller changes nothing.
type canceller []partner

// partner predicts the direct wave in a trace. A trace that has none, such as one
// beside the source, has no taps and comes out silent.
type partner struct {
	trace int
	lag   int // in samples, of the first tap
	taps  []float32
}

// directWave is an arrival that leaves the source along a straight line in time.
type directWave struct {
	slowness  float64 // s/m
	spreading float64 // amplitude falls as distance to this power
}

const (
	partnerPeriods = 0.4 // by which a partner is nearer the source
	fitPeriods     = 4   // of travel from the nearest trace, within which the direct wave is fitted
	partnerTaps    = 8   // of the interpolator
)

// newCanceller returns nil unless one direct wave makes up most of the near traces
// of both gathers. If it does not, the top of the model is still wrong,
// and the direct wave is the evidence for that.
func newCanceller(synthetic, observed Gather, period float64) canceller {
	const mostLeft = 0.25 // of the energy
	offsets := observed.Offsets
	if offsets == nil {
		return nil
	}
	near, slowness := nearTraces(synthetic, offsets, period)
	if !(slowness > 0) {
		return nil
	}
	left := func(g Gather, wave directWave) float64 { return wave.leftOver(g, offsets, near, period) }
	best, least := directWave{}, math.Inf(1)
	for step := -8; step <= 8; step++ {
		wave := directWave{slowness * (1 + 0.01*float64(step)), 0.5}
		if share := left(synthetic, wave); share < least {
			best, least = wave, share
		}
	}
	for _, spreading := range []float64{0, 1, 1.5, 2} {
		wave := directWave{best.slowness, spreading}
		if share := left(synthetic, wave); share < least {
			best, least = wave, share
		}
	}
	if !(least < mostLeft && left(observed, best) < mostLeft) {
		return nil
	}
	c := make(canceller, len(offsets))
	for i := range c {
		c[i] = best.partner(observed.Axis, offsets, i, period)
	}
	return c
}

// nearTraces returns some traces that the strongest arrival reaches soon after the
// nearest, and that arrival's slowness, which is not a number if there are none.
func nearTraces(g Gather, offsets []float64, period float64) (near []int, slowness float64) {
	const most = 8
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
		} else if time > firstTime+1.5*period && distance > firstDistance {
			near, slownesses = append(near, i), append(slownesses, (time-firstTime)/(distance-firstDistance))
		}
	}
	if len(near) == 0 {
		return nil, math.NaN()
	}
	slices.Sort(slownesses)
	spread := make([]int, min(len(near), most))
	for k := range spread {
		spread[k] = near[k*len(near)/len(spread)]
	}
	return spread, slownesses[len(slownesses)/2]
}

func cmpAbs(a, b float64) int { return cmp.Compare(math.Abs(a), math.Abs(b)) }

// centreOfPower is the time of a trace's strongest arrival; not a number if it is silent.
func centreOfPower(g Gather, i int) float64 {
	var sum, moment float64
	for t, sample := range g.Trace(i) {
		square := float64(sample) * float64(sample)
		sum, moment = sum+square*square, moment+square*square*g.Time(t)
	}
	return moment / sum
}

// leftOver is the mean share of their energy that some traces keep when this wave is cancelled.
func (w directWave) leftOver(g Gather, offsets []float64, traces []int, period float64) float64 {
	var shares, count float64
	out := make([]float32, g.Samples)
	scratch := newDelayLine(g.Samples)
	for _, i := range traces {
		p := w.partner(g.Axis, offsets, i, period)
		if before, _ := energyAndProduct(g.Trace(i), g.Trace(i)); p.taps != nil && before > 0 {
			copy(out, g.Trace(i))
			scratch.subtract(out, g.Trace(p.trace), p.lag, p.taps)
			after, _ := energyAndProduct(out, out)
			shares, count = shares+after/before, count+1
		}
	}
	return shares / count
}

// partner walks from a trace towards the source.
func (w directWave) partner(axis Axis, offsets []float64, i int, period float64) partner {
	wavelength, distance := period/w.slowness, math.Abs(offsets[i])
	for _, step := range []int{-1, 1} {
		for j := i + step; j >= 0 && j < len(offsets); j += step {
			nearer := math.Abs(offsets[j])
			if nearer >= math.Abs(offsets[j-step]) || nearer < wavelength/2 {
				break
			}
			// Stop at the trace that is closest to the wanted gap.
			if gap := distance - nearer; gap+(math.Abs(offsets[j-step])-nearer)/2 >= partnerPeriods*wavelength {
				return newPartner(j, gap*w.slowness/axis.Interval, math.Pow(nearer/distance, w.spreading), axis.Samples)
			}
		}
	}
	return partner{}
}

// newPartner interpolates a delay, in samples, with a windowed sinc.
func newPartner(trace int, delay, scale float64, samples int) partner {
	if delay >= float64(samples) {
		return partner{}
	}
	p := partner{trace: trace, lag: int(delay) + partnerTaps/2, taps: make([]float32, partnerTaps)}
	for k := range p.taps {
		p.taps[k] = float32(scale)
		if x := math.Pi * (float64(p.lag-k) - delay); x != 0 {
			p.taps[k] = float32(scale * math.Sin(x) / x * (1 + math.Cos(x/(partnerTaps/2+0.3))) / 2)
		}
	}
	return p
}

// delayLine is the working space for one trace of a canceller.
type delayLine struct {
	in  paddedTrace
	out []float32
}

func newDelayLine(samples int) delayLine {
	in := newPaddedTrace(samples, make([]float32, 2*(samples+partnerTaps)+1))
	return delayLine{in, make([]float32, len(in.row))}
}

// subtract takes the sum over k of taps[k]·in[t−lag+k] from out[t].
func (l delayLine) subtract(out, in []float32, lag int, taps []float32) {
	copy(l.in.samples, in)
	vector.Correlate(l.out, l.in.buffer[l.in.margin-lag:], taps)
	for t := range out {
		out[t] -= l.out[t]
	}
}

// apply returns a gather without its direct wave.
func (c canceller) apply(g Gather) Gather {
	if c == nil {
		return g
	}
	out, line := emptyLike(g), newDelayLine(g.Samples)
	for i, p := range c {
		if p.taps != nil {
			copy(out.Trace(i), g.Trace(i))
			line.subtract(out.Trace(i), g.Trace(p.trace), p.lag, p.taps)
		}
	}
	return out
}

// backward applies the transpose of apply in place.
func (c canceller) backward(out Gather) {
	if c == nil {
		return
	}
	g, line := out.Clone(), newDelayLine(out.Samples)
	for i, p := range c {
		if p.taps == nil {
			clear(out.Trace(i))
		}
	}
	reversed := make([]float32, partnerTaps)
	for i, p := range c {
		if p.taps != nil {
			copy(reversed, p.taps)
			slices.Reverse(reversed)
			line.subtract(out.Trace(p.trace), g.Trace(i), partnerTaps-1-p.lag, reversed)
		}
	}
}
