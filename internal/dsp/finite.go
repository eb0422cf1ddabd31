package dsp

import "math"

// Finite reports whether a value is neither infinite nor NaN.
func Finite(value float64) bool { return math.Abs(value) <= math.MaxFloat64 }
