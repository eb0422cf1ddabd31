package solver

import (
	"fmt"
	"slices"
	"syscall"
	"testing"
)

func cpuSeconds() float64 {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage) // it cannot fail with these arguments
	return float64(usage.Utime.Nano()+usage.Stime.Nano()) / 1e9
}

// BenchmarkPhysics reports the CPU time of a forward solve for each cell and step.
func BenchmarkPhysics(b *testing.B) {
	for _, shape := range [][3]int{{400, 1, 150}, {120, 60, 50}} {
		for _, physics := range []string{"", "density", "density q", "vti", "density q vti", "tti", "density q tti"} {
			b.Run(fmt.Sprint(shape, physics), func(b *testing.B) {
				s := newRockScene(physics, shape, 8, flat)
				s.shot.Samples = map[bool]int{false: 300, true: 30}[shape[1] > 1]
				s.shot.Sources = nil // one in every part of the grid makes all of it active at once
				for x := 0; x < shape[0]; x += 10 {
					for y := 0; y < shape[1]; y += 10 {
						for z := 5; z < shape[2]; z += 20 {
							g := s.config.Grid
							s.shot.Sources = append(s.shot.Sources, Source{Point{g.Coordinate(0, x), g.Coordinate(1, y), g.Coordinate(2, z)}, slices.Repeat([]float32{1}, 2)})
						}
					}
				}
				if s.model[Delta] != nil {
					s.model[Delta] = s.model[Epsilon]
				}
				solver, worker := must(New(s.config)), NewWorker(0, 1)
				defer worker.Close()
				medium, traces, p := must(solver.MediumOf(s.model)), make([]float32, len(s.shot.Receivers)*s.shot.Samples), newPlan(solver, s.shot, 1)
				start := cpuSeconds()
				for b.Loop() {
					if err := worker.Forward(b.Context(), medium, s.shot, traces); err != nil {
						b.Fatal(err)
					}
				}
				b.ReportMetric(1e9*(cpuSeconds()-start)/float64(b.N*p.cells()*p.steps), "CPU-ns/update")
			})
		}
	}
}
