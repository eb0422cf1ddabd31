package extrapolate

import (
	"math"
	"math/rand/v2"
	"time"

	"skipless/internal/extrapolate/nn"
)

// shortest divides the length of every input: the U-Net halves it four times.
const shortest = 16

// Layers builds the design's network, with weights drawn from the seed.
func (d Design) Layers(seed uint64) *nn.Network {
	in := nn.Shape{Time: d.Axis().Samples, Channels: d.channels()}
	if d.Architecture == Paper {
		return nn.New(in, seed, d.paper()...)
	}
	return nn.New(in, seed, unet()...)
}

// PaperTaps is the length of the paper's filters: two periods of the cutoff,
// which at 5 Hz is 0.4 s.
func (d Design) PaperTaps() int { return 2*int(math.Round(1/d.Cutoff/d.Axis().Interval)) + 1 }

// paper is Sun and Demanet's network.
func (d Design) paper() (layers []nn.Layer) {
	for i, channels := range []int{128, 64, 128, 64, 32} {
		layers = append(layers, nn.Convolution(d.PaperTaps(), channels, 1), nn.PReLU(), nn.BatchNorm())
		if i == 0 {
			layers = append(layers, nn.Dropout())
		}
	}
	return append(layers, nn.Dense(d.outputAxis().Samples))
}

// unet works at the output's sampling and at three coarser ones, so that short
// filters see the whole of a long wavelet.
func unet() []nn.Layer {
	const firstTaps = 5             // of the one filter that sees the traces themselves
	widths := []int{32, 48, 64, 64} // channels, from the finest level down: minutes of training on one core
	layers := []nn.Layer{nn.Fold(decimation), nn.Convolution(firstTaps, widths[0], 1)}
	layers = append(layers, level(widths)...)
	return append(layers, nn.Convolution(1, 1, 0))
}

// level refines a signal of the first width, by way of the coarser levels.
func level(widths []int) []nn.Layer {
	// These scale the random weights that training starts from. A gate shrinks its
	// input, and a residual branch should start smaller than what it is added to.
	const gateGain, branchGain = 1.5, 0.5
	width := widths[0]
	block := nn.Residual(nn.Convolution(3, 2*width, gateGain), nn.Gate(), nn.Convolution(1, width, branchGain))
	if len(widths) == 1 {
		return []nn.Layer{block, block}
	}
	coarser := append([]nn.Layer{nn.Fold(2), nn.Convolution(1, widths[1], 1)}, level(widths[1:])...)
	return []nn.Layer{block, nn.Residual(append(coarser, nn.Convolution(1, 2*width, branchGain), nn.Unfold(2))...), block}
}

func (d Design) scaling() scaling {
	if d.Architecture == Paper {
		return byGather
	}
	return byEnvelope
}

func (d Design) channels() int {
	if d.scaling() == byEnvelope {
		return d.Traces + extraChannels
	}
	return d.Traces
}

// TrainingBytes is about the memory that a rank needs beside the examples.
func (d Design) TrainingBytes(batch, ranks int) int64 {
	const (
		ownCopies    = 5        // of the weights: themselves, the optimiser's moments and a checkpoint's
		workingBytes = 32 << 20 // for the activations of the shards in hand
	)
	copies := ownCopies + min(ranks, 2)*shards(batch)
	return 4*int64(copies*len(d.Layers(0).Parameters)) + workingBytes
}

// TimeStep estimates how long a step takes on so many threads of this CPU, and
// returns the most threads that can share one.
func (d Design) TimeStep(batch, threads int) (step time.Duration, most int) {
	// The optimiser and validation take about as long as this many examples.
	const besides = 12
	layers := d.Layers(0)
	pass, gradient := layers.NewPass(), make([]float32, len(layers.Parameters))
	x, target := make([]float32, 2*layers.In.Size()), make([]float32, 2*layers.Out.Size())
	each := time.Duration(math.MaxInt64)
	const timings = 4 // The first has cold caches, and the best counts.
	for range timings {
		began := time.Now()
		pass.Gradient(gradient, x, target, rand.New(rand.NewPCG(0, 0)))
		each = min(each, time.Since(began)/2)
	}
	most = shards(batch)
	turns := (most + threads - 1) / threads
	return each * time.Duration(batch*turns/most+besides), most
}
