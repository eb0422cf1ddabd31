package dsp

import (
	"math"
	"slices"

	"skipless/internal/gather"
)

// Spectrum returns the mean amplitude spectrum of a gather, scaled to a peak of
// 1, at multiples of `step` hertz. Each trace first loses its mean and is scaled
// to unit energy, so that the loud ones do not speak for all; its last tenth is
// tapered. Dead and non-finite traces are ignored.
func Spectrum(g gather.Gather) (amplitude []float64, step float64) {
	fft := NewFFT(2 * g.Samples)
	defer fft.Release()
	amplitude = make([]float64, fft.Bins())
	spectrum := make([]Bin, fft.Bins())
	batch := make([]float32, Lanes*g.Samples)
	const tapersARecord = 10 // long enough to hide the cut, and short enough to keep late arrivals
	taper := make([]float32, g.Samples)
	for i := range taper {
		taper[i] = float32(Ramp(tapersARecord * float64(g.Samples-i) / float64(g.Samples)))
	}
	for first := 0; first < g.Traces(); first += Lanes {
		clear(batch)
		for lane := range min(Lanes, g.Traces()-first) {
			trace := g.Trace(first + lane)
			mean, deviation := Moments(trace)
			if !(deviation > 0) || math.IsInf(deviation, 0) {
				continue
			}
			for i, v := range trace {
				batch[lane*g.Samples+i] = taper[i] * float32((float64(v)-mean)/deviation)
			}
		}
		fft.Forward(spectrum, batch, g.Samples)
		for k := range spectrum {
			for lane, re := range spectrum[k].Re {
				im := spectrum[k].Im[lane]
				amplitude[k] += math.Sqrt(float64(re*re + im*im))
			}
		}
	}
	if peak := slices.Max(amplitude); peak > 0 {
		for k := range amplitude {
			amplitude[k] /= peak
		}
	}
	return amplitude, 1 / (float64(fft.Len()) * g.Interval)
}

// Moments returns the mean and the standard deviation of a trace.
func Moments(trace []float32) (mean, deviation float64) {
	for _, v := range trace {
		mean += float64(v)
	}
	mean /= float64(len(trace))
	for _, v := range trace {
		deviation += (float64(v) - mean) * (float64(v) - mean)
	}
	return mean, math.Sqrt(deviation / float64(len(trace)))
}

// Dominant is the frequency at which Spectrum peaks; zero for a silent gather.
func Dominant(g gather.Gather) float64 {
	amplitude, step := Spectrum(g)
	return step * float64(slices.Index(amplitude, slices.Max(amplitude)))
}

// UsableBand is the range about the peak in which Spectrum is above floor. It
// bridges a notch of up to a fifth of its frequency, such as a ghost makes, but
// does not reach out to a lone line of hum. It is zero for a silent gather.
func UsableBand(g gather.Gather, floor float64) Band {
	amplitude, step := Spectrum(g)
	peak := slices.Index(amplitude, 1)
	if peak < 0 {
		return Band{}
	}
	low, high := RangeAbove(amplitude, peak, floor)
	return Band{Low: float64(low) * step, High: float64(high) * step}
}

// RangeAbove returns the first and last bin about a spectrum's peak that lie
// above floor, bridging notches as [UsableBand] does.
func RangeAbove(amplitude []float64, peak int, floor float64) (low, high int) {
	const notch = 1.2 // the ratio of the two ends of the widest that is bridged
	low, high = peak, peak
	for k := peak; k >= 0 && float64(k+1)*notch >= float64(low); k-- {
		if amplitude[k] > floor {
			low = k
		}
	}
	for k := peak; k < len(amplitude) && float64(k-1) <= notch*float64(high); k++ {
		if amplitude[k] > floor {
			high = k
		}
	}
	return low, high
}

// Hilbert sets dst, which may be src, to the Hilbert transform of each trace: a
// cosine becomes a sine. Its adjoint is its negative.
func Hilbert(dst, src []float32, samples int) {
	fft := NewFFT(samples + samples/2)
	defer fft.Release()
	response := make([]complex64, fft.Bins())
	for k := 1; k < len(response)-1; k++ {
		response[k] = -1i
	}
	fft.Convolve(dst, src, samples, response)
}

// Envelope returns the magnitude of each trace's analytic signal.
func Envelope(g gather.Gather) gather.Gather {
	out := g.Clone()
	Hilbert(out.Data, g.Data, g.Samples)
	for i, v := range g.Data {
		out.Data[i] = float32(math.Sqrt(float64(v)*float64(v) + float64(out.Data[i])*float64(out.Data[i])))
	}
	return out
}
