package descent

import (
	"skipless/internal/inversion/optimize"
	"skipless/internal/model"
)

// This file turns a property into the parameter that the optimiser moves. That is the
// property itself, unless waves feel its inverse, as they do that of Q.

// rangeOf bounds a property's parameter.
func rangeOf(p model.Property) optimize.Range {
	lower, upper := float32(p.Lower), float32(p.Upper)
	if p.Averaging == model.Inverse {
		return optimize.Range{Lower: 1 / upper, Upper: 1 / lower, Scale: 1 / lower}
	}
	return optimize.Range{Lower: lower, Upper: upper, Scale: float32(p.Scale)}
}

// exchanged turns the inverted properties among the values into their parameters, or back.
func exchanged(inverted model.Properties, values model.Values) model.Values {
	for _, p := range inverted {
		if p.Averaging == model.Inverse {
			values = values.With(p.Name, reciprocals(values[p.Name]))
		}
	}
	return values
}

// byParameters turns, in place, a gradient by the properties into one by the parameters x.
func byParameters(inverted model.Properties, x, gradient []float32) []float32 {
	parameters, parts := inverted.Split(x, nil), inverted.Split(gradient, nil)
	for _, p := range inverted {
		if p.Averaging == model.Inverse {
			for i, inverse := range parameters[p.Name] {
				parts[p.Name][i] /= -inverse * inverse
			}
		}
	}
	return gradient
}
