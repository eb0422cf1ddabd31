package extrapolate

import (
	"math"
	"math/cmplx"

	"skipless/internal/dsp"
	"skipless/internal/gather"
)

// response is a filter's gain at a frequency in hertz.
type response func(frequency float64) complex128

func zeroPhase(gain func(frequency float64) float64) response {
	return func(frequency float64) complex128 { return complex(gain(frequency), 0) }
}

// filter applies a response to traces, and returns the samples of the result
// that lie on another axis. That axis must consist of times of the traces' own,
// continued either way, and the response must leave nothing that it would alias.
func filter(g gather.Gather, to gather.Axis, r response) gather.Gather {
	first, step := int(math.Round((to.Start-g.Start)/g.Interval)), int(math.Round(to.Interval/g.Interval))
	span := step * to.Samples
	fft := dsp.NewFFT(2 * (max(g.Samples, first+span) - min(first, 0)))
	defer fft.Release()
	gains, spectrum := make([]complex64, fft.Bins()), make([]dsp.Bin, fft.Bins())
	for k := 1; k < len(gains)-1; k++ {
		gains[k] = complex64(r(float64(k) / (float64(fft.Len()) * g.Interval)))
	}
	out, batch := gather.New(to, g.Traces()), make([]float32, dsp.Lanes*span)
	for trace := 0; trace < g.Traces(); trace += dsp.Lanes {
		fft.Forward(spectrum, dsp.Batch(g.Data, g.Samples, trace), g.Samples)
		dsp.Filter(spectrum, spectrum, gains)
		kept := dsp.Batch(out.Data, to.Samples, trace)
		fft.Inverse(batch[:step*len(kept)], span, first, spectrum)
		for i := range kept {
			kept[i] = batch[step*i]
		}
	}
	return out
}

// spectrumOf returns the Fourier transform of a gather's first trace, about time zero.
func spectrumOf(g gather.Gather) response {
	trace := g.Trace(0)
	return func(frequency float64) complex128 {
		turn := cmplx.Rect(1, -2*math.Pi*frequency*g.Interval)
		var sum complex128
		for i := len(trace) - 1; i >= 0; i-- {
			sum = sum*turn + complex(float64(trace[i]), 0)
		}
		return sum * cmplx.Rect(g.Interval, -2*math.Pi*frequency*g.Start)
	}
}

// weigh multiplies the samples of a trace by a function of time.
func weigh(trace []float32, axis gather.Axis, weight func(time float64) float64) {
	for i := range trace {
		trace[i] *= float32(weight(axis.Time(i)))
	}
}

// fadeOut brings every trace to zero over the given length, by the time end.
func fadeOut(g gather.Gather, end, length float64) {
	from := min(max(int((end-length-g.Start)/g.Interval), 0), g.Samples)
	axis := gather.Axis{Start: g.Time(from), Interval: g.Interval}
	for trace := range g.Traces() {
		weigh(g.Trace(trace)[from:], axis, func(time float64) float64 { return dsp.Ramp((end - time) / length) })
	}
}
