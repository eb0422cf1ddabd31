//go:build !amd64

package warp

const vectorised = false

func addSquaresAVX2(out, in, weights []float32) { addSquaresGo(out, in, weights) }
func lowerAVX2(out, in, weights []float32)      { lowerGo(out, in, weights) }
