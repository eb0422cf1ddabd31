package main

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"

	"gonum.org/v1/gonum/dsp/fourier"

	"skipless/internal/dsp"
	"skipless/internal/extrapolate"
	"skipless/internal/gather"
	"skipless/internal/plot"
	"skipless/internal/survey"
	"skipless/jobs"
)

func init() {
	register("prediction", "predicted low frequencies against the true ones, band by band", predictionAccuracy)
	register("prediction-robustness", "the same on changed data, and with other networks", predictionRobustness)
}

// The paper's first example: Marmousi as published, under two rows of water.
const (
	paperCutoff      = 5.0
	paperRicker      = "ricker = 7.0\n"
	paperRickerDelay = 1.5 / 7
	paperSurvey      = `
[survey]
sources = { first = 240.0, step = 624.0, count = 15, depth = 24.0 }
receivers = { first = 0.0, step = 48.0, count = 192, depth = 24.0 }
interval = 0.008
samples = 625
`
	// shortSteps is for the networks that only the table of robustness needs.
	shortSteps = "steps = 600\n"
)

// directWave says where the direct wave is, for the mute.
var directWave = extrapolate.Design{Cutoff: paperCutoff, Velocity: 1500}

// predictionTrial is a network, and the data that it is tried on.
type predictionTrial struct {
	name    string
	network string // keys of [extrapolation]
	geology bool   // to train on, in place of submodels

	order        int    // of the data
	source, told string // the data's [source], and the job's if that differs
	snr          float64
	muted        bool
	keepLows     bool // in the input, which should make no difference
}

// prediction is a trial's traces, on an axis that just carries the recorded band.
type prediction struct {
	shots                   []survey.Shot
	input, predicted, truth gather.Gather
	seconds                 float64 // that the network took
}

// cutBand keeps the frequencies from low up to high of each trace's discrete Fourier
// transform, and makes the others exactly zero.
func cutBand(g gather.Gather, low, high float64) gather.Gather {
	out, fft, trace := g.Clone(), fourier.NewFFT(g.Samples), make([]float64, g.Samples)
	for r := range g.Traces() {
		for i, value := range g.Trace(r) {
			trace[i] = float64(value) / float64(g.Samples)
		}
		spectrum := fft.Coefficients(nil, trace)
		for k := range spectrum {
			if f := fft.Freq(k)/g.Interval + 1e-9; f < low || f >= high {
				spectrum[k] = 0
			}
		}
		for i, value := range fft.Sequence(trace, spectrum) {
			out.Trace(r)[i] = float32(value)
		}
	}
	return out
}

// thinned keeps every third sample.
func thinned(g gather.Gather) gather.Gather {
	return dsp.Resample(g, gather.Axis{Interval: 3 * g.Interval, Samples: g.Samples / 3}, dsp.Band{})
}

func readAll(ctx context.Context, path string) (s *survey.Survey, all gather.Gather, err error) {
	if s, err = survey.Scan(ctx, survey.Options{Files: []string{path}}, ".", "", survey.Frame{}); err != nil {
		return nil, all, err
	}
	for i := 0; err == nil && i < len(s.Shots); i++ {
		var g gather.Gather
		g, err = s.Read(i)
		all.Axis, all.Data = g.Axis, append(all.Data, g.Data...)
	}
	return s, all, err
}

func shotOf(all gather.Gather, shots []survey.Shot, i int) gather.Gather {
	size := len(shots[i].Receivers)
	return all.Part(i*size, (i+1)*size)
}

func muted(g gather.Gather, shots []survey.Shot) gather.Gather {
	g = g.Clone()
	for i, shot := range shots {
		directWave.Mute(shot, shotOf(g, shots, i), paperRickerDelay)
	}
	return g
}

// late returns what follows the direct wave. The band is first rolled off, since
// that wave rings through the whole record at a sharp cut.
func (o prediction) late(g gather.Gather) gather.Gather {
	return muted(dsp.Resample(g, g.Axis, dsp.Band{High: 0.8 * paperCutoff}), o.shots)
}

