package misfits

import (
	"math"

	"skipless/internal/dsp"
	"skipless/internal/gather"
)

// EnvelopeOptions sets up the envelope misfit (Wu, Luo and Wu 2014): least
// squares between the envelopes of balanced traces. An envelope has no cycles to
// skip, so it reaches as far as an arrival is long, and no further. It is cheap,
// and a start for a waveform misfit, not a substitute.
type EnvelopeOptions struct {
	// Power is applied to both envelopes: from 0.25, which lifts weak arrivals, to
	// 2, which favours the strongest. The default is 1.
	Power *float64 `toml:"power,omitempty"`
}

func init() {
	registry["envelope"] = func(o Options) (Misfit, error) {
		check := settings{table: "envelope"}
		m := envelope{power: check.number("power", valueOr(o.Envelope, EnvelopeOptions{}).Power, 1, 0.25, 2)}
		return m, check.err
	}
}

type envelope struct {
	power    float64
	observed balanced
}

// envelopeRounding, as a fraction of a trace's root mean square, rounds the
// corner that an envelope has at zero.
const envelopeRounding = 0.1

func (envelope) Traits() Traits { return Traits{Exact: true} }

func (e envelope) Refresh(_, observed Gather, _ Context) Objective {
	e.observed = balance(observed)
	return e
}

// envelopes returns the envelopes of balanced traces, raised to the power, and
// the traces' Hilbert transforms.
func (e envelope) envelopes(b balanced) (raised Gather, quadrature []float32) {
	raised, quadrature = gather.New(b.Axis, b.Traces()), make([]float32, len(b.Data))
	raised.Offsets = b.Offsets
	dsp.Hilbert(quadrature, b.Data, b.Samples)
	for i := range raised.Data {
		raised.Data[i] = float32(math.Pow(roundedSquare(b.Data[i], quadrature[i], b.Samples), e.power/2))
	}
	return raised, quadrature
}

// roundedSquare is the squared envelope in units of a balanced trace's mean square.
func roundedSquare(sample, quadrature float32, samples int) float64 {
	return float64(sample*sample+quadrature*quadrature)*float64(samples) + envelopeRounding*envelopeRounding
}

func (e envelope) Evaluate(synthetic Gather, adjoint []float32) float64 {
	if len(synthetic.Data) == 0 {
		return 0
	}
	u := balance(synthetic)
	own, quadrature := e.envelopes(u)
	target, _ := e.envelopes(e.observed)
	var value float64
	for i := range own.Data {
		residual := float64(own.Data[i] - target.Data[i])
		if e.observed.silent(i / u.Samples) {
			residual = 0
		}
		value += residual * residual
		if adjoint != nil {
			weight := float32(residual * e.power * float64(own.Data[i]) / roundedSquare(u.Data[i], quadrature[i], u.Samples))
			adjoint[i] = weight * u.Data[i]
			quadrature[i] *= weight
		}
	}
	if adjoint != nil {
		dsp.Hilbert(quadrature, quadrature, u.Samples)
		for i := range adjoint {
			adjoint[i] -= quadrature[i]
		}
		u.backward(adjoint)
	}
	return value / float64(2*u.Samples)
}

func (e envelope) Inspect(synthetic Gather) []Panel {
	own, _ := e.envelopes(balance(synthetic))
	target, _ := e.envelopes(e.observed)
	return []Panel{{Name: "Observed envelope", Gather: target}, {Name: "Synthetic envelope", Gather: own}}
}
