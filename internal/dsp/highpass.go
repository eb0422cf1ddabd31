package dsp

import "skipless/internal/gather"

// HighPass passes each trace, in place, through the causal filter of [Ricker].
func HighPass(g gather.Gather, edge float64) {
	trace := make([]float64, g.Samples)
	for r := range g.Traces() {
		for i, v := range g.Trace(r) {
			trace[i] = float64(v)
		}
		chebyshevHighPass(trace, edge*g.Interval)
		for i, v := range trace {
			g.Trace(r)[i] = float32(v)
		}
	}
}
