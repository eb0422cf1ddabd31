package nn

import (
	"math"

	"skipless/internal/dsp"
)

// Fold makes the channels of each run of times those of one time. The factor
// must divide the signal's length.
func Fold(factor int) Layer {
	return func(_ *Network, in Shape) (operation, Shape) {
		return unchanged, Shape{in.Time / factor, in.Channels * factor}
	}
}

// Unfold undoes Fold.
func Unfold(factor int) Layer {
	return func(_ *Network, in Shape) (operation, Shape) {
		return unchanged, Shape{in.Time * factor, in.Channels / factor}
	}
}

func unchanged(_ *Pass, x []float32) ([]float32, func([]float32) []float32) {
	return x, func(dy []float32) []float32 { return dy }
}

// Residual adds to a signal what the layers make of it. They must keep its
// shape, and must come after the network's first convolution.
func Residual(layers ...Layer) Layer {
	return func(n *Network, in Shape) (operation, Shape) {
		inner, _ := chain(layers)(n, in)
		sum := func(p *Pass, a, b []float32) []float32 {
			out := p.take(len(a))
			dsp.Combine(out, 1, a, 1, b)
			return out
		}
		return func(p *Pass, x []float32) ([]float32, func([]float32) []float32) {
			y, back := inner(p, x)
			return sum(p, x, y), func(dy []float32) []float32 { return sum(p, dy, back(dy)) }
		}, in
	}
}

// PReLU scales the negative values of each channel by a slope that is learnt (He
// et al. 2015).
func PReLU() Layer {
	return func(n *Network, in Shape) (operation, Shape) {
		const firstSlope = 0.25 // as in that paper
		slopes := n.add(vector, 1, in.Channels, firstSlope)
		return func(p *Pass, x []float32) ([]float32, func([]float32) []float32) {
			y := p.take(len(x))
			rectify(y, x, slopes.of(n.Parameters))
			return y, func(dy []float32) []float32 {
				dx := p.take(len(x))
				rectifyBack(dx, dy, x, slopes.of(n.Parameters), slopes.of(p.gradient))
				return dx
			}
		}, in
	}
}

// Gate multiplies the first half of the channels by the second, softly limited
// to ±1. A product of two signals holds their difference frequencies.
func Gate() Layer {
	return func(_ *Network, in Shape) (operation, Shape) {
		channels := in.Channels / 2
		return func(p *Pass, x []float32) ([]float32, func([]float32) []float32) {
			y := p.take(len(x) / 2)
			gate(y, x, channels)
			return y, func(dy []float32) []float32 {
				dx := p.take(len(x))
				gateBack(dx, dy, x, channels)
				return dx
			}
		}, Shape{in.Time, channels}
	}
}

// Dropout zeroes each value with even chances and doubles the rest, in training only.
func Dropout() Layer {
	return func(_ *Network, in Shape) (operation, Shape) {
		return func(p *Pass, x []float32) ([]float32, func([]float32) []float32) {
			if p.random == nil {
				return unchanged(p, x)
			}
			kept := make([]uint64, (len(x)+63)/64)
			for i := range kept {
				kept[i] = p.random.Uint64()
			}
			drop := func(values []float32) []float32 {
				out, factors := p.take(len(values)), [2]float32{0, 2}
				for i, value := range values {
					out[i] = value * factors[kept[i>>6]>>(i&63)&1]
				}
				return out
			}
			return drop(x), drop
		}, in
	}
}

// BatchNorm gives each channel a mean and a scale that are learnt (Ioffe and
// Szegedy 2015). In training it first removes those of the pass's batch, and in
// prediction their running means.
func BatchNorm() Layer {
	return func(n *Network, in Shape) (operation, Shape) {
		add := func(k kind, value float32) block { return n.add(k, 1, in.Channels, value) }
		return batchNorm{scale: add(vector, 1), shift: add(vector, 0), mean: add(statistic, 0), variance: add(statistic, 1)}.run, in
	}
}

type batchNorm struct{ scale, shift, mean, variance block }

func (b batchNorm) run(p *Pass, x []float32) ([]float32, func([]float32) []float32) {
	const leastVariance = 1e-3 // bounds the gain of a channel that hardly varies
	parameters, channels := p.network.Parameters, b.scale.columns
	count := float32(len(x) / channels)
	mean, variance := b.mean.of(parameters), b.variance.of(parameters)
	if p.random != nil {
		mean, variance = b.mean.of(p.gradient), b.variance.of(p.gradient)
		moments(mean, variance, x, x)
		for c := range mean {
			mean[c] /= count
			variance[c] = max(variance[c]/count-mean[c]*mean[c], 0)
		}
	}
	inverse, gain, shift := p.take(channels), p.take(channels), p.take(channels)
	for c, scale := range b.scale.of(parameters) {
		inverse[c] = float32(1 / math.Sqrt(float64(variance[c])+leastVariance))
		gain[c] = scale * inverse[c]
		shift[c] = b.shift.of(parameters)[c] - gain[c]*mean[c]
	}
	y := p.take(len(x))
	blend(y, gain, x, p.zeros(channels), x, shift)
	return y, func(dy []float32) []float32 {
		dShift, dScale := b.shift.of(p.gradient), b.scale.of(p.gradient)
		moments(dShift, dScale, dy, x)
		byX, constant := p.take(channels), p.take(channels)
		for c := range dScale {
			dScale[c] = (dScale[c] - mean[c]*dShift[c]) * inverse[c]
			byX[c] = -gain[c] * inverse[c] * dScale[c] / count
			constant[c] = -gain[c]*dShift[c]/count - byX[c]*mean[c]
		}
		dx := p.take(len(x))
		blend(dx, gain, dy, byX, x, constant)
		return dx
	}
}
