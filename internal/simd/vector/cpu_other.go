//go:build !amd64

package vector

var hasAVX2 = false

// These are never called where hasAVX2 is false.
var (
	correlateAVX2        func(out, in, taps []float32)
	pushSignsAVX2        func(codes []uint32, values []float32)
	absoluteDistanceAVX2 func(out, a, b []float32, stride, rows int)
	squaredDistanceAVX2  func(out, a, b []float32, stride, rows int)
	keepLeastAVX2        func(least []float32, labels []int32, values []float32, label int32)
	blendAVX2            func(out []float32, a float32, x []float32, b float32, y []float32)
	energyAVX2           func(x []float32, lanes *[8]float32)
	leastAVX2            func(values []float32) int
	reachAVX2            func(out []float32, sample float32, others []float32, base float32, tolls, prices []float32)
)
