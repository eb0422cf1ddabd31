package grid

import "math"

// A Penalty maps the squared length of a slope to its cost and to the
// derivative of that cost by the squared length.
type Penalty func(squared float64) (cost, derivative float64)

// Tikhonov costs half the squared slope. It favours smooth values.
func Tikhonov(squared float64) (cost, derivative float64) { return squared / 2, 0.5 }

// TotalVariation costs the length of the slope, rounded off below a hundredth
// so that it has a derivative. It favours blocks, and keeps their edges.
func TotalVariation(squared float64) (cost, derivative float64) {
	const rounding = 0.01
	length := math.Sqrt(squared + rounding*rounding)
	return length - rounding, 0.5 / length
}

// Roughness returns weight times the mean penalty of the slope of values, in
// units of unitSlope a metre, and adds its derivative to gradient.
func Roughness(g Grid, values []float32, penalty Penalty, unitSlope, weight float64, gradient []float32) (total float64) {
	for _, part := range PlaneRoughness(g, values, nil, penalty, unitSlope, weight, gradient) {
		total += part
	}
	return total
}

// PlaneRoughness returns the part of Roughness that falls to each plane of constant x.
// The arrays may hold any run of the grid's planes; the results are then right for all
// but its first and last. No slope counts to or from a node of air, which may be nil.
func PlaneRoughness(g Grid, values []float32, air []bool, penalty Penalty, unitSlope, weight float64, gradient []float32) []float64 {
	stride := [3]int{g.Shape[Y] * g.Shape[Z], g.Shape[Z], 1}
	weight /= float64(g.Cells())
	g.Shape[X] = len(values) / stride[X]
	parts := make([]float64, g.Shape[X])
	for i, value := range values {
		var slope [3]float64
		squared := 0.0
		for axis, step := range stride {
			if i/step%g.Shape[axis] < g.Shape[axis]-1 && (air == nil || !air[i] && !air[i+step]) {
				slope[axis] = float64(values[i+step]-value) / (g.Spacing[axis] * unitSlope)
				squared += slope[axis] * slope[axis]
			}
		}
		cost, derivative := penalty(squared)
		parts[i/stride[X]] += weight * cost
		for axis, step := range stride {
			if slope[axis] != 0 {
				pull := float32(2 * weight * derivative * slope[axis] / (g.Spacing[axis] * unitSlope))
				gradient[i+step] += pull
				gradient[i] -= pull
			}
		}
	}
	return parts
}
