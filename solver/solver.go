// Package solver simulates acoustic shots and their gradients.
package solver

import (
	"context"
	"errors"

	"skipless/internal/grid"
)

type (
	Grid  = grid.Grid
	Point = grid.Point
)

var ErrNotFinite = errors.New("the simulated traces are not finite")

var errPending = errors.New("solver: the kernels are not written yet")

type Config struct {
	Grid                     Grid
	Order                    int
	FreeSurface              bool
	MinVelocity, MaxVelocity float64
	MaxFrequency             float64
	TimeStep                 float64
	Kernel                   string
}

type Source struct {
	Position Point
	Wavelet  []float32
}

type Shot struct {
	Sources   []Source
	Receivers []Point
	Interval  float64
	Samples   int
	Aperture  float64
}

type Cost struct {
	Updates                float64
	Forward, Stored, Least int64
}

type (
	Solver struct{}
	Medium struct{}
	Worker struct{}
)

func New(Config) (*Solver, error) { return nil, errPending }
func (*Solver) TimeStep() float64 { return 0 }
func (*Solver) Kernel() string    { return "" }
func PointsPerWavelength(order int) float64 {
	return map[int]float64{4: 7.3, 6: 5, 8: 4.1, 10: 3.7}[order]
}
func (*Solver) Medium([]float32) (*Medium, error) { return nil, errPending }
func (*Solver) Cost(Shot) Cost                    { return Cost{} }
func NewWorker(memory int64, threads int) *Worker { return &Worker{} }
func (*Worker) Close()                            {}
func (*Worker) Forward(ctx context.Context, m *Medium, s Shot, traces []float32) error {
	return errPending
}

func (*Worker) Gradient(ctx context.Context, m *Medium, s Shot, residual func(traces []float32) (adjoint []float32, err error), gradient, illumination []float32) error {
	return errPending
}
