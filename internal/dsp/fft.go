package dsp

import (
	"math"
	"math/cmplx"
	"sync"

	"skipless/internal/simd/lanes"
)

// Lanes is the number of traces that one transform handles.
const Lanes = lanes.Width

// Bin is one frequency of Lanes traces: trace l has Re[l] + i Im[l].
type Bin = lanes.Bin

// FFT transforms real traces, Lanes at a time, in single precision. A trace's
// result does not depend on its lane or on its neighbours. An FFT holds scratch
// space, so it serves one goroutine at a time.
type FFT struct {
	*plan
	work, spare []Bin
}

// plan is what all transforms of one length share.
type plan struct {
	length           int
	passes           []pass
	forward, inverse []complex64 // twiddles that untangle the even and odd samples
	idle             sync.Pool
}

type pass struct {
	radix, stride int
	twiddles      []complex64
}

var plans sync.Map // length → *plan

// FastLength is the shortest transform that holds n samples: a multiple of four
// with no prime factor but 2 and 3.
func FastLength(n int) int {
	best := math.MaxInt
	for _, length := range []int{4, 12, 36, 108} {
		for length < n {
			length *= 2
		}
		best = min(best, length)
	}
	return best
}

// NewFFT returns a transform of FastLength(n) samples. It is cheap enough to
// call in every evaluation if Release follows.
func NewFFT(n int) *FFT {
	n = FastLength(n)
	shared, ok := plans.Load(n)
	if !ok {
		shared, _ = plans.LoadOrStore(n, newPlan(n))
	}
	p := shared.(*plan)
	if f, ok := p.idle.Get().(*FFT); ok {
		return f
	}
	return &FFT{plan: p, work: make([]Bin, n/2+1), spare: make([]Bin, n/2+1)}
}

// Release hands the scratch space on. The FFT must not be used afterwards.
func (f *FFT) Release() { f.idle.Put(f) }

func newPlan(n int) *plan {
	p := &plan{length: n}
	for size, stride := n/2, 1; size > 1; {
		radix := 2
		if size%4 == 0 {
			radix = 4
		} else if size%3 == 0 {
			radix = 3
		}
		var twiddles []complex64
		for group := range size / radix {
			for j := 1; j < radix; j++ {
				twiddles = append(twiddles, complex64(turn(-j*group, size)))
			}
		}
		p.passes = append(p.passes, pass{radix, stride, twiddles})
		size, stride = size/radix, stride*radix
	}
	for k := range n/4 + 1 {
		p.forward = append(p.forward, complex64(-0.5i*turn(-k, n)))
		p.inverse = append(p.inverse, complex64(complex(0, 1/float64(n))*turn(k, n)))
	}
	return p
}

// turn is exp(2πi k/n).
func turn(k, n int) complex128 { return cmplx.Rect(1, 2*math.Pi*float64(k)/float64(n)) }

// Len is the number of samples transformed.
func (f *FFT) Len() int { return f.length }

// Bins is the number of frequencies; bin k is k/Len cycles a sample.
func (f *FFT) Bins() int { return f.length/2 + 1 }

// Forward sets spectrum, of Bins values, to the sum over t of x[t] exp(-2πi kt/Len)
// for at most Lanes traces of `samples` each (see Batch), padded with zeros.
func (f *FFT) Forward(spectrum []Bin, traces []float32, samples int) {
	rows := lanes.Rows(f.work)[:f.length]
	lanes.Load(rows[:samples], traces, samples)
	clear(rows[samples:])
	f.transform()
	f.work[f.length/2] = f.work[0]
	lanes.Untangle(spectrum, f.work, f.forward, 0.5)
}

// Inverse undoes Forward. It overwrites at most Lanes traces with samples first
// to first+samples-1 of the periodic result; first may be negative. The
// spectrum is left as it was, and its first and last bins must be real.
func (f *FFT) Inverse(traces []float32, samples, first int, spectrum []Bin) {
	half := f.length / 2
	lanes.Untangle(f.work, spectrum[:half+1], f.inverse, 1/float32(f.length))
	// A forward transform of the reversed sequence is the inverse transform.
	lanes.Reverse(f.work[1:half])
	f.transform()
	rows := lanes.Rows(f.work)[:f.length]
	first = (first%f.length + f.length) % f.length
	head := min(samples, f.length-first)
	lanes.Store(traces, samples, 0, rows[first:first+head])
	lanes.Store(traces, samples, head, rows[:samples-head])
}

// transform replaces the first Len/2 bins of work with their complex transform.
func (f *FFT) transform() {
	for _, p := range f.passes {
		lanes.Pass(p.radix, f.spare, f.work[:f.length/2], p.twiddles, p.stride)
		f.work, f.spare = f.spare, f.work
	}
}

// Batch returns the traces that are transformed with trace `first`: it and the
// Lanes-1 after it, or as many as there are.
func Batch(data []float32, samples, first int) []float32 {
	return data[first*samples : min(len(data), (first+Lanes)*samples)]
}

// Filter sets dst to src times a response that all traces share. Here and in
// the products below, dst may be one of the inputs.
func Filter(dst, src []Bin, response []complex64) { lanes.Filter(dst, src, response) }

// AddFiltered adds src times a shared response to sum.
func AddFiltered(sum, src []Bin, response []complex64) { lanes.AddFiltered(sum, src, response) }

// Multiply sets dst to a times b: each trace of a convolved with its trace of b.
func Multiply(dst, a, b []Bin) { lanes.Multiply(dst, a, b) }

// AddCorrelation adds a times the conjugate of b to sum.
func AddCorrelation(sum, a, b []Bin) { lanes.Accumulate(sum, a, b) }

// Transform returns the spectrum of one trace, as Filter takes it.
func (f *FFT) Transform(trace []float32) []complex64 {
	spectrum := make([]Bin, f.Bins())
	f.Forward(spectrum, trace, len(trace))
	response := make([]complex64, len(spectrum))
	for k := range spectrum {
		response[k] = complex(spectrum[k].Re[0], spectrum[k].Im[0])
	}
	return response
}

// Convolve filters any number of traces by one response, circularly over Len
// samples. dst may be src.
func (f *FFT) Convolve(dst, src []float32, samples int, response []complex64) {
	spectrum := make([]Bin, f.Bins())
	for first := 0; first*samples < len(src); first += Lanes {
		f.Forward(spectrum, Batch(src, samples, first), samples)
		Filter(spectrum, spectrum, response)
		f.Inverse(Batch(dst, samples, first), samples, 0, spectrum)
	}
}
