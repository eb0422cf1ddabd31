package extrapolate

import (
	"math"
	"math/cmplx"
	"slices"

	"skipless/internal/dsp"
	"skipless/internal/gather"
)

// Narrow returns the part of the band of sample traces' signal that a network can
// read. The wavelet may be empty.
//
// That is from where the wavelet has a thirtieth of its peak to where it is down
// to a tenth, and above any frequency at which the data fall away much faster than
// it does, as they do at a filter that the wavelet has not been through.
func Narrow(band dsp.Band, sample, wavelet gather.Gather) dsp.Band {
	const (
		floor = 0.1 // of the wavelet's peak
		// Over half an octave, the earth's response falls to no less than this share.
		stride, steepest = 1.4, 0.35
	)
	source := zeroPhase(func(float64) float64 { return 1 })
	if len(wavelet.Data) > 0 {
		// Spectrum would taper and undersample a short wavelet.
		axis := sample.Axis
		axis.Start = wavelet.Start
		padded := dsp.Resample(wavelet.Part(0, 1), axis, dsp.Band{})
		band.Low, band.High = max(band.Low, dsp.UsableBand(padded, floor/3).Low), min(band.High, dsp.UsableBand(padded, floor).High)
		source = spectrumOf(wavelet)
	}
	spectrum, step := dsp.Spectrum(sample)
	dataOverSource := func(k int) float64 { return spectrum[k] / cmplx.Abs(source(float64(k)*step)) }
	for k := min(slices.Index(spectrum, 1), int(band.High/step)); float64(k)*step > band.Low; k-- {
		if above := int(stride * float64(k)); above < len(spectrum) && float64(above)*step < band.High && dataOverSource(k) < steepest*dataOverSource(above) {
			band.Low = float64(k+1) * step
		}
	}
	return band
}

// Delay is the time at which a wavelet's envelope peaks.
func Delay(wavelet gather.Gather) float64 {
	envelope := dsp.Envelope(wavelet.Part(0, 1)).Data
	return wavelet.Time(slices.Index(envelope, slices.Max(envelope)))
}

// HasLows reports whether a wavelet has enough of the missing band to carry a
// prediction. A Ricker wavelet has twice as much as this asks, or more.
func (d Design) HasLows(wavelet gather.Gather) bool {
	spectrum := spectrumOf(wavelet)
	const leastRatio = 0.05 // of its amplitudes at half the cutoff and at one and a half times it
	return cmplx.Abs(spectrum(d.Cutoff/2)) > leastRatio*cmplx.Abs(spectrum(1.5*d.Cutoff))
}

// LowWavelet is the source of a prediction that was given this wavelet: its part
// in the missing band.
func (d Design) LowWavelet(wavelet gather.Gather) gather.Gather {
	// The edge of the band rings for about the inverse of its width.
	axis, reach := d.Axis(), 2/(edge*d.Cutoff)
	axis.Start = -math.Ceil((reach-min(wavelet.Start, 0))/axis.Interval) * axis.Interval
	axis.Samples = int((wavelet.End() + reach - axis.Start) / axis.Interval)
	return filter(dsp.Resample(wavelet.Part(0, 1), axis, dsp.Band{}), axis, zeroPhase(d.missing))
}

// shaping is the filter that takes data with this wavelet to the network's input.
func (d Design) shaping(wavelet gather.Gather) response {
	spectrum, top, peak := spectrumOf(wavelet), dsp.Band{High: d.High}.Top(), 0.0
	const probes = 64 // frequencies, which find the peak of any smooth spectrum
	for i := range probes {
		peak = max(peak, cmplx.Abs(spectrum(d.Cutoff+(top-d.Cutoff)*float64(i)/probes)))
	}
	const waterLevel = 0.005 // of the peak amplitude: bounds the gain in a notch
	return func(frequency float64) complex128 {
		wanted := d.broad(frequency) * d.recorded(frequency)
		if wanted == 0 || peak == 0 {
			return 0
		}
		w := spectrum(frequency)
		return cmplx.Conj(w) * complex(wanted/(real(w*cmplx.Conj(w))+waterLevel*waterLevel*peak*peak), 0)
	}
}

