package misfits

import (
	"math/cmplx"

	"skipless/internal/dsp"
	"skipless/internal/gather"
)

// AWIOptions sets up adaptive waveform inversion (Warner and Guasch 2016). For
// each trace it finds the filter that turns the observed trace into the synthetic
// one, and measures how far the filter's energy lies from zero lag. For a single
// arrival that is the squared delay, however many cycles it spans; many arrivals
// with different delays blur it.
type AWIOptions struct {
	// Damping steadies the deconvolution, as a fraction of the observed trace's
	// peak power: 1e-6 to 1, by default 0.01. Raise it for noisy data.
	Damping *float64 `toml:"damping,omitempty"`
	// Form is "unbiased", the default, or "published". A damped filter is spread in
	// time even at a perfect fit. The published form counts that spread, and so
	// pulls away from the true model; the unbiased form leaves it out.
	Form string `toml:"form,omitempty"`
}

// awiDamping is the default Damping. It gives up frequencies that are 20 dB under the peak.
const awiDamping = 0.01

func init() {
	registry["awi"] = func(o Options) (Misfit, error) {
		options, check := valueOr(o.AWI, AWIOptions{}), settings{table: "awi"}
		m := awi{
			damping:   check.number("damping", options.Damping, awiDamping, 1e-6, 1),
			published: check.choice("form", options.Form, "unbiased", "published") == "published",
		}
		return m, check.err
	}
}

// awi works on spectra. With U and D those of the two traces, and V and E those of
// the traces times t, the filter is aU and the filter times its lag is aV + bU.
type awi struct {
	damping   float64
	published bool
	observed  balanced
}

func (awi) Traits() Traits { return Traits{Exact: true} }

func (w awi) Refresh(_, observed Gather, _ Context) Objective {
	w.observed = balance(observed)
	return w
}

// coefficients returns a and b at one frequency.
func (w awi) coefficients(d, e complex128, damping float64) (a, b complex128) {
	power, conjugate := squaredModulus(d), cmplx.Conj(d)
	scale := 1 / ((power + damping) * (power + damping))
	b = -conjugate * conjugate * e
	if w.published {
		power += damping
		b -= complex(damping, 0) * cmplx.Conj(e)
	}
	return conjugate * complex(power*scale, 0), b * complex(scale, 0)
}

func squaredModulus(z complex128) float64 { return real(z)*real(z) + imag(z)*imag(z) }

// laneSpectra holds the spectra of a batch of traces.
type laneSpectra []dsp.Bin

func (s laneSpectra) at(k, lane int) complex128 {
	return complex(float64(s[k].Re[lane]), float64(s[k].Im[lane]))
}

func (s laneSpectra) set(k, lane int, z complex128) {
	s[k].Re[lane], s[k].Im[lane] = float32(real(z)), float32(imag(z))
}

// awiBatch is the working space for dsp.Lanes traces.
type awiBatch struct {
	fft        *dsp.FFT
	axis       Axis
	u, v, d, e laneSpectra
	a, b       []complex128 // of one trace
	timed      []float32
}

func newAWIBatch(axis Axis) *awiBatch {
	fft := dsp.NewFFT(2 * axis.Samples)
	bins := fft.Bins()
	return &awiBatch{
		fft: fft, axis: axis, timed: make([]float32, dsp.Lanes*axis.Samples),
		u: make(laneSpectra, bins), v: make(laneSpectra, bins), d: make(laneSpectra, bins), e: make(laneSpectra, bins),
		a: make([]complex128, bins), b: make([]complex128, bins),
	}
}

// timesTime multiplies traces by time, counted from their middle to keep precision.
func (batch *awiBatch) timesTime(traces []float32) []float32 {
	samples := batch.axis.Samples
	for first := 0; first < len(traces); first += samples {
		for t := range samples {
			batch.timed[first+t] = traces[first+t] * float32(float64(t-samples/2)*batch.axis.Interval)
		}
	}
	return batch.timed[:len(traces)]
}

