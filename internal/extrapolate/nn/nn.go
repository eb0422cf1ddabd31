// Package nn trains and runs small one-dimensional convolutional networks.
//
// A signal is stored example after example, time after time, with its channels
// fastest. A window of a convolution is then one run of memory, so each
// convolution is a matrix product on the signal where it lies, and trading time
// for channels moves nothing.
package nn

import "math/rand/v2"

// Shape is the size of one example's signal.
type Shape struct{ Time, Channels int }

// Size is the number of values.
func (s Shape) Size() int { return s.Time * s.Channels }

// A Layer adds its parameters to a network, and returns its operation on signals
// of the given shape and the shape of the result.
type Layer func(n *Network, in Shape) (operation, Shape)

// An operation maps a batch of signals, which it leaves unchanged. Its way back
// takes the derivative of the loss by the result, which it too leaves unchanged,
// adds to the pass's gradient, and returns the derivative by x.
type operation func(p *Pass, x []float32) (y []float32, back func(dy []float32) []float32)

// kind says how a block of parameters is updated.
type kind int

const (
	vector    kind = iota // biases, slopes and scales
	matrix                // the weights of a convolution
	statistic             // a running mean; its place in a gradient holds the batch's value
)

// block is a matrix within the network's parameters.
type block struct {
	kind              kind
	at, rows, columns int
}

func (b block) of(all []float32) []float32 { return all[b.at:][:b.rows*b.columns] }

// Network is a chain of layers with their parameters. Any number of passes may
// run on it at once, while its parameters stand still.
type Network struct {
	In, Out Shape
	// Parameters may be changed in place, if Changed is called afterwards.
	Parameters []float32
	// Flops counts the arithmetic in the convolutions of one example, forwards.
	Flops float64

	blocks []block
	repack []func()
	run    operation
	random *rand.Rand
}

// New builds a network with weights drawn from the seed.
func New(in Shape, seed uint64, layers ...Layer) *Network {
	n := &Network{In: in, random: rand.New(rand.NewPCG(seed, 0x77656967687473))}
	n.run, n.Out = chain(layers)(n, in)
	n.Changed()
	return n
}

// Changed makes the network take up new values of its Parameters.
func (n *Network) Changed() {
	for _, repack := range n.repack {
		repack()
	}
}

// add appends a block of parameters that all have one value.
func (n *Network) add(k kind, rows, columns int, value float32) block {
	b := block{kind: k, at: len(n.Parameters), rows: rows, columns: columns}
	for range rows * columns {
		n.Parameters = append(n.Parameters, value)
	}
	n.blocks = append(n.blocks, b)
	return b
}

// chain joins layers end to end.
func chain(layers []Layer) Layer {
	return func(n *Network, shape Shape) (operation, Shape) {
		operations := make([]operation, len(layers))
		for i, layer := range layers {
			operations[i], shape = layer(n, shape)
		}
		return func(p *Pass, x []float32) ([]float32, func([]float32) []float32) {
			backs := make([]func([]float32) []float32, len(operations))
			for i, run := range operations {
				x, backs[i] = run(p, x)
			}
			return x, func(dy []float32) []float32 {
				for i := len(backs) - 1; i >= 0; i-- {
					dy = backs[i](dy)
				}
				return dy
			}
		}, shape
	}
}

// Pass is the memory in which one goroutine runs a network. What it returns is
// valid until its next run.
type Pass struct {
	network  *Network
	random   *rand.Rand // nil unless training
	gradient []float32
	arena    []float32
	used     int
	panels   panels
}

// NewPass returns a pass on the network.
func (n *Network) NewPass() *Pass { return &Pass{network: n} }

// Predict runs the network on a batch. An example's result does not depend on
// the others.
func (p *Pass) Predict(x []float32) []float32 {
	p.used, p.random = 0, nil
	y, _ := p.network.run(p, x)
	return y
}

// Gradient runs the network on a batch as in training, with dropout drawn from
// random. It returns the mean squared error against the targets, and overwrites
// gradient with its derivative by each parameter.
func (p *Pass) Gradient(gradient, x, target []float32, random *rand.Rand) (loss float64) {
	p.used, p.random, p.gradient = 0, random, gradient
	clear(gradient)
	y, back := p.network.run(p, x)
	dy, scale := p.take(len(y)), 2/float32(len(y))
	for i, value := range y {
		miss := value - target[i]
		loss += float64(miss * miss)
		dy[i] = scale * miss
	}
	back(dy)
	return loss / float64(len(y))
}

// take returns n values of no particular content.
func (p *Pass) take(n int) []float32 {
	if p.used+n > len(p.arena) {
		// What was taken from the old arena stays valid; the next run fits in the new one.
		p.arena = make([]float32, 2*(p.used+n))
	}
	taken := p.arena[p.used : p.used+n : p.used+n]
	p.used += (n + panelWidth - 1) / panelWidth * panelWidth
	return taken
}

func (p *Pass) zeros(n int) []float32 {
	taken := p.take(n)
	clear(taken)
	return taken
}
