package cost

import (
	"context"
	"math"
	"slices"
	"sync"
	"time"

	"skipless/internal/dsp"
	"skipless/internal/gather"
	"skipless/internal/grid"
	"skipless/internal/setup"
	"skipless/internal/tomography/eikonal"
	"skipless/solver"
)

// This file times this CPU, for a moment.

// eikonalSecondsPerNode is the time of one shot's travel times and their gradient.
var eikonalSecondsPerNode = sync.OnceValue(func() float64 {
	g := grid.Grid{Shape: [3]int{128, 1, 48}, Spacing: [3]float64{10, 10, 10}}
	velocity, gradient := slices.Repeat([]float32{2000}, g.Cells()), make([]float32, g.Cells())
	fastest := time.Duration(math.MaxInt64)
	for range 3 {
		began := time.Now()
		eikonal.Solve(g, velocity, grid.Point{400, 0, 0}).Gradient(gradient, []grid.Point{g.End()}, []float64{1})
		fastest = min(fastest, time.Since(began))
	}
	return fastest.Seconds() / float64(g.Cells())
})

// GradientRate times a short gradient on a level model, and returns the cell
// updates of its forward solve for each second that it took. The model is as
// like the given grid as a moment allows, since the absorbing layers' share of
// the cells sets the rate; sources all over it keep every cell at work.
func GradientRate(ctx context.Context, job *setup.Setup, like grid.Grid) (float64, error) {
	const spacing, speed, frequency = 10.0, 4000.0, 15.0
	largest, axis := [3]int{400, 1, 160}, gather.Axis{Interval: 0.005, Samples: 50}
	if like.Is3D() {
		largest, axis.Samples = [3]int{48, 48, 48}, 20
	}
	g := grid.Grid{Spacing: [3]float64{spacing, spacing, spacing}}
	for a := range g.Shape {
		g.Shape[a] = min(like.Shape[a], largest[a])
	}
	s, err := solver.New(solver.Config{Grid: g, Order: job.File.Solver.Order, MinVelocity: speed / 2, MaxVelocity: speed, MaxFrequency: 2.5 * frequency})
	if err != nil {
		return 0, err
	}
	medium, err := s.Medium(slices.Repeat([]float32{speed}, g.Cells()))
	if err != nil {
		return 0, err
	}
	shot, end := solver.Shot{Interval: axis.Interval, Samples: axis.Samples}, g.End()
	for x := spacing / 3; x < end[grid.X]; x += 2 * spacing {
		shot.Receivers = append(shot.Receivers, grid.Point{x, end[grid.Y] / 2, spacing / 2})
	}
	wavelet := dsp.Resample(dsp.Ricker(frequency, 0), axis, dsp.Band{}).Data
	for i := range 12 {
		at := grid.Point{end[grid.X] * float64(i/2) / 5, end[grid.Y] * float64(i/2%2), end[grid.Z] * float64(i%2)}
		shot.Sources = append(shot.Sources, solver.Source{Position: at, Wavelet: wavelet})
	}
	worker, gradient := solver.NewWorker(0, 1), make([]float32, g.Cells())
	defer worker.Close()
	fastest := time.Duration(math.MaxInt64)
	for range 5 {
		began := time.Now()
		if err := worker.Gradient(ctx, medium, shot, func(traces []float32) ([]float32, error) { return traces, nil }, gradient, nil); err != nil {
			return 0, err
		}
		fastest = min(fastest, time.Since(began))
	}
	return s.Cost(shot).Updates / fastest.Seconds(), nil
}
