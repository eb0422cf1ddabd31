package main

import (
	"cmp"
	"context"
	_ "embed"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"strings"

	"skipless/internal/dsp"
	"skipless/internal/extrapolate"
	"skipless/internal/gather"
	"skipless/internal/grid"
	"skipless/internal/survey"
)

func init() {
	registerWithFlags("training", "the speed of a training step against PyTorch's", func(flags *flag.FlagSet) maker {
		python := flags.String("python", "/usr/bin/python3", "an interpreter that can import torch")
		return func(ctx context.Context, b *bench) error { return trainingSpeed(ctx, b, *python) }
	})
}

//go:embed training_peer.py
var trainingPeer string

// trainingSpeed races whole training steps of the paper's network against PyTorch's, on
// one thread each and in CPU time. Each side is given its fastest step.
func trainingSpeed(ctx context.Context, b *bench, python string) error {
	const batch, steps, rounds = 64, 4, 2
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	d := extrapolate.Design{Architecture: extrapolate.Paper, Cutoff: paperCutoff, High: 15, Duration: 4.78, Traces: 1, Velocity: 1500}
	random, noise := rand.New(rand.NewPCG(1, 1)), gather.New(d.KeptAxis(), batch)
	for i := range noise.Data {
		noise.Data[i] = float32(random.NormFloat64())
	}
	examples := d.Split(survey.Shot{Receivers: make([]grid.Point, batch)}, noise, extrapolate.Variation{SNR: 40, Record: d.Axis(), Wavelet: dsp.Ricker(7, 0)}, random)
	set, trainer := extrapolate.NewSet([]*extrapolate.Examples{examples}), extrapolate.NewTrainer(d, extrapolate.Schedule{Batch: batch, Rate: 0.001}, nil)
	layers := d.Layers(0)
	ours, theirs := math.Inf(1), map[string]float64{}
	backends := []string{"oneDNN", "OpenBLAS"}
	for range rounds {
		for range steps {
			began := cpuSeconds()
			if _, err := trainer.Step(ctx, set, extrapolate.Team{Ranks: 1, Threads: 1}); err != nil {
				return err
			}
			ours = min(ours, cpuSeconds()-began)
		}
		cmd := exec.CommandContext(ctx, python, "-c", trainingPeer, fmt.Sprint(layers.In.Time), fmt.Sprint(layers.Out.Time), fmt.Sprint(d.PaperTaps()), fmt.Sprint(batch), fmt.Sprint(steps))
		// A kernel that the environment forces on OpenBLAS may be a slow one.
		cmd.Env = append(slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "OPENBLAS_") }), "OPENBLAS_NUM_THREADS=1", "OMP_NUM_THREADS=1")
		cmd.Stderr = os.Stderr
		output, err := cmd.Output()
		var weights int
		var seconds [2]float64
		if err == nil {
			_, err = fmt.Sscan(string(output), &weights, &seconds[0], &seconds[1])
		}
		if err != nil {
			return fmt.Errorf("running PyTorch with %s (Debian: python3-torch and libopenblas0): %w", python, err)
		}
		if weights != len(layers.Parameters) {
			return fmt.Errorf("PyTorch's network has %d weights, and ours %d", weights, len(layers.Parameters))
		}
		for i, backend := range backends {
			theirs[backend] = min(seconds[i], cmp.Or(theirs[backend], math.Inf(1)))
		}
	}
	b.heading(fmt.Sprintf("%d weights, %d samples, batches of %d", len(layers.Parameters), layers.In.Time, batch), "Step (ms)", "GFLOP/s", "Over Skipless")
	line := func(name string, seconds float64) {
		b.row(name, fmt.Sprintf("%.0f", 1e3*seconds), fmt.Sprintf("%.0f", 3*batch*layers.Flops/seconds/1e9), fmt.Sprintf("%.2f", seconds/ours))
	}
	line("Skipless", ours)
	for _, backend := range backends {
		line("PyTorch, convolutions by "+backend, theirs[backend])
	}
	return nil
}
