package nn

import (
	"math"
	"sync"
	"sync/atomic"

	"skipless/internal/dsp"
)

// Optimizer is Adam (Kingma and Ba 2014). Its fields are all that it carries
// from one step to the next.
type Optimizer struct {
	// Orthogonal moves each convolution's weights along the nearest orthogonal
	// matrix to their mean gradient instead (Muon: Jordan et al. 2024), so that
	// the weak directions learn as fast as the strong.
	Orthogonal   bool
	Steps        int
	Mean, Square []float32 // running means of the gradient and of its square
}

// NewOptimizer returns an optimizer that has taken no step.
func NewOptimizer(n *Network, orthogonal bool) *Optimizer {
	return &Optimizer{Orthogonal: orthogonal, Mean: make([]float32, len(n.Parameters)), Square: make([]float32, len(n.Parameters))}
}

const (
	// The share of a running mean that each step keeps. The first two are Adam's own.
	meanMemory, squareMemory = 0.9, 0.999
	statisticMemory          = 0.95
	// decay shrinks weights that take orthogonal steps, which would otherwise grow without end.
	decay = 0.2
	// orthogonalStep is the size of such a step, in rates: about that of one of Adam's.
	orthogonalStep = 0.2
)

// Step moves each of the network's parameters by about rate. The result does not
// depend on the threads.
func (o *Optimizer) Step(n *Network, gradient []float32, rate float64, threads int) {
	o.Steps++
	var taken atomic.Int64
	var group sync.WaitGroup
	for range threads {
		group.Go(func() {
			work := workspaces.Get().(*workspace)
			defer workspaces.Put(work)
			for i := taken.Add(1) - 1; i < int64(len(n.blocks)); i = taken.Add(1) - 1 {
				b := n.blocks[i]
				values, slope := b.of(n.Parameters), b.of(gradient)
				switch {
				case b.kind == statistic:
					dsp.Combine(values, statisticMemory, values, 1-statisticMemory, slope)
				case b.kind == matrix && o.Orthogonal && min(b.rows, b.columns) >= panelWidth:
					work.step(b, values, b.of(o.Mean), slope, rate)
				default:
					o.adam(values, b.of(o.Mean), b.of(o.Square), slope, rate)
				}
			}
		})
	}
	group.Wait()
	n.Changed()
}

func (o *Optimizer) adam(values, mean, square, slope []float32, rate float64) {
	// The second constant keeps the squares clear of subnormal numbers, which are slow.
	const leastSlope, leastSquare = 1e-8, 1e-30
	step := float32(rate * math.Sqrt(1-math.Pow(squareMemory, float64(o.Steps))) / (1 - math.Pow(meanMemory, float64(o.Steps))))
	dsp.Combine(mean, meanMemory, mean, 1-meanMemory, slope)
	for i, g := range slope {
		square[i] = squareMemory*square[i] + (1-squareMemory)*g*g + leastSquare
		values[i] -= step * mean[i] / (float32(math.Sqrt(float64(square[i]))) + leastSlope)
	}
}

// workspace is the memory of orthogonal steps.
type workspace struct {
	x, next, gram, polynomial, zeros []float32
	panels                           panels
}

var workspaces = sync.Pool{New: func() any { return new(workspace) }}

func (w *workspace) step(b block, values, mean, slope []float32, rate float64) {
	dsp.Combine(mean, meanMemory, mean, 1-meanMemory, slope)
	w.x = resized(w.x, len(values))
	dsp.Combine(w.x, meanMemory, mean, 1-meanMemory, slope)
	w.orthogonalise(b.rows, b.columns)
	// The entries of an orthogonal matrix are of the size of one over the root of its longer side.
	dsp.Combine(values, float32(1-decay*rate), values, float32(-orthogonalStep*rate*math.Sqrt(float64(max(b.rows, b.columns)))), w.x)
}

// orthogonalise brings the singular values of x near one, by the Newton-Schulz
// iteration x ← x(a + b g + c g²), with g the Gram matrix of its shorter side.
// These coefficients give up convergence for a steep start.
func (w *workspace) orthogonalise(rows, columns int) {
	const a, b, c, iterations = 3.4445, -4.7750, 2.0315, 4
	norm := math.Sqrt(dsp.Dot(w.x, w.x))
	if !(norm > 1e-20) {
		return
	}
	dsp.Scale(w.x, w.x, float32(1/norm))
	side := min(rows, columns)
	w.next, w.gram, w.polynomial = resized(w.next, len(w.x)), resized(w.gram, side*side), resized(w.polynomial, side*side)
	w.zeros = resized(w.zeros, columns)
	multiply := func(out []float32, left, right view, rows, depth, columns int) {
		w.panels.pack(right, depth, columns)
		product{c: out, a: left, b: &w.panels, rows: rows, start: w.zeros}.compute()
	}
	gram, polynomial := view{w.gram, side, 1}, view{w.polynomial, side, 1}
	for range iterations {
		x, transposed := view{w.x, columns, 1}, view{w.x, 1, columns}
		if rows >= columns {
			multiply(w.gram, transposed, x, side, rows, side)
		} else {
			multiply(w.gram, x, transposed, side, columns, side)
		}
		multiply(w.polynomial, gram, gram, side, side, side)
		dsp.Combine(w.polynomial, c, w.polynomial, b, w.gram)
		for i := range side {
			w.polynomial[i*side+i] += a
		}
		if rows >= columns {
			multiply(w.next, x, polynomial, rows, side, columns)
		} else {
			multiply(w.next, polynomial, x, rows, side, columns)
		}
		w.x, w.next = w.next, w.x
	}
}

func resized(values []float32, n int) []float32 {
	if cap(values) < n {
		return make([]float32, n)
	}
	return values[:n]
}
