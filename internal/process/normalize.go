package process

import (
	"math"

	"skipless/internal/dsp"
	"skipless/internal/gather"
)

// A normalizer scales trace r of a gather u to
//
//	u_r / √(|u_r|² + floors[r] |u|²).
//
// The floor keeps a window that holds no arrival from being blown up, and with
// it the adjoint source. It is a share of the gather's own energy, so the result
// does not depend on the scale of u, and synthetics in other units than the
// observed data are treated alike.
type normalizer struct{ floors []float64 }

// newNormalizer sets each floor from the observed data: a hundredth of that
// trace's share of the energy, and more where the trace is all but silent.
func newNormalizer(observed gather.Gather) *normalizer {
	floors, total := energies(observed.Data, observed.Samples)
	if total == 0 {
		return &normalizer{floors}
	}
	silence := 1e-5*dsp.Median(floors) + 1e-10*total
	for r, energy := range floors {
		floors[r] = (1e-2*energy + silence) / total
	}
	return &normalizer{floors}
}

func energies(data []float32, samples int) (each []float64, total float64) {
	each = make([]float64, len(data)/samples)
	for r := range each {
		trace := data[r*samples:][:samples]
		each[r] = dsp.Dot(trace, trace)
		total += each[r]
	}
	return each, total
}

// apply normalises in place and returns the factor of each trace.
func (n *normalizer) apply(data []float32, samples int) []float64 {
	factors, total := energies(data, samples)
	for r, energy := range factors {
		factors[r] = 0
		// Below this the factor would not fit single precision.
		if padded := energy + n.floors[r]*total; padded > 1e-70 {
			factors[r] = 1 / math.Sqrt(padded)
		}
		trace := data[r*samples:][:samples]
		dsp.Scale(trace, trace, float32(factors[r]))
	}
	return factors
}

// adjoint applies, in place, the transposed Jacobian of the apply that gave
// these normalised traces and factors.
func (n *normalizer) adjoint(residual, normalized []float32, factors []float64, samples int) {
	along := make([]float64, len(factors))
	var throughFloors float64
	for r, factor := range factors {
		along[r] = dsp.Dot(residual[r*samples:][:samples], normalized[r*samples:])
		throughFloors += along[r] * n.floors[r] * factor * factor
	}
	for r, factor := range factors {
		trace := residual[r*samples:][:samples]
		if factor == 0 {
			clear(trace)
			continue
		}
		dsp.Combine(trace, float32(factor), trace, -float32(factor*along[r]+throughFloors/factor), normalized[r*samples:])
	}
}
