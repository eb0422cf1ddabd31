package nn

import "math"

// Convolution filters along time with an odd number of taps, adding a bias. The
// signal is taken as zero beyond its ends, and keeps its length. The weights
// start as Glorot's uniform ones, times gain.
func Convolution(taps, channels int, gain float64) Layer {
	return func(n *Network, in Shape) (operation, Shape) {
		c := &convolution{in: in, taps: taps, channels: channels, first: len(n.blocks) == 0}
		c.weights, c.bias = n.add(matrix, taps*in.Channels, channels, 0), n.add(vector, 1, channels, 0)
		limit := gain * math.Sqrt(6/float64(taps*(in.Channels+channels)))
		weights := c.weights.of(n.Parameters)
		for i := range weights {
			weights[i] = float32(limit * (2*n.random.Float64() - 1))
		}
		n.repack = append(n.repack, func() { c.repack(c.weights.of(n.Parameters)) })
		n.Flops += 2 * float64(in.Time*len(weights))
		return c.run, Shape{in.Time, channels}
	}
}

// Dense connects every value of a signal to each time of one channel.
func Dense(outputs int) Layer {
	return func(n *Network, in Shape) (operation, Shape) {
		return chain([]Layer{Fold(in.Time), Convolution(1, outputs, 1), Unfold(outputs)})(n, in)
	}
}

type convolution struct {
	in             Shape
	taps, channels int
	first          bool  // nothing before it learns, so no derivative goes further back
	weights, bias  block // a row of weights is one tap of one input channel
	// The way back is a convolution too, with the taps reversed and each transposed.
	forward, reverse panels
}

func (c *convolution) repack(weights []float32) {
	c.forward.pack(view{weights, c.channels, 1}, c.weights.rows, c.channels)
	if c.first {
		return
	}
	c.reverse.resize(c.taps*c.channels, c.in.Channels)
	for tap := range c.taps {
		c.reverse.set((c.taps-1-tap)*c.channels, view{weights[tap*c.in.Channels*c.channels:], 1, c.channels}, c.channels)
	}
}

// spaced returns a batch with half a filter's length of zeros before, between
// and after its examples.
func (c *convolution) spaced(p *Pass, x []float32, channels int) []float32 {
	gap, size := c.taps/2*channels, c.in.Time*channels
	if gap == 0 {
		return x
	}
	out := p.take(len(x)/size*(size+gap) + gap)
	clear(out[:gap])
	for rest := out[gap:]; len(x) > 0; x, rest = x[size:], rest[size+gap:] {
		copy(rest, x[:size])
		clear(rest[size:][:gap])
	}
	return out
}

// filter convolves a spaced batch.
func (c *convolution) filter(p *Pass, spaced []float32, examples, channels int, weights *panels, bias []float32) []float32 {
	m := product{
		c: p.take(examples * c.in.Time * weights.columns), a: view{spaced, channels, 1}, b: weights, start: bias,
		rows: c.in.Time, groups: examples, groupStep: (c.in.Time + c.taps/2) * channels,
	}
	if c.taps == 1 {
		m.rows, m.groups = examples*c.in.Time, 1
	}
	m.compute()
	return m.c
}

func (c *convolution) run(p *Pass, x []float32) ([]float32, func([]float32) []float32) {
	examples := len(x) / c.in.Size()
	x = c.spaced(p, x, c.in.Channels)
	y := c.filter(p, x, examples, c.in.Channels, &c.forward, c.bias.of(p.network.Parameters))
	return y, func(dy []float32) []float32 {
		moments(c.bias.of(p.gradient), p.zeros(c.channels), dy, dy)
		// With its gaps, the batch is one long signal, whose windows are the columns of a.
		dy = c.spaced(p, dy, c.channels)
		p.panels.pack(view{dy[c.taps/2*c.channels:], c.channels, 1}, len(dy)/c.channels-(c.taps-1), c.channels)
		product{c: c.weights.of(p.gradient), a: view{x, 1, c.in.Channels}, b: &p.panels, rows: c.weights.rows}.compute()
		if c.first {
			return nil
		}
		return c.filter(p, dy, examples, c.channels, &c.reverse, p.zeros(c.in.Channels))
	}
}
