package misfits

import "math"

func init() {
	registry["correlation"] = func(Options) (Misfit, error) { return correlation{}, nil }
}

// correlation is the global correlation norm (Choi and Alkhalifah 2012): one
// minus the cosine between each synthetic trace and its observed one. It ignores
// each trace's amplitude, which makes it the usual choice for field data.
type correlation struct{}

func (correlation) Traits() Traits { return Traits{Exact: true} }

func (correlation) Refresh(_, observed Gather, _ Context) Objective {
	return newCosine(observed)
}

// silence is the fraction of a gather's mean trace norm below which a trace is
// taken to hold no arrival.
const silence = 1e-3

// cosine is the objective that all correlation-based methods end in.
//
// Dividing by the norm of a trace that holds no arrival would blow up its adjoint
// source. So each trace gets one more, imaginary, sample: silence times the mean
// trace norm of its own gather. That bounds the adjoint source, yet the value is
// still zero at a perfect fit, never negative, and blind to either gather's scale.
// Observed traces that are all zero are left out.
type cosine struct {
	observed Gather
	norms    []float64 // of the observed traces
	live     int       // how many of those are not zero
	floor    float64   // their imaginary sample
}

func newCosine(observed Gather) *cosine {
	c := &cosine{observed: observed, norms: make([]float64, observed.Traces())}
	for i := range c.norms {
		trace := observed.Trace(i)
		energy, _ := energyAndProduct(trace, trace)
		if energy > 0 {
			c.norms[i] = math.Sqrt(energy)
			c.floor += c.norms[i]
			c.live++
		}
	}
	c.floor *= silence / float64(max(c.live, 1))
	return c
}

// Evaluate allows adjoint to be synthetic.Data itself.
func (c *cosine) Evaluate(synthetic Gather, adjoint []float32) float64 {
	type sums struct{ energy, product, length, cosine float64 }
	traces := make([]sums, len(c.norms))
	var floor float64
	for i, norm := range c.norms {
		if norm > 0 {
			t := &traces[i]
			t.energy, t.product = energyAndProduct(synthetic.Trace(i), c.observed.Trace(i))
			floor += math.Sqrt(t.energy)
		}
	}
	if floor == 0 {
		clear(adjoint)
		return float64(c.live)
	}
	floorByNorm := silence / float64(c.live)
	floor *= floorByNorm

	var value, valueByFloor float64
	for i, norm := range c.norms {
		if norm > 0 {
			t := &traces[i]
			own := t.energy + floor*floor
			t.length = math.Sqrt(own) * math.Sqrt(norm*norm+c.floor*c.floor)
			t.cosine = (t.product + floor*c.floor) / t.length
			value += max(1-t.cosine, 0)
			valueByFloor += t.cosine*floor/own - c.floor/t.length
		}
	}
	if adjoint == nil {
		return value
	}
	for i, t := range traces {
		out := adjoint[i*synthetic.Samples:][:synthetic.Samples]
		if c.norms[i] == 0 {
			clear(out)
			continue
		}
		own := t.cosine / (t.energy + floor*floor)
		if t.energy > 0 {
			own += valueByFloor * floorByNorm / math.Sqrt(t.energy)
		}
		combine(out, own, synthetic.Trace(i), -1/t.length, c.observed.Trace(i))
	}
	return value
}

// energyAndProduct returns u·u and u·d. Sums are in double precision, where the
// square of any float32 is safe.
func energyAndProduct(u, d []float32) (energy, product float64) {
	d = d[:len(u)]
	for i, sample := range u {
		energy += float64(sample) * float64(sample)
		product += float64(sample) * float64(d[i])
	}
	return energy, product
}

// combine sets out to a·u + b·d.
func combine(out []float32, a float64, u []float32, b float64, d []float32) {
	u, d = u[:len(out)], d[:len(out)]
	for i := range out {
		out[i] = float32(a*float64(u[i]) + b*float64(d[i]))
	}
}
