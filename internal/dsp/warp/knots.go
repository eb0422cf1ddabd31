package warp

import (
	"math"

	"skipless/internal/gather"
)

// Knots is a coarse grid on a gather, with the same number of evenly spaced
// knots in every trace. Values on it are stored trace after trace. The samples
// from a trace's first knot to its last are its strip, which may overhang the
// trace at either end.
type Knots struct {
	First []int // each trace's sample at its first knot
	Step  int   // samples between knots
	Count int   // knots a trace, at least 2
}

// New returns a zero for every knot.
func (k Knots) New() []float32 { return make([]float32, len(k.First)*k.Count) }

// Row returns trace i's part of values on the knots.
func (k Knots) Row(values []float32, i int) []float32 { return values[i*k.Count:][:k.Count] }

// Picture interpolates values on the knots, times scale, onto a time axis.
func (k Knots) Picture(axis gather.Axis, values []float32, scale float64) gather.Gather {
	g, strip := gather.New(axis, len(k.First)), k.newStrip()
	for i := range k.First {
		k.spread(strip, k.Row(values, i))
		k.paste(g.Trace(i), i, strip)
	}
	for t := range g.Data {
		g.Data[t] *= float32(scale)
	}
	return g
}

func (k Knots) width() int { return (k.Count - 1) * k.Step }

func (k Knots) newStrip() []float32 { return make([]float32, k.width()) }

// newStrips returns a zero strip for every trace.
func (k Knots) newStrips() gather.Gather {
	return gather.New(gather.Axis{Samples: k.width()}, len(k.First))
}

// overlap returns the parts of trace i and of its strip that coincide.
func (k Knots) overlap(trace []float32, i int, strip []float32) (inTrace, inStrip []float32) {
	low, high := max(k.First[i], 0), min(k.First[i]+len(strip), len(trace))
	if low >= high {
		return nil, nil
	}
	return trace[low:high], strip[low-k.First[i] : high-k.First[i]]
}

func (k Knots) cut(strip []float32, i int, trace []float32) {
	clear(strip)
	from, to := k.overlap(trace, i, strip)
	copy(to, from)
}

func (k Knots) paste(trace []float32, i int, strip []float32) {
	copy(k.overlap(trace, i, strip))
}

// correlate sets row to the mean of the product of two strips around each knot,
// under a triangle that reaches to the knots on either side.
func correlate[T float32 | float64](k Knots, row []T, a, b []float32) {
	unit := 1 / float64(k.Step)
	var rising float64
	for knot := range k.Count - 1 {
		var whole, moment, position float64
		b := b[knot*k.Step:][:k.Step]
		for t, sample := range a[knot*k.Step:][:k.Step] {
			product := float64(sample) * float64(b[t])
			whole += product
			moment += product * position
			position++
		}
		row[knot], rising = T((rising+whole-moment*unit)*unit), moment*unit
	}
	row[k.Count-1] = T(rising * unit)
}

// spread interpolates a row of values on the knots onto a strip. Times one of
// correlate's strips, and over Step, it is correlate's adjoint.
func (k Knots) spread(strip, row []float32) {
	unit := 1 / float32(k.Step)
	for knot := range k.Count - 1 {
		value, slope := row[knot], (row[knot+1]-row[knot])*unit
		var position float32
		part := strip[knot*k.Step:][:k.Step]
		for t := range part {
			part[t] = value + slope*position
			position++
		}
	}
}

// smoothAlongOffset smooths values on the knots within each branch, under a
// two-sided exponential that decays over the given number of the branch's spans.
func (k Knots) smoothAlongOffset(branches []branch, spans float64, fields ...[]float32) {
	for _, b := range branches {
		blend := func(to, from int) {
			keep := float32(math.Exp(-math.Abs(b.distances[to]-b.distances[from]) / (spans * b.span)))
			for _, values := range fields {
				row, previous := k.Row(values, b.traces[to]), k.Row(values, b.traces[from])
				for knot, value := range row {
					row[knot] = flushed(value + keep*(previous[knot]-value))
				}
			}
		}
		for j := len(b.traces) - 2; j >= 0; j-- {
			blend(j, j+1)
		}
		for j := 1; j < len(b.traces); j++ {
			blend(j, j-1)
		}
	}
}

// flushed rounds a value on the scale of one to zero if it is under about 1e-15,
// so that its square is not a subnormal number, which many CPUs handle slowly.
func flushed(value float32) float32 { return float32(value+1e-8) - 1e-8 }
