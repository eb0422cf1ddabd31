package extrapolate

import (
	"bytes"
	"compress/gzip"
	"errors"
	"flag"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"

	"skipless/internal/dsp"
	"skipless/internal/gather"
	"skipless/internal/grid"
	"skipless/internal/rundir/checkpoint"
	"skipless/internal/survey"
)

var (
	small    = Design{Architecture: UNet, Cutoff: 5, High: 15, Duration: 2.5, Traces: 3, Spacing: 50, Velocity: 1500, Offset: 600}
	recorded = gather.Axis{Interval: 0.004, Samples: 700}
)

func line(count int) (s survey.Shot) {
	for i := range count {
		s.Receivers = append(s.Receivers, grid.Point{50 * float64(i+1), 0, 0})
	}
	return s
}

// echoes returns traces that each hold two delayed copies of a wavelet.
func echoes(wavelet gather.Gather, axis gather.Axis, traces int, delay float64) gather.Gather {
	g := gather.New(axis, traces)
	for trace := range traces {
		for _, echo := range [][2]float64{{delay + 0.033*float64(trace), 1}, {delay + 0.5 + 0.01*float64(trace), -0.4}} {
			late := wavelet
			late.Start += echo[0]
			dsp.Combine(g.Trace(trace), 1, g.Trace(trace), float32(echo[1]), dsp.Resample(late, axis, dsp.Band{}).Data)
		}
	}
	return g
}

func examples(d Design, delay float64) *Examples { return examplesOf(d, delay, dsp.Ricker(7, 0)) }

func examplesOf(d Design, delay float64, wavelet gather.Gather) *Examples {
	broadband := d.Decimate(echoes(d.Source(), d.FineAxis(), 12, delay))
	return d.Split(line(12), broadband, Variation{SNR: 200, Wavelet: wavelet, Record: recorded}, rand.New(rand.NewPCG(1, 1)))
}

func unscaled(e *Examples, g gather.Gather) gather.Gather {
	g = g.Clone()
	for trace, scale := range e.scales {
		dsp.Scale(g.Trace(trace), g.Trace(trace), float32(scale))
	}
	return g
}

func TestRecordedTracesOfAnyWaveletBecomeTheInputOfTraining(t *testing.T) {
	// The later echoes of the second wavelet ring past the end of the record.
	for delay, wavelet := range map[float64]gather.Gather{0.8: dsp.Ricker(7, 0), 1.5: dsp.Ricker(11, 4.6)} {
		e, input := examplesOf(small, delay, wavelet), small.Input(echoes(wavelet, recorded, 12, delay), wavelet)
		if score := Compare(input, unscaled(e, e.input)); score.Error > 0.03 {
			t.Errorf("after %g s the inputs differ by %.3g", delay, score.Error)
		}
	}
}

func TestAPerfectOutputBecomesTheResponseToTheLowWavelet(t *testing.T) {
	e, wavelet := examples(small, 0.8), dsp.Ricker(7, 0)
	got := small.Coloured(unscaled(e, e.target), wavelet, recorded)
	if score := Compare(got, echoes(small.LowWavelet(wavelet), recorded, 12, 0.8)); score.Error > 0.03 {
		t.Errorf("the low bands differ by %.3g", score.Error)
	}
}

// If any of the missing band reached a network, it could learn to amplify that.
func TestNothingBelowTheCutoffReachesTheInput(t *testing.T) {
	wavelet := dsp.Ricker(7, 0)
	lows := echoes(dsp.Resample(wavelet, gather.Axis{Start: -1, Interval: 0.004, Samples: 600}, dsp.Band{High: 0.8 * small.Cutoff}), recorded, 12, 0.9)
	leak, whole := rms(small.Input(lows, wavelet).Data), rms(small.Input(echoes(wavelet, recorded, 12, 0.9), wavelet).Data)
	if leak > 1e-3*whole || rms(lows.Data) == 0 {
		t.Errorf("the low band gives %.3g of the input", leak/whole)
	}
}

func TestTheBandIsFoundAboveAFilterThatTheWaveletLacks(t *testing.T) {
	wavelet := dsp.Ricker(7, 0)
	cut := filter(echoes(wavelet, recorded, 40, 0.6), recorded, zeroPhase(func(f float64) float64 { return dsp.Ramp((f - 4.8) / 0.4) }))
	if band := Narrow(dsp.Band{Low: 1, High: 30}, cut, wavelet); math.Abs(band.Low-5) > 0.3 || math.Abs(band.High-15.5) > 1 {
		t.Errorf("the band is %+v", band)
	}
}

