package misfits

import (
	"math"

	"skipless/internal/gather"
	"skipless/internal/simd/vector"
)

// paddedTrace is a trace with zeros either side, ready to be convolved.
type paddedTrace struct {
	buffer []float32
	margin int
	// samples is the trace's place in the buffer, and row that place at the length
	// which package vector takes. The rest of row must stay zero.
	samples, row []float32
}

// newPaddedTrace leaves room for each of the kernels, whose lengths are odd.
func newPaddedTrace(samples int, kernels ...[]float32) paddedTrace {
	var p paddedTrace
	for _, taps := range kernels {
		p.margin = max(p.margin, len(taps)/2)
	}
	p.buffer = make([]float32, vector.Pad(samples)+2*p.margin)
	p.row = p.buffer[p.margin:][:vector.Pad(samples)]
	p.samples = p.row[:samples]
	return p
}

// convolve sets out, as long as row, to the trace under the kernel centred on each sample.
func (p paddedTrace) convolve(out, taps []float32) {
	vector.Correlate(out, p.buffer[p.margin-len(taps)/2:], taps)
}

// rows is a matrix whose rows run along time, at the length that package vector takes.
type rows struct {
	values                 []float32
	count, samples, stride int
}

func newRows(count, samples int) rows {
	stride := vector.Pad(samples)
	return rows{make([]float32, count*stride), count, samples, stride}
}

func (r rows) row(i int) []float32 { return r.values[i*r.stride:][:r.stride] }

// smoothAlong averages each row under a Hann window that is so many samples long.
func (r rows) smoothAlong(length float64) {
	half := int(min(length/2, float64(r.samples)))
	if half == 0 {
		return
	}
	taps := make([]float32, 2*half+1)
	for n := range taps {
		taps[n] = float32((1 + math.Cos(math.Pi*float64(n-half)/float64(half+1))) / float64(2*half+2))
	}
	padded := newPaddedTrace(r.samples, taps)
	for i := range r.count {
		copy(padded.samples, r.row(i))
		padded.convolve(r.row(i), taps)
	}
}

// smoothAcross averages neighbouring rows, with weights that fall by a factor e
// over about so many of them.
func (r rows) smoothAcross(reach int) {
	keep := float32(reach) / float32(1+reach)
	for i := 1; i < r.count; i++ {
		vector.Blend(r.row(i), 1-keep, r.row(i), keep, r.row(i-1))
	}
	for i := r.count - 2; i >= 0; i-- {
		vector.Blend(r.row(i), 1-keep, r.row(i), keep, r.row(i+1))
	}
}

// localPower is the mean square of each balanced trace under a window of so many
// samples, as a multiple of that of a whole trace.
func localPower(g Gather, length float64) rows {
	power := newRows(g.Traces(), g.Samples)
	for i := range g.Traces() {
		row := power.row(i)
		for t, sample := range g.Trace(i) {
			row[t] = sample * sample * float32(g.Samples)
		}
	}
	power.smoothAlong(length)
	return power
}

// emptyLike returns a gather of zeros with the axis and offsets of another.
func emptyLike(g Gather) Gather {
	empty := gather.New(g.Axis, g.Traces())
	empty.Offsets = g.Offsets
	return empty
}

// smoothStep rises without corners from 0 at x ≤ 0 to 1 at x ≥ 1.
func smoothStep(x float32) float32 {
	switch {
	case x <= 0:
		return 0
	case x >= 1:
		return 1
	}
	return x * x * (3 - 2*x)
}

func squareRoot(x float32) float32 { return float32(math.Sqrt(float64(x))) }

func magnitude(x float32) float32 { return math.Float32frombits(math.Float32bits(x) &^ (1 << 31)) }
