package solver

import (
	"math"
	"math/rand/v2"
	"testing"

	"skipless/internal/grid"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// rickerAt is a Ricker wavelet that peaks 1.5 periods after time zero.
func rickerAt(peak, time float64) float64 {
	phase := math.Pow(math.Pi*(peak*time-1.5), 2)
	return (1 - 2*phase) * math.Exp(-phase)
}

func ricker(peak, interval float64) []float32 {
	wavelet := make([]float32, int(3/peak/interval))
	for i := range wavelet {
		wavelet[i] = float32(rickerAt(peak, float64(i)*interval))
	}
	return wavelet
}

func simulate(tb testing.TB, config Config, velocity []float32, shot Shot) []float32 {
	tb.Helper()
	worker := NewWorker(0, 1)
	defer worker.Close()
	traces := make([]float32, len(shot.Receivers)*shot.Samples)
	if err := worker.Forward(tb.Context(), must(must(New(config)).Medium(velocity)), shot, traces); err != nil {
		tb.Fatal(err)
	}
	return traces
}

func dot(a, b []float32) (sum float64) {
	for i := range a {
		sum += float64(a[i]) * float64(b[i])
	}
	return sum
}

// plus returns a + factor × b.
func plus(a []float32, factor float64, b []float32) []float32 {
	sum := make([]float32, len(a))
	for i := range a {
		sum[i] = float32(float64(a[i]) + factor*float64(b[i]))
	}
	return sum
}

func relativeError(got, want []float32) float64 {
	difference := plus(got, -1, want)
	return math.Sqrt(dot(difference, difference) / dot(want, want))
}

// onGrid evaluates a function at every node.
func onGrid(g Grid, value func(Point) float64) []float32 {
	values := make([]float32, 0, g.Cells())
	for x := range g.Shape[grid.X] {
		for y := range g.Shape[grid.Y] {
			for z := range g.Shape[grid.Z] {
				values = append(values, float32(value(Point{g.Coordinate(grid.X, x), g.Coordinate(grid.Y, y), g.Coordinate(grid.Z, z)})))
			}
		}
	}
	return values
}

// scene is a small rough model with positions off the grid, some of them
// within a cell of its edges.
type scene struct {
	config   Config
	velocity []float32
	shot     Shot
}

func newScene(shape [3]int, order int, freeSurface bool) scene {
	const peak = 12
	random := rand.New(rand.NewPCG(7, uint64(order)))
	g := Grid{Shape: shape, Spacing: [3]float64{11, 12, 10}, Origin: Point{-40, 100, 5}}
	s := scene{
		config: Config{Grid: g, Order: order, FreeSurface: freeSurface, MinVelocity: 1400, MaxVelocity: 3300, MaxFrequency: 3.3 * peak},
		velocity: onGrid(g, func(p Point) float64 {
			return 1700 + 900*p[grid.Z]/g.End()[grid.Z] + 100*math.Sin(p[grid.X]/50+p[grid.Y]/70) + 50*random.Float64()
		}),
		shot: Shot{Interval: 0.004, Samples: 130},
	}
	at := func(x, y, z float64) (p Point) {
		for axis, share := range [3]float64{x, y, z} {
			p[axis] = g.Origin[axis] + share*(g.End()[axis]-g.Origin[axis])
		}
		return p
	}
	s.shot.Sources = []Source{{at(0.31, 0.4, 0.02), ricker(peak, 0.004)}, {at(0.99, 0.7, 0.55), ricker(0.8*peak, 0.004)}}
	for i := range 9 {
		s.shot.Receivers = append(s.shot.Receivers, at(float64(i)/8, 0.3, 0.03), at(random.Float64(), random.Float64(), random.Float64()))
	}
	s.shot.Receivers = append(s.shot.Receivers, at(1, 1, 1))
	return s
}

// bandLimitedNoise is a few wavelets at random times in each trace.
func (s scene) bandLimitedNoise() []float32 {
	random := rand.New(rand.NewPCG(3, 4))
	noise, peak := make([]float32, len(s.shot.Receivers)*s.shot.Samples), s.config.MaxFrequency/3.3
	for trace := range s.shot.Receivers {
		for range 3 {
			delay, size := random.Float64()*(float64(s.shot.Samples)*s.shot.Interval-3/peak), random.NormFloat64()
			for i := range s.shot.Samples {
				noise[trace*s.shot.Samples+i] += float32(size * rickerAt(peak, float64(i)*s.shot.Interval-delay))
			}
		}
	}
	return noise
}

// gradient returns the gradient and the illumination of half the squared
// difference from the observed traces.
func (s scene) gradient(tb testing.TB, worker *Worker, observed []float32) (gradient, illumination []float32) {
	tb.Helper()
	defer worker.Close()
	gradient, illumination = make([]float32, len(s.velocity)), make([]float32, len(s.velocity))
	residual := func(traces []float32) ([]float32, error) { return plus(traces, -1, observed), nil }
	if err := worker.Gradient(tb.Context(), must(must(New(s.config)).Medium(s.velocity)), s.shot, residual, gradient, illumination); err != nil {
		tb.Fatal(err)
	}
	return gradient, illumination
}
