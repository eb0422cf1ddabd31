package misfits

import "math"

// balanced is a gather whose traces are scaled to unit norm, except that those
// with no arrival (see silence) stay small. Methods that work on balanced traces
// ignore amplitudes, and cannot overflow single precision.
type balanced struct {
	Gather
	norms []float64 // of the original traces
	floor float64
}

func balance(g Gather) balanced {
	b := balanced{norms: make([]float64, g.Traces())}
	for i := range b.norms {
		energy, _ := energyAndProduct(g.Trace(i), g.Trace(i))
		b.norms[i] = math.Sqrt(energy)
		b.floor += b.norms[i] * silence / float64(len(b.norms))
	}
	b.Gather = b.scale(g)
	return b
}

// scale returns a gather with each trace scaled as the balanced one's was.
func (b balanced) scale(g Gather) Gather {
	out := emptyLike(g)
	for i, norm := range b.norms {
		if norm > 0 {
			combine(out.Trace(i), 1/math.Hypot(norm, b.floor), g.Trace(i), 0, g.Trace(i))
		}
	}
	return out
}

// silent reports whether trace i is all zero.
func (b balanced) silent(i int) bool { return b.norms[i] == 0 }

// backward turns a derivative by the balanced samples into one by the original
// samples, in place.
func (b balanced) backward(adjoint []float32) {
	if b.floor == 0 {
		clear(adjoint)
		return
	}
	derivative := Gather{Axis: b.Axis, Data: adjoint}
	along := make([]float64, len(b.norms))
	var byFloor float64
	for i, norm := range b.norms {
		_, along[i] = energyAndProduct(derivative.Trace(i), b.Trace(i))
		byFloor -= along[i] * b.floor / (norm*norm + b.floor*b.floor)
	}
	for i, norm := range b.norms {
		length := math.Hypot(norm, b.floor)
		own := -along[i] / length
		if norm > 0 {
			own += byFloor * silence / float64(len(b.norms)) * length / norm
		}
		combine(derivative.Trace(i), 1/length, derivative.Trace(i), own, b.Trace(i))
	}
}