// Input returns recorded traces, on any axis, as a network reads them.
func (d Design) Input(recorded, wavelet gather.Gather) gather.Gather {
	fine := d.FineAxis()
	fine.Samples += max(int(math.Ceil((recorded.End()-fine.End())/fine.Interval)), 0)
	input := filter(dsp.Resample(recorded, fine, dsp.Band{}), d.Axis(), d.shaping(wavelet))
	fadeOut(input, d.Duration, 1/d.Cutoff)
	return input
}

// colouring is the filter that gives a broadband trace this wavelet.
func (d Design) colouring(wavelet gather.Gather) response {
	const waterLevel = 0.01 // of the amplitude at the cutoff: bounds the gain near 0 Hz
	spectrum, level := spectrumOf(wavelet), waterLevel*d.broad(d.Cutoff)
	return func(frequency float64) complex128 {
		broad := d.broad(frequency)
		return spectrum(frequency) * complex(broad/(broad*broad+level*level), 0)
	}
}

// Coloured returns a network's output on another axis, as the earth's response
// to LowWavelet(wavelet).
func (d Design) Coloured(output, wavelet gather.Gather, axis gather.Axis) gather.Gather {
	colour, long := d.colouring(wavelet), output.Axis
	early := int(math.Ceil((leadPeriods/d.Cutoff - min(wavelet.Start, 0)) / long.Interval))
	long.Start, long.Samples = long.Time(-early), long.Samples+early+int(min(max(wavelet.End(), 0), d.Duration)/long.Interval)
	return dsp.Resample(filter(output, long, func(frequency float64) complex128 {
		if frequency > (1+edge/2)*d.Top() {
			return 0
		}
		return colour(frequency) * complex(dsp.Ramp((1+edge/2-frequency/d.Top())/(edge/2)), 0)
	}), axis, dsp.Band{})
}

// FitWavelet returns the wavelet of recorded traces, given the same traces as
// simulated with Source. Both are on FineAxis, and should be of short offsets,
// where any model gets the direct wave right. It is empty if they are silent.
func (d Design) FitWavelet(recorded, simulated gather.Gather) gather.Gather {
	cross := gather.New(recorded.Axis, 1)
	var pairs [][2]response
	for trace := range recorded.Traces() {
		// Each trace has one vote, whatever its offset.
		s := simulated.Part(trace, trace+1).Clone()
		r := recorded.Part(trace, trace+1).Clone()
		if norm := math.Sqrt(dsp.Dot(s.Data, s.Data)); norm > 0 && dsp.Dot(r.Data, r.Data) > 0 {
			dsp.Scale(s.Data, s.Data, float32(1/norm))
			dsp.Scale(r.Data, r.Data, float32(1/norm))
			pairs = append(pairs, [2]response{spectrumOf(r), spectrumOf(s)})
		}
	}
	if pairs == nil {
		return gather.Gather{}
	}
	cross.Data[int(math.Round(-cross.Start/cross.Interval))] = float32(1 / cross.Interval)
	wavelet := filter(cross, cross.Axis, func(frequency float64) complex128 {
		if frequency > (dsp.Band{High: d.High}).Top() {
			return 0
		}
		// A level trace of unit norm has a power of about the interval over the bandwidth.
		const damping = 1e-6 // of that power
		sum, power := 0i, damping*float64(len(pairs))*cross.Interval/d.High
		for _, pair := range pairs {
			s := pair[1](frequency)
			sum, power = sum+pair[0](frequency)*cmplx.Conj(s), power+real(s*cmplx.Conj(s))
		}
		return sum * complex(d.broad(frequency)/power, 0)
	})
	// What comes long after the main pulse is the earth's.
	// The window's ends are in periods of the cutoff from that pulse.
	const before, after, fade = 3, 4, 2
	delay, period := Delay(wavelet), 1/d.Cutoff
	weigh(wavelet.Data, wavelet.Axis, func(time float64) float64 {
		return dsp.Ramp(before+(time-delay)/period) * dsp.Ramp(after/fade-(time-delay)/period/fade)
	})
	return wavelet
}