// load transforms the batch that starts at a trace, and returns how many it holds.
func (batch *awiBatch) load(synthetic, observed Gather, first int) int {
	samples := batch.axis.Samples
	u, d := dsp.Batch(synthetic.Data, samples, first), dsp.Batch(observed.Data, samples, first)
	batch.fft.Forward(batch.u, u, samples)
	batch.fft.Forward(batch.v, batch.timesTime(u), samples)
	batch.fft.Forward(batch.d, d, samples)
	batch.fft.Forward(batch.e, batch.timesTime(d), samples)
	return len(u) / samples
}

// design fills the batch's a and b for one lane; they are zero for a silent trace.
func (w awi) design(batch *awiBatch, lane int) {
	var peak float64
	for k := range batch.d {
		peak = max(peak, squaredModulus(batch.d.at(k, lane)))
	}
	clear(batch.a)
	clear(batch.b)
	// The first and last bins hold no delay, and leaving them out gives every
	// remaining bin the same weight.
	for k := 1; k < len(batch.d)-1 && peak > 0; k++ {
		batch.a[k], batch.b[k] = w.coefficients(batch.d.at(k, lane), batch.e.at(k, lane), w.damping*peak)
	}
}

// spread returns one lane's weighted mean squared lag, and replaces its U and V
// by the spectra of the derivative by the trace and by the trace times t.
func (batch *awiBatch) spread(lane int, weight float64) float64 {
	const silentFilter = 1e-6 // of the energy of the filter at a perfect fit
	var moment, energy float64
	for k, a := range batch.a {
		u := batch.u.at(k, lane)
		moment += squaredModulus(a*batch.v.at(k, lane) + batch.b[k]*u)
		energy += squaredModulus(a*u) + silentFilter*squaredModulus(a*batch.d.at(k, lane))
	}
	var spread, scale float64
	if energy > 0 {
		spread, scale = moment/energy, weight*float64(batch.fft.Len())/(2*energy)
	}
	for k, a := range batch.a {
		u := batch.u.at(k, lane)
		lagged := (a*batch.v.at(k, lane) + batch.b[k]*u) * complex(scale, 0)
		batch.u.set(k, lane, cmplx.Conj(batch.b[k])*lagged-complex(scale*spread*squaredModulus(a), 0)*u)
		batch.v.set(k, lane, cmplx.Conj(a)*lagged)
	}
	return weight * spread / 2
}

func (w awi) Evaluate(synthetic Gather, adjoint []float32) float64 {
	if len(synthetic.Data) == 0 {
		return 0
	}
	u, batch := balance(synthetic), newAWIBatch(synthetic.Axis)
	defer batch.fft.Release()
	var value float64
	for first := 0; first < u.Traces(); first += dsp.Lanes {
		for lane := range batch.load(u.Gather, w.observed.Gather, first) {
			w.design(batch, lane)
			// The energy is 1, unless the observed trace holds no arrival.
			energy, _ := energyAndProduct(w.observed.Trace(first+lane), w.observed.Trace(first+lane))
			value += batch.spread(lane, energy)
		}
		if adjoint != nil {
			out := dsp.Batch(adjoint, u.Samples, first)
			batch.fft.Inverse(out, u.Samples, 0, batch.v)
			timed := batch.timesTime(out)
			batch.fft.Inverse(out, u.Samples, 0, batch.u)
			combine(out, 1, out, 1, timed)
		}
	}
	if adjoint != nil {
		u.backward(adjoint)
	}
	return value
}

func (w awi) Inspect(synthetic Gather) []Panel {
	half := synthetic.Samples / 2
	filters := gather.New(Axis{Start: -float64(half) * synthetic.Interval, Interval: synthetic.Interval, Samples: synthetic.Samples}, synthetic.Traces())
	filters.Offsets = w.observed.Offsets
	u, batch := balance(synthetic), newAWIBatch(synthetic.Axis)
	defer batch.fft.Release()
	for first := 0; first < u.Traces(); first += dsp.Lanes {
		for lane := range batch.load(u.Gather, w.observed.Gather, first) {
			w.design(batch, lane)
			for k, a := range batch.a {
				batch.u.set(k, lane, a*batch.u.at(k, lane))
			}
		}
		batch.fft.Inverse(dsp.Batch(filters.Data, u.Samples, first), u.Samples, -half, batch.u)
	}
	return []Panel{{Name: "Matching filter, by lag", Gather: filters}}
}