func TestAnUnknownWaveletIsFitted(t *testing.T) {
	wavelet, axis := dsp.Ricker(9, 0), small.FineAxis()
	dsp.Scale(wavelet.Data, wavelet.Data, -3)
	data := echoes(wavelet, axis, 8, 0.3)
	fitted := small.FitWavelet(data, echoes(small.Source(), axis, 8, 0.3))
	if score := Compare(small.Input(data, fitted), small.Input(data, wavelet)); score.Error > 0.03 {
		t.Errorf("the inputs differ by %.3g", score.Error)
	}
}

func TestNeighboursRunOutwardsWithinOneLine(t *testing.T) {
	shot := survey.Shot{Source: grid.Point{60, 0, 0}, Lines: []int{0, 0, 0, 0, 1, 1}}
	shot.Receivers = []grid.Point{{0, 0, 0}, {50, 0, 0}, {100, 0, 0}, {150, 0, 0}, {100, 50, 0}, {150, 50, 0}}
	input := gather.Gather{Axis: gather.Axis{Interval: 1, Samples: 1}, Data: []float32{1, 1, 1, 0, 1, 1}}
	want := []int32{1, 0, absent, 2, 1, 0, 1, 2, absent, 2, absent, absent, absent, 4, 5, 4, 5, absent}
	if got := small.newExamples(shot, input, gather.Gather{}).neighbours; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestTheLinearFilterFindsAFilter(t *testing.T) {
	input := gather.New(recorded, 3)
	random := rand.New(rand.NewPCG(1, 1))
	for i := range input.Data {
		input.Data[i] = float32(random.NormFloat64())
	}
	target := dsp.Resample(input, decimated(recorded, 2), dsp.Band{High: 40})
	if score := Compare(FitLinear(input, target, 0.1).Apply(input), target); score.Error > 0.01 {
		t.Errorf("the error is %.3g", score.Error)
	}
}

// sumOver returns an allreduce for so many goroutines.
func sumOver(ranks int) func([]int64) error {
	messages, sums := make(chan []int64), make(chan struct{})
	return func(values []int64) error {
		if ranks == 1 {
			return nil
		}
		select {
		case messages <- values:
			<-sums
		case other := <-messages:
			for i := range values {
				values[i] += other[i]
			}
			copy(other, values)
			sums <- struct{}{}
		}
		return nil
	}
}

func TestRanksThreadsAndResumingLeaveTheWeightsAlone(t *testing.T) {
	for _, architecture := range []string{UNet, Paper} {
		d := small
		d.Architecture, d.Duration = architecture, 1
		set, schedule := NewSet([]*Examples{examples(d, 0.1)}), Schedule{Steps: 3, Batch: 19, Rate: 0.005, Seed: 7}
		train := func(team Team, resume bool) []byte {
			trainer := NewTrainer(d, schedule, nil)
			for range schedule.Steps {
				if _, err := trainer.Step(t.Context(), set, team); err != nil {
					t.Error(err)
				}
				if snapshot, _ := trainer.Snapshot(); resume {
					stored, _ := checkpoint.Decode(checkpoint.Encode(snapshot))
					trainer, _ = Resume(stored, schedule)
				}
			}
			data, _ := trainer.Encode()
			return data
		}
		want, allreduce := train(Team{Ranks: 1, Threads: 1}, false), sumOver(2)
		var group sync.WaitGroup
		for rank := range 2 {
			group.Go(func() {
				if !bytes.Equal(train(Team{Rank: rank, Ranks: 2, Threads: 2, Allreduce: allreduce}, true), want) {
					t.Errorf("%s: rank %d of two has another network", architecture, rank)
				}
			})
		}
		group.Wait()
	}
}

func TestANetworkIsRefusedWithTheReason(t *testing.T) {
	for reason, change := range map[string]func(*Design){
		"3D":              func(d *Design) { d.ThreeD = true },
		"nothing below 6": func(d *Design) { d.Cutoff = 6 },
		"ends at 10 Hz":   func(d *Design) { d.High = 10 },
		"last 4 s":        func(d *Design) { d.Duration = 4 },
		"reach 900 m":     func(d *Design) { d.Offset = 900 },
		"are 80 m apart":  func(d *Design) { d.Spacing = 80 },
	} {
		wanted := small
		change(&wanted)
		if err := small.Fit(wanted, wanted.Spacing); err == nil || !strings.Contains(err.Error(), reason) {
			t.Errorf("want %q, got %v", reason, err)
		}
	}
	wider := small
	wider.Cutoff, wider.High, wider.Duration = 3, 30, 1
	if err := small.Fit(wider, 12.5); err != nil {
		t.Error(err)
	}
}

func TestTrainingModelsKeepTheWaterAndTheBounds(t *testing.T) {
	g := grid.Grid{Shape: [3]int{12, 5, 16}, Spacing: [3]float64{20, 20, 20}}
	e := TrainingModels{Grid: g, Start: slices.Repeat([]float32{1500}, g.Cells()), Mask: make([]float32, g.Cells()), Lower: 1450, Upper: 3000}
	for i := range e.Mask {
		e.Mask[i] = float32(min(max(i%16-2-i/400, 0), 1))
	}
	for _, parent := range [][]float32{nil, {1400, 2000, 2500, 5000, 1400, 1800, 2600, 4000}} {
		e.Parent, e.Shape = parent, [3]int{2, 1, 4}
		model := e.Model(rand.New(rand.NewPCG(1, 1)))
		for i, v := range model {
			if e.Mask[i] == 0 && v != 1500 || v < 1450 || v > 3000 {
				t.Fatalf("node %d is %g", i, v)
			}
		}
		if slices.Max(model) < 2000 || slices.Equal(model, e.Model(rand.New(rand.NewPCG(2, 1)))) {
			t.Error("the models are level, or all alike")
		}
	}
}

var update = flag.Bool("update", false, "write the fixture of the present version")

// The fixture was trained on echoes, so it predicts their lows for as long as
// the filters, the scaling and the layers mean what they did.
func TestAVersion1NetworkPredicts(t *testing.T) {
	const path = "testdata/network-v1.bin.gz"
	if *update {
		writeFixture(t, path)
	}
	data := readFixture(t, path)
	n, err := Decode(data)
	if err != nil {
		t.Fatal(err)
	}
	wavelet := dsp.Ricker(8, 3)
	got := n.Coloured(n.Predict(line(12), n.Input(echoes(wavelet, recorded, 12, 0.61), wavelet)), dsp.Ricker(8, 0), recorded)
	if score := Compare(got, echoes(n.LowWavelet(dsp.Ricker(8, 0)), recorded, 12, 0.61)); score.Error > 0.15 || n.Design != small {
		t.Errorf("%+v predicts with an error of %.3g", n.Design, score.Error)
	}

	snapshot, _ := checkpoint.Decode(data)
	snapshot.Meta = bytes.Replace(snapshot.Meta, []byte(`"version":1`), []byte(`"version":2`), 1)
	for reason, bad := range map[string][]byte{"newer Skipless": checkpoint.Encode(snapshot), "truncated": data[:len(data)/2], "not a network": []byte("output = 1")} {
		if _, err := Decode(bad); err == nil || !strings.Contains(err.Error(), reason) {
			t.Errorf("want %q, got %v", reason, err)
		}
	}
}

// writeFixture rounds the weights to a few bits, so that the file packs small.
func writeFixture(t *testing.T, path string) {
	var shots []*Examples
	for i := range 40 {
		shots = append(shots, examples(small, 0.3+0.0171*float64(i)))
	}
	trainer, set := NewTrainer(small, Schedule{Steps: 150, Batch: 16, Rate: 0.005}, nil), NewSet(shots)
	for range 150 {
		if _, err := trainer.Step(t.Context(), set, Team{Ranks: 1, Threads: 1}); err != nil {
			t.Fatal(err)
		}
	}
	for i, weight := range trainer.Weights() {
		trainer.Weights()[i] = float32(math.Round(float64(weight)*128) / 128)
	}
	data, err := trainer.Encode()
	var packed bytes.Buffer
	w, _ := gzip.NewWriterLevel(&packed, gzip.BestCompression)
	_, _ = w.Write(data) // A buffer takes any bytes.
	if err := errors.Join(err, w.Close(), os.WriteFile(path, packed.Bytes(), 0o644)); err != nil {
		t.Fatal(err)
	}
}

func readFixture(t *testing.T, path string) (data []byte) {
	packed, err := os.ReadFile(path)
	var r io.Reader
	if err == nil {
		r, err = gzip.NewReader(bytes.NewReader(packed))
	}
	if err == nil {
		data, err = io.ReadAll(r)
	}
	if err != nil {
		t.Fatal(err)
	}
	return data
}