// simulateTrial returns a trial's gathers in their whole band.
func simulateTrial(ctx context.Context, b *bench, m velocityModel, t predictionTrial, source string) (*survey.Survey, gather.Gather, error) {
	f, err := b.run(ctx, "full", fmt.Sprintf("%s%s\n[solver]\norder = %d\n\n[source]\n%s", m.own(), paperSurvey, max(t.order, 4), source), (*jobs.Session).Model)
	if err != nil {
		return nil, gather.Gather{}, err
	}
	s, full, err := readAll(ctx, f.path("synthetic.sgy"))
	if err == nil && t.muted {
		full = muted(full, s.Shots)
	}
	return s, full, err
}

// recordTrial writes a trial's gathers without their lows, and returns how a job names them.
func recordTrial(ctx context.Context, b *bench, m velocityModel, t predictionTrial) (name string, input gather.Gather, err error) {
	s, input, err := simulateTrial(ctx, b, m, t, t.source)
	if err != nil {
		return "", input, err
	}
	defer s.Close()
	if !t.keepLows {
		input = cutBand(input, paperCutoff, math.Inf(1))
	}
	for i := 0; t.snr > 0 && i < len(s.Shots); i++ {
		dsp.AddNoise(shotOf(input, s.Shots, i), math.Pow(10, t.snr/20), dsp.Band{High: 15}, 1, uint64(i))
	}
	path := b.folderOf("cut", fmt.Sprint(t.order, t.source, t.snr, t.muted, t.keepLows)).dir + ".sgy"
	return "../" + filepath.Base(path), input, s.Write(path, func(i int) (gather.Gather, error) { return shotOf(input, s.Shots, i), nil })
}

func paperJob(m velocityModel, data, source string) string {
	return m.table("{ top = 1500, bottom = 4000 }") + "bounds = [1450.0, 5500.0]\nfixed_above = 48.0\n" + dataTable(data) + "\n[source]\n" + source + "\n[extrapolation]\n"
}

// trainTrial trains a trial's network, always for the Ricker wavelet and with order 4.
func trainTrial(ctx context.Context, b *bench, m velocityModel, t predictionTrial) (folder, error) {
	data, _, err := recordTrial(ctx, b, m, predictionTrial{source: paperRicker})
	if err != nil {
		return folder{}, err
	}
	job := paperJob(m, data, paperRicker) + "band = [5.0, 15.0]\norders = [4]\n"
	if t.geology {
		job += "models = 45\nshots = 3\n" // as many gathers
	} else {
		job += fmt.Sprintf("model = %q\nmodels = 9\nshots = 15\n", m.name)
	}
	// Networks that learn from the same gathers share one folder of them.
	shared, own := b.folderOf("gathers", job), b.folderOf("network", job+t.network)
	for _, dir := range []string{shared.dir, own.dir} {
		if err := os.MkdirAll(dir, 0o777); err != nil {
			return own, err
		}
	}
	if err := os.Symlink(shared.ref(""), own.path("training")); err != nil && !os.IsExist(err) {
		return own, err
	}
	return b.run(ctx, "network", job+t.network, (*jobs.Session).Train)
}

func predict(ctx context.Context, b *bench, t predictionTrial) (o prediction, err error) {
	m, err := b.readModel("models/marmousi_vp_384x122_24m.f32", section(384, 122, 24))
	if err != nil {
		return o, err
	}
	network, err := trainTrial(ctx, b, m, t)
	if err != nil {
		return o, err
	}
	t.source = cmp.Or(t.source, paperRicker)
	data, input, err := recordTrial(ctx, b, m, t)
	if err != nil {
		return o, err
	}
	told := cmp.Or(t.told, t.source)
	f, err := b.run(ctx, "predicted", paperJob(m, data, told)+fmt.Sprintf("network = %q\nband = [5.0, 15.0]\n", network.ref("network.bin")), (*jobs.Session).Extrapolate)
	if err != nil {
		return o, err
	}
	s, predicted, err := readAll(ctx, f.path("extrapolated.sgy"))
	if err != nil {
		return o, err
	}
	s.Close()
	// A prediction from an estimated source comes with the job's own wavelet.
	if strings.Contains(told, "estimate") {
		t.source = paperRicker
	}
	s, full, err := simulateTrial(ctx, b, m, t, t.source)
	if err != nil {
		return o, err
	}
	s.Close()
	return prediction{s.Shots, thinned(input), thinned(cutBand(predicted, 0, paperCutoff)), thinned(cutBand(full, 0, paperCutoff)), network.seconds}, nil
}

