package misfits

import "skipless/internal/dsp/warp"

// reshaping is what cafwi and dcfwi freeze at a refresh: it turns a synthetic
// gather into the papers' intermediate one, ũ[k] = weights[k]·u[from[k]].
type reshaping struct {
	weights Gather
	from    []int32 // within the trace; nil where nothing moves
}

func (r reshaping) apply(synthetic Gather) Gather {
	out := emptyLike(r.weights)
	for i := range out.Traces() {
		u, weights, trace := synthetic.Trace(i), r.weights.Trace(i), out.Trace(i)
		if r.from == nil {
			copy(trace, u)
		} else {
			for t, from := range r.from[i*len(u):][:len(u)] {
				trace[t] = u[from]
			}
		}
		for t, weight := range weights {
			trace[t] *= weight
		}
	}
	return out
}

// backward overwrites adjoint with the transpose of apply on a derivative.
func (r reshaping) backward(adjoint []float32, derivative Gather) {
	if r.from == nil {
		for k, weight := range r.weights.Data {
			adjoint[k] = weight * derivative.Data[k]
		}
		return
	}
	clear(adjoint)
	for first := 0; first < len(adjoint); first += derivative.Samples {
		for k := first; k < first+derivative.Samples; k++ {
			adjoint[first+int(r.from[k])] += r.weights.Data[k] * derivative.Data[k]
		}
	}
}

// publishedObjective is the global correlation of the intermediate gather with the
// untouched observed one, as both papers have it. They inject the derivative by the
// intermediate gather as it stands; the exact adjoint source carries it back.
type publishedObjective struct {
	reshaping
	cosine *cosine
	exact  bool
}

func (o publishedObjective) Evaluate(synthetic Gather, adjoint []float32) float64 {
	intermediate := o.apply(synthetic)
	if adjoint == nil || !o.exact {
		return o.cosine.Evaluate(intermediate, adjoint)
	}
	value := o.cosine.Evaluate(intermediate, intermediate.Data)
	o.backward(adjoint, intermediate)
	return value
}

// smoothObjective is least squares between the intermediate gather and a target
// that bears the same weights. Traces are balanced before they are weighted, so a
// trace that is mostly rejected counts for little.
type smoothObjective struct {
	reshaping
	direct warp.DirectFilter // applied first
	target Gather
	// rejected is the price of the data that the weights leave out. It has no
	// gradient, but without it the worst model would have the least misfit.
	rejected float64
}

func (o smoothObjective) Evaluate(synthetic Gather, adjoint []float32) float64 {
	u := balance(o.direct.Apply(synthetic))
	residual := o.apply(u.Gather)
	value := leastSquares{o.target.Data}.Evaluate(residual, residual.Data)
	if adjoint != nil {
		o.backward(adjoint, residual)
		u.backward(adjoint)
		o.direct.Adjoint(Gather{Axis: synthetic.Axis, Data: adjoint})
	}
	return value + o.rejected
}
