// Package judge measures how well a model explains the data, with no true model:
// by the cycles that it skips, by shots that were held out, and by its bounds.
package judge

import "skipless/internal/model"

// ShareOnBounds returns the share of a property's nodes that a run has driven to a bound.
func ShareOnBounds(p model.Property, values []float32) float64 {
	pinned := 0
	for i, value := range values {
		if value != p.Start[i] && (float64(value) <= p.Lower || float64(value) >= p.Upper) {
			pinned++
		}
	}
	return float64(pinned) / float64(len(values))
}