// predictionAccuracy scores the default network and the best linear filter, band by band.
func predictionAccuracy(ctx context.Context, b *bench) error {
	o, err := predict(ctx, b, predictionTrial{})
	if err != nil {
		return err
	}
	linear := extrapolate.FitLinear(o.input, o.truth, 1).Apply(o.input)
	b.heading("Band (Hz)", "Correlation", "Error", "Linear: correlation", "Linear: error")
	score := func(name string, part func(gather.Gather) gather.Gather) {
		truth := part(o.truth)
		b.row(append(append([]string{name}, scoreCells(part(o.predicted), truth)...), scoreCells(part(linear), truth)...)...)
	}
	score("0-5", func(g gather.Gather) gather.Gather { return g })
	for low := 0.0; low < paperCutoff; low++ {
		score(fmt.Sprintf("%g-%g", low, low+1), func(g gather.Gather) gather.Gather { return cutBand(g, low, low+1) })
	}
	score("0-4, after the direct wave", o.late)
	fmt.Fprintf(b.out, "\nThe network took %.0f CPU-seconds.\n", o.seconds)
	var panels []plot.GatherPanel
	for i, g := range []gather.Gather{o.input, o.predicted, o.truth} {
		shot := dsp.Resample(shotOf(g, o.shots, 4), gather.Axis{Interval: 0.008, Samples: 600}, dsp.Band{})
		panels = append(panels, plot.GatherPanel{Title: []string{"Input, above 5 Hz", "Predicted, below 5 Hz", "True, below 5 Hz"}[i], Gather: shot, OwnScale: i == 0, Clip: 95})
	}
	return plot.Gathers(filepath.Join(b.work, "prediction.png"), panels...)
}

func scoreCells(predicted, truth gather.Gather) []string {
	score := extrapolate.Compare(predicted, truth)
	return []string{fmt.Sprintf("%.3f", score.Correlation), fmt.Sprintf("%.2f", score.Error)}
}

// writeOrmsby writes the paper's Ormsby wavelet, as late as the Ricker wavelet.
func writeOrmsby(b *bench) (source string, err error) {
	w := gather.New(gather.Axis{Start: -1, Interval: 0.004, Samples: 700}, 1)
	for i := range w.Data {
		t := w.Time(i) - paperRickerDelay
		triangle := func(f float64) float64 { return math.Pow(math.Sin(math.Pi*f*t)/(math.Pi*t), 2) }
		ormsby := (triangle(14)-triangle(8))/(14-8) - (triangle(1.5)-triangle(0.2))/(1.5-0.2)
		w.Data[i] = float32(ormsby / 20.3 * dsp.Ramp((1.2-math.Abs(t))/0.4))
	}
	return "file = \"../ormsby.sgy\"\n", survey.WriteWavelets(filepath.Join(b.work, "ormsby.sgy"), w, nil)
}

func predictionRobustness(ctx context.Context, b *bench) error {
	ormsby, err := writeOrmsby(b)
	if err != nil {
		return err
	}
	b.heading("Case", "Correlation", "Error", "After the direct wave: correlation", "Error")
	for _, t := range []predictionTrial{
		{name: "As above"},
		{name: "The true lows left in the input", keepLows: true},
		{name: "Data of order 6", order: 6},
		{name: "Ormsby data; the job says Ricker", source: ormsby, told: paperRicker},
		{name: "Ormsby data; the job has their wavelet", source: ormsby},
		{name: "Ormsby data; `estimate = true`", source: ormsby, told: paperRicker + "estimate = true\n"},
		{name: "Noise at 14 dB", snr: 14},
		{name: "Direct wave muted", muted: true},
		{name: "600 steps: 7 traces", network: shortSteps},
		{name: "5 traces", network: shortSteps + "traces = 5\n"},
		{name: "1 trace", network: shortSteps + "traces = 1\n"},
		{name: "Trained on generated geology alone", network: shortSteps, geology: true},
		{name: "Noise at 14 dB, trained with `snr = 5`", network: shortSteps + "snr = 5.0\n", snr: 14},
		{name: "Direct wave muted, trained with `mute_direct`", network: shortSteps + "mute_direct = true\n", muted: true},
	} {
		o, err := predict(ctx, b, t)
		if err != nil {
			return fmt.Errorf("%s: %w", t.name, err)
		}
		b.row(append(append([]string{t.name}, scoreCells(o.predicted, o.truth)...), scoreCells(o.late(o.predicted), o.late(o.truth))...)...)
	}
	return nil
}
