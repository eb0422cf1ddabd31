package misfits

import (
	"math/rand/v2"
	"testing"
)

// BenchmarkRefreshAndEvaluate times every misfit on a busy, cycle-skipped gather
// of 200 traces and 36 periods, sampled as a stage samples it.
func BenchmarkRefreshAndEvaluate(b *testing.B) {
	axis := Axis{Interval: 0.025, Samples: 240}
	busy := func(slowness float64) Gather {
		g, random := twoEvents(axis, 200, slowness), rand.New(rand.NewPCG(1, 1))
		for range 30 {
			time, amplitude := 5*random.Float64(), 0.05*random.NormFloat64()
			for i, offset := range g.Offsets {
				addRicker(g, i, 6, slowness*(time+offset/3000), amplitude)
			}
		}
		return g
	}
	observed, synthetic := busy(1), busy(1.1)
	adjoint := make([]float32, len(synthetic.Data))
	for _, name := range Names() {
		b.Run(name, func(b *testing.B) {
			m := mustNew(b, name, Options{})
			for b.Loop() {
				m.Refresh(synthetic, observed, harnessContext).Evaluate(synthetic, adjoint)
			}
		})
	}
}
