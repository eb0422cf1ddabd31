package warp

import (
	"math"

	"skipless/internal/gather"
)

// Match sums up how a balanced synthetic trace compares with a balanced, warped
// observed one around a knot. Arrivals have powers near one.
type Match struct {
	// InPhase is the mean product of the two. Quadrature is that with the observed
	// trace advanced by a quarter period: positive if the synthetic is early.
	InPhase, Quadrature float64
	Synthetic, Observed float64 // mean squares
}

// target is the warped observed gather, as strips.
type target struct {
	Knots
	values, slopes gather.Gather
	// Means around each knot of value², value·slope and slope².
	power, cross, slopePower []float32
}

func newTarget(k Knots, observed gather.Gather, shifts []float32) target {
	t := target{k, k.newStrips(), k.newStrips(), k.New(), k.New(), k.New()}
	strip := k.newStrip()
	for i, first := range k.First {
		values, slopes := t.values.Trace(i), t.slopes.Trace(i)
		k.spread(strip, k.Row(shifts, i))
		resample(values, slopes, observed.Trace(i), first, strip)
		// The synthetic is not known outside the record, so nothing is compared there.
		start, end := min(max(-first, 0), len(values)), min(max(observed.Samples-first, 0), len(values))
		for _, samples := range [][]float32{values, slopes} {
			clear(samples[:start])
			clear(samples[end:])
		}
		correlate(k, k.Row(t.power, i), values, values)
		correlate(k, k.Row(t.cross, i), values, slopes)
		correlate(k, k.Row(t.slopePower, i), slopes, slopes)
	}
	return t
}

// quadrature returns the mix of slope and value that, around a knot, has the
// value's power and no correlation with it.
func (t target) quadrature(knot int) (ofSlope, ofValue float64) {
	const tiny = 1e-12
	const leastIndependent = 1e-3 // of the slope's power; bounds the mix where slope and value are alike
	power := float64(t.power[knot]) + tiny
	along := float64(t.cross[knot]) / power
	slopePower := float64(t.slopePower[knot])
	ofSlope = math.Sqrt(power / (max(slopePower-along*along*power, leastIndependent*slopePower) + tiny))
	return ofSlope, -along * ofSlope
}

// Comparison holds a warp still, so that synthetic gathers can be compared with
// the warped data. It is safe for concurrent use.
type Comparison struct {
	target
	direct DirectFilter
	gain   gather.Gather // strips
}

// Compare returns the comparison with the observed data at the given shifts on
// the knots, in samples. Synthetics get the filter and gain that Find's got.
func (f *Field) Compare(shifts []float32) *Comparison {
	return &Comparison{newTarget(f.Knots, f.observed, shifts), f.direct, f.gain}
}

// A Cost gives the value of the match at a knot, and its derivatives by InPhase,
// Quadrature and Synthetic.
type Cost func(knot int, m Match) (value float64, by Match)

// Evaluate sums a cost over the knots. It overwrites adjoint, unless that is nil,
// with the derivative of the sum by each synthetic sample.
func (c *Comparison) Evaluate(synthetic gather.Gather, adjoint []float32, cost Cost) (sum float64) {
	clear(adjoint)
	filtered, derivative := c.direct.Apply(synthetic), gather.Gather{Axis: synthetic.Axis, Data: adjoint}
	own, byValue, bySlope, byOwn := c.newStrip(), c.newStrip(), c.newStrip(), c.newStrip()
	withValue, withSlope, withOwn := make([]float64, c.Count), make([]float64, c.Count), make([]float64, c.Count)
	ofValues, ofSlopes, ofOwn := make([]float32, c.Count), make([]float32, c.Count), make([]float32, c.Count)
	unit := 1 / float64(c.Step)
	for i := range c.First {
		values, slopes, gain := c.values.Trace(i), c.slopes.Trace(i), c.gain.Trace(i)
		c.balanced(own, i, filtered)
		correlate(c.Knots, withValue, own, values)
		correlate(c.Knots, withSlope, own, slopes)
		correlate(c.Knots, withOwn, own, own)
		for k := range c.Count {
			knot := i*c.Count + k
			ofSlope, ofValue := c.quadrature(knot)
			value, by := cost(knot, Match{withValue[k], ofSlope*withSlope[k] + ofValue*withValue[k], withOwn[k], float64(c.power[knot])})
			sum += value
			ofValues[k] = flushed(float32(unit * (by.InPhase + ofValue*by.Quadrature)))
			ofSlopes[k] = flushed(float32(unit * ofSlope * by.Quadrature))
			ofOwn[k] = flushed(float32(unit * 2 * by.Synthetic))
		}
		if adjoint == nil {
			continue
		}
		c.spread(byValue, ofValues)
		c.spread(bySlope, ofSlopes)
		c.spread(byOwn, ofOwn)
		for t := range own {
			own[t] = gain[t] * (byValue[t]*values[t] + bySlope[t]*slopes[t] + byOwn[t]*own[t])
		}
		c.paste(derivative.Trace(i), i, own)
	}
	if adjoint != nil {
		c.direct.Adjoint(derivative)
	}
	return sum
}

func (c *Comparison) balanced(strip []float32, i int, filtered gather.Gather) {
	c.cut(strip, i, filtered.Trace(i))
	for t, gain := range c.gain.Trace(i) {
		strip[t] = flushed(strip[t] * gain)
	}
}

// Pictures returns the two gathers as they are compared.
func (c *Comparison) Pictures(synthetic gather.Gather) (balanced, warped gather.Gather) {
	balanced, warped = gather.New(synthetic.Axis, len(c.First)), gather.New(synthetic.Axis, len(c.First))
	filtered, strip := c.direct.Apply(synthetic), c.newStrip()
	for i := range c.First {
		c.balanced(strip, i, filtered)
		c.paste(balanced.Trace(i), i, strip)
		c.paste(warped.Trace(i), i, c.values.Trace(i))
	}
	return balanced, warped
}
