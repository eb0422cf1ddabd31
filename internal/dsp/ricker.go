package dsp

import (
	"math"
	"math/cmplx"

	"skipless/internal/gather"
)

// Ricker returns one finely sampled trace from time zero: a Ricker wavelet with
// this peak frequency, whose maximum of 1 comes at 1.5/peak seconds. A positive
// highpass applies a causal filter that leaves at most -50 dB at and below that
// frequency, and passes half the power at 1.36 times it.
func Ricker(peak, highpass float64) gather.Gather {
	const (
		samplesPerPeriod = 64  // so fine that the bilinear filter is as good as an analogue one
		delayPeriods     = 1.5 // The wavelet is under 1e-8 of its peak before that.
		ringingPeriods   = 12  // of highpass: how long the filter rings
		lowestRinging    = 50  // A filter this many times below the peak has nothing to ring with.
	)
	interval := 1 / (samplesPerPeriod * max(peak, highpass))
	duration := 2 * delayPeriods / peak
	if highpass > 0 {
		duration += ringingPeriods / max(highpass, peak/lowestRinging)
	}
	trace := make([]float64, int(math.Round(duration/interval))+1)
	for i := range trace {
		phase := math.Pi * (peak*float64(i)*interval - delayPeriods)
		trace[i] = (1 - 2*phase*phase) * math.Exp(-phase*phase)
	}
	if highpass > 0 {
		chebyshevHighPass(trace, highpass*interval)
	}
	wavelet := gather.New(gather.Axis{Interval: interval, Samples: len(trace)}, 1)
	for i, v := range trace {
		if math.Abs(v) > 1e-30 { // subnormal numbers are slow
			wavelet.Data[i] = float32(v)
		}
	}
	return wavelet
}

// chebyshevHighPass applies an eighth-order Chebyshev filter of the second kind,
// whose stop band ends at `edge` cycles a sample, as four bilinear biquads.
func chebyshevHighPass(trace []float64, edge float64) {
	const order, rejection = 8, 51.0 // dB: one to spare on what Ricker promises
	spread := math.Asinh(math.Sqrt(math.Pow(10, rejection/10)-1)) / order
	warped := math.Tan(math.Pi * edge)
	for k := range order / 2 {
		sin, cos := math.Sincos(math.Pi * float64(2*k+1) / (2 * order))
		pole := complex(-warped*math.Sinh(spread)*sin, warped*math.Cosh(spread)*cos)
		zero2, pole2 := warped*warped*cos*cos, real(pole*cmplx.Conj(pole))
		a0 := 1 - 2*real(pole) + pole2
		b0, b1 := (1+zero2)/a0, 2*(zero2-1)/a0
		a1, a2 := 2*(pole2-1)/a0, (1+2*real(pole)+pole2)/a0
		var state1, state2 float64
		for i, x := range trace {
			y := b0*x + state1
			state1, state2 = b1*x-a1*y+state2, b0*x-a2*y
			trace[i] = y
		}
	}
}
