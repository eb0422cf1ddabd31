package nn

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
)

func normal(random *rand.Rand, n int) []float32 {
	values := make([]float32, n)
	for i := range values {
		values[i] = float32(random.NormFloat64())
	}
	return values
}

// onEachKernel runs a test on the Go loops, and on the AVX2 ones if there are any.
func onEachKernel(t *testing.T, test func(t *testing.T)) {
	t.Run(Kernel(), test)
	if vectorised {
		vectorised = false
		defer func() { vectorised = true }()
		t.Run(Kernel(), test)
	}
}

func TestEveryLayersGradientMatchesFiniteDifferences(t *testing.T) {
	onEachKernel(t, func(t *testing.T) {
		for name, layers := range map[string][]Layer{
			"convolution":        {Convolution(5, 19, 1)},
			"one tap":            {Convolution(1, 32, 1)},
			"longer than signal": {Convolution(27, 3, 1)},
			"dense":              {Dense(7)},
			"fold":               {Fold(2), Convolution(3, 16, 1), Unfold(4)},
			"residual":           {Residual(Convolution(3, 16, 1))},
			"prelu":              {PReLU()},
			"gate":               {Gate()},
			"dropout":            {Dropout()},
			"batch norm":         {BatchNorm()},
		} {
			// The first convolution's gradient tests the way back to the layer's input.
			n := New(Shape{10, 3}, 1, append([]Layer{Convolution(3, 16, 1)}, layers...)...)
			random := rand.New(rand.NewPCG(1, 2))
			for i, shift := range normal(random, len(n.Parameters)) {
				n.Parameters[i] += 0.1 * shift
			}
			x, target := normal(random, 3*n.In.Size()), normal(random, 3*n.Out.Size())
			pass := n.NewPass()
			loss := func(gradient []float32) float64 {
				n.Changed()
				return pass.Gradient(gradient, x, target, rand.New(rand.NewPCG(3, 4)))
			}
			gradient, spare := make([]float32, len(n.Parameters)), make([]float32, len(n.Parameters))
			loss(gradient)
			for number, b := range n.blocks {
				if b.kind == statistic {
					continue
				}
				var miss, size float64
				for range 24 {
					const step = 5e-4
					i := b.at + random.IntN(b.rows*b.columns)
					was := n.Parameters[i]
					n.Parameters[i] = was + step
					above := loss(spare)
					n.Parameters[i] = was - step
					slope := (above - loss(spare)) / (2 * step)
					n.Parameters[i] = was
					miss, size = math.Hypot(miss, slope-float64(gradient[i])), math.Hypot(size, slope)
				}
				// Batch normalisation removes the bias before it, whose gradient is then zero.
				if miss > 0.01*size+1e-4 || size < 1e-2 && name != "batch norm" {
					t.Errorf("%s, block %d: the gradient misses differences of size %.3g by %.3g", name, number, size, miss)
				}
			}
		}
	})
}

func TestConvolutionMatchesItsDefinition(t *testing.T) {
	onEachKernel(t, func(t *testing.T) {
		random := rand.New(rand.NewPCG(5, 6))
		for range 40 {
			in, taps, channels := Shape{1 + random.IntN(20), 1 + random.IntN(70)}, 1+2*random.IntN(6), 1+random.IntN(40)
			n := New(in, 1, Convolution(taps, channels, 1))
			weights, bias := n.blocks[0].of(n.Parameters), n.blocks[1].of(n.Parameters)
			copy(bias, normal(random, channels))
			x := normal(random, 2*in.Size())
			for i, got := range n.NewPass().Predict(x) {
				example, time, out := i/n.Out.Size(), i/channels%in.Time, i%channels
				want := float64(bias[out])
				for tap := range taps {
					for c := range in.Channels {
						if at := time + tap - taps/2; at >= 0 && at < in.Time {
							want += float64(x[(example*in.Time+at)*in.Channels+c] * weights[(tap*in.Channels+c)*channels+out])
						}
					}
				}
				if math.Abs(float64(got)-want) > 1e-4 {
					t.Fatalf("%v, %d taps, %d channels: value %d is %g, want %g", in, taps, channels, i, got, want)
				}
			}
		}
	})
}

func TestAPredictionDoesNotDependOnItsBatch(t *testing.T) {
	n := New(Shape{14, 2}, 1, Convolution(3, 32, 1), Gate(), BatchNorm(), Dropout(), Convolution(1, 16, 1), Dense(5))
	x := normal(rand.New(rand.NewPCG(1, 1)), 9*n.In.Size())
	all := n.NewPass().Predict(x)
	if last := n.NewPass().Predict(x[8*n.In.Size():]); !slices.Equal(last, all[8*n.Out.Size():]) {
		t.Errorf("alone %v, in a batch %v", last, all[8*n.Out.Size():])
	}
}

func TestOrthogonaliseLevelsTheSingularValues(t *testing.T) {
	for _, size := range [][2]int{{50, 20}, {20, 50}} {
		w := workspace{x: normal(rand.New(rand.NewPCG(1, 1)), 1000)}
		for i := range size[1] {
			w.x[i] *= 20
		}
		w.orthogonalise(size[0], size[1])
		dense := mat.NewDense(size[0], size[1], nil)
		for i, value := range w.x {
			dense.Set(i/size[1], i%size[1], float64(value))
		}
		var svd mat.SVD
		svd.Factorize(dense, mat.SVDNone)
		if values := svd.Values(nil); values[0] > 1.25 || values[19] < 0.6 {
			t.Errorf("%v: singular values from %.3g to %.3g", size, values[19], values[0])
		}
	}
}

func TestBothOptimizersLearnAProductOfNeighbours(t *testing.T) {
	for _, orthogonal := range []bool{false, true} {
		n := New(Shape{32, 1}, 1, Convolution(3, 16, 1), BatchNorm(), Convolution(1, 32, 1), Gate(), Convolution(1, 1, 1))
		o, pass, random := NewOptimizer(n, orthogonal), n.NewPass(), rand.New(rand.NewPCG(1, 1))
		draw := func() (x, target []float32) {
			x, target = normal(random, 8*32), make([]float32, 8*32)
			for i := range x {
				if i%32 > 0 {
					target[i] = x[i] * x[i-1]
				}
			}
			return x, target
		}
		gradient := make([]float32, len(n.Parameters))
		for step := range 400 {
			x, target := draw()
			pass.Gradient(gradient, x, target, random)
			o.Step(n, gradient, 0.02*(1-float64(step)/400), 2)
		}
		x, target := draw()
		var miss, size float64
		for i, y := range pass.Predict(x) {
			miss, size = math.Hypot(miss, float64(y-target[i])), math.Hypot(size, float64(target[i]))
		}
		if miss > 0.2*size {
			t.Errorf("orthogonal %v: the relative error on new signals is %.3g", orthogonal, miss/size)
		}
	}
}
