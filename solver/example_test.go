package solver_test

import (
	"context"
	"fmt"
	"log"
	"math"
	"slices"

	"skipless/solver"
)

// A shot through water, and the gradient of its misfit against data from a
// faster medium.
func Example() {
	grid := solver.Grid{Shape: [3]int{101, 1, 41}, Spacing: [3]float64{10, 0, 10}}
	s, err := solver.New(solver.Config{Grid: grid, Order: 8, MinVelocity: 1400, MaxVelocity: 2000, MaxFrequency: 30})
	if err != nil {
		log.Fatal(err)
	}
	uniform := func(speed float32) *solver.Medium {
		medium, err := s.Medium(slices.Repeat([]float32{speed}, grid.Cells()))
		if err != nil {
			log.Fatal(err)
		}
		return medium
	}
	wavelet := make([]float32, 75)
	for i := range wavelet {
		phase := math.Pow(math.Pi*10*(float64(i)*0.004-0.15), 2)
		wavelet[i] = float32((1 - 2*phase) * math.Exp(-phase))
	}
	shot := solver.Shot{
		Sources:   []solver.Source{{Position: solver.Point{105, 0, 200}, Wavelet: wavelet}},
		Receivers: []solver.Point{{855, 0, 200}},
		Interval:  0.004, Samples: 250,
	}
	worker := solver.NewWorker(0, 1)
	defer worker.Close()

	observed, gradient := make([]float32, shot.Samples), make([]float32, grid.Cells())
	if err := worker.Forward(context.Background(), uniform(1530), shot, observed); err != nil {
		log.Print(err)
		return
	}
	leastSquares := func(traces []float32) ([]float32, error) {
		for i := range traces {
			traces[i] -= observed[i]
		}
		return traces, nil
	}
	if err := worker.Gradient(context.Background(), uniform(1500), shot, leastSquares, gradient, nil); err != nil {
		log.Print(err)
		return
	}
	fmt.Printf("the peak arrives at %.2f s\n", float64(slices.Index(observed, slices.Max(observed)))*shot.Interval)
	fmt.Println("the path should be faster:", gradient[grid.Index(48, 0, 20)] < 0)
	// Output:
	// the peak arrives at 0.65 s
	// the path should be faster: true
}
