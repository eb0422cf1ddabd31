package extrapolate

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"skipless/internal/dsp"
	"skipless/internal/extrapolate/nn"
	"skipless/internal/gather"
	"skipless/internal/rundir/checkpoint"
	"skipless/internal/survey"
)

// version numbers the network file. What a Design stands for is part of it, so a
// change to an architecture, a filter or a scaling takes the next number.
const version = 1

const format = "skipless network"

// Network is a design with its weights. It is safe for concurrent use.
type Network struct {
	Design
	// Identity holds the settings that it was trained with.
	Identity map[string]string
	// Steps is how many it has been trained for.
	Steps   int
	History []Losses
	layers  *nn.Network
}

// Losses are the mean squared errors after a step: over the latest batches, and on
// models that training never saw.
type Losses struct {
	Step       int     `json:"step"`
	Training   float64 `json:"training"`
	Validation float64 `json:"validation"`
}

// Weights returns the network's own, not a copy.
func (n *Network) Weights() []float32 { return n.layers.Parameters }

// header is the text in a network file. The file is a checkpoint, with the
// weights as its one array.
type header struct {
	Format  string `json:"format"`
	Version int    `json:"version"`
	Design
	// These follow from the design, and are there for people to read.
	Start    float64 `json:"start"`
	Interval float64 `json:"interval"`
	Samples  int     `json:"samples"`
	Scaling  scaling `json:"scaling"`

	Steps    int               `json:"steps"`
	Identity map[string]string `json:"identity"`
	History  []Losses          `json:"history"`
}

func (n *Network) snapshot() (checkpoint.Snapshot, error) {
	axis := n.Axis()
	meta, err := json.Marshal(header{format, version, n.Design, axis.Start, axis.Interval, axis.Samples, n.scaling(), n.Steps, n.Identity, n.History})
	return checkpoint.Snapshot{Meta: meta, Arrays: map[string][]float32{"weights": n.layers.Parameters}}, err
}

// Encode returns the contents of the network's file.
func (n *Network) Encode() ([]byte, error) {
	snapshot, err := n.snapshot()
	return checkpoint.Encode(snapshot), err
}

var errNoNetwork = errors.New("it is not a network that 'skipless train' wrote")

// Decode is the inverse of Encode.
func Decode(data []byte) (*Network, error) {
	snapshot, err := checkpoint.Decode(data)
	if err != nil && bytes.Contains(data, []byte(format)) {
		return nil, fmt.Errorf("it is damaged: %w", err)
	} else if err != nil {
		return nil, errNoNetwork
	}
	return fromSnapshot(snapshot)
}

func fromSnapshot(snapshot checkpoint.Snapshot) (*Network, error) {
	var h header
	err := json.Unmarshal(snapshot.Meta, &h)
	if h.Format == format && h.Version > version {
		return nil, fmt.Errorf("it is of version %d, from a newer Skipless, and this one reads up to version %d", h.Version, version)
	}
	if err != nil || h.Format != format || h.Version < 1 || !h.plausible() {
		return nil, errNoNetwork
	}
	n := &Network{Design: h.Design, Identity: h.Identity, Steps: h.Steps, History: h.History, layers: h.Layers(0)}
	weights := snapshot.Arrays["weights"]
	if len(weights) != len(n.layers.Parameters) || !dsp.Finite(dsp.Dot(weights, weights)) {
		return nil, errNoNetwork
	}
	copy(n.layers.Parameters, weights)
	n.layers.Changed()
	return n, nil
}

// Predict returns the missing band of a shot's Input, which it overwrites, for
// Coloured to finish. A trace that holds nothing gets nothing.
func (n *Network) Predict(s survey.Shot, input gather.Gather) gather.Gather {
	e := n.newExamples(s, input, gather.Gather{})
	output, b := gather.New(n.outputAxis(), input.Traces()), n.newBatch()
	for traces := range slices.Chunk(e.live(), shardSize) {
		for i, trace := range b.predict(traces) {
			dsp.Scale(output.Trace(traces[i].trace), trace, float32(e.scales[traces[i].trace]))
		}
	}
	return output
}

// example is one trace of a shot.
type example struct {
	*Examples
	trace int
}

// live lists the traces that hold something.
func (e *Examples) live() (all []example) {
	for trace, scale := range e.scales {
		if scale > 0 {
			all = append(all, example{e, trace})
		}
	}
	return all
}

// batch is the memory in which one goroutine runs a few examples.
type batch struct {
	*Network
	pass            *nn.Pass
	x, gain, target []float32
}

func (n *Network) newBatch() *batch { return &batch{Network: n, pass: n.layers.NewPass()} }

// load fills in the network's input for the examples and, if they have targets,
// what it should give.
func (b *batch) load(examples []example) {
	in, out := b.layers.In.Size(), b.layers.Out.Size()
	b.x, b.gain, b.target = slices.Grow(b.x[:0], in*len(examples))[:in*len(examples)], slices.Grow(b.gain[:0], out*len(examples))[:out*len(examples)], b.target[:0]
	for i, e := range examples {
		gain := b.gain[i*out:][:out]
		e.features(b.Design, b.x[i*in:][:in], gain, e.trace)
		if e.target.Data != nil {
			for t, value := range e.target.Trace(e.trace) {
				b.target = append(b.target, value/gain[t])
			}
		}
	}
}

// predict returns each example's missing band, of the size of its target. The
// traces are valid until the batch is used again.
func (b *batch) predict(examples []example) [][]float32 {
	b.load(examples)
	y := b.pass.Predict(b.x)
	for i, gain := range b.gain {
		y[i] *= gain
	}
	return slices.Collect(slices.Chunk(y, b.layers.Out.Size()))
}
