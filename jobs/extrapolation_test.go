package jobs

import (
	"bytes"
	"context"
	"encoding/json"
	"io"
	"os"
	"strings"
	"testing"

	"skipless/internal/dsp"
	"skipless/internal/extrapolate"
	"skipless/internal/gather"
)

func (f folder) do(work func(*Session, context.Context, *Job) error, settings Settings, text string) error {
	job := f.job(text)
	settings.Log = io.Discard
	return Run(f.Context(), settings, func(ctx context.Context, s *Session) error { return work(s, ctx, job) })
}

// withoutLows simulates the tiny survey again with nothing below 5 Hz, and
// returns a job on those data.
func (f folder) withoutLows() func(output, extra string) string {
	f.must(f.do((*Session).Model, Settings{}, tinyJob("high", `"true.f32"`, "highpass = 5.0\n"+tinyLayout)))
	return func(output, extra string) string {
		return strings.Replace(tinyJob(output, tinyRamp, "highpass = 5.0\n"+extra), "data/", "high/", 1)
	}
}

const tinyTraining = "[extrapolation]\nmodels = 12\nshots = 3\nsteps = 120\nbatch = 24\n"

func TestOneJobTrainsExtrapolatesAndInverts(t *testing.T) {
	f := newFolder(t)
	job := f.withoutLows()
	const stages = "[[stage]]\ndata = \"extrapolated\"\niterations = 4\nprocessing = { offsets = [0, 700] }\n[[stage]]\nband = [0.0, 10.0]\niterations = 2\n"
	if summary, err := f.job(job("run", tinyTraining+stages)).Check(t.Context(), Resources{}); err != nil || summary.Stages[0].Seconds < 2*summary.Stages[1].Seconds {
		t.Errorf("check leaves the training out: %+v, %v", summary.Stages, err)
	}
	f.must(f.invert(t.Context(), Settings{}, job("run", tinyTraining+stages)))

	// On generated models that training never saw.
	var trained struct {
		Error       float64
		LinearError float64 `json:"linear_error"`
	}
	log, err := os.ReadFile(f.path("run/log.jsonl"))
	f.must(err)
	for line := range bytes.Lines(log) {
		if bytes.Contains(line, []byte(`"event":"trained"`)) {
			f.must(json.Unmarshal(line, &trained))
		}
	}
	if !(trained.Error < trained.LinearError/2) {
		t.Errorf("on the validation models the error is %.3g, and the linear filter's %.3g", trained.Error, trained.LinearError)
	}

	// On the lens, which no generated model resembles, against the same shots with their lows.
	lows := func(name string) gather.Gather {
		g := f.readGathers(f.path(name))
		return dsp.Resample(g, g.Axis, dsp.Band{High: 4})
	}
	input, truth := f.readGathers(f.path("high/synthetic.sgy")), lows("data/synthetic.sgy")
	// The filter gets what the network gets: a recorded band that leaks nothing.
	input = dsp.Resample(input, input.Axis, dsp.Band{Low: 10})
	network, linear := extrapolate.Compare(lows("run/extrapolated.sgy"), truth), extrapolate.Compare(extrapolate.FitLinear(input, truth, 0.1).Apply(input), truth)
	t.Logf("validation %+v; lens: network %+v, linear %+v", trained, network, linear)
	if network.Correlation < 0.9 || network.Error > linear.Error/2 {
		t.Errorf("the network scores %+v, and the linear filter %+v", network, linear)
	}
	if begun, ended := f.events("run", "stage")[0], f.events("run", "stage_end")[0]; ended.Misfit >= begun.Misfit || begun.Misfit > 0.1*float64(truth.Traces()) {
		t.Errorf("the stage on predictions went from a misfit of %g to %g, so its wavelet may not be theirs", begun.Misfit, ended.Misfit)
	}

	// The same network serves data whose source is unknown, and data at another sampling.
	const named = "[extrapolation]\nnetwork = \"run/network.bin\"\n"
	f.must(f.do((*Session).Extrapolate, Settings{}, strings.Replace(job("unknown", named), "highpass = 5.0", "estimate = true", 1)))
	if score := extrapolate.Compare(lows("unknown/extrapolated.sgy"), truth); score.Correlation < 0.85 {
		t.Errorf("with an estimated source the network scores %+v", score)
	}
	f.must(f.do((*Session).Model, Settings{}, tinyJob("high", `"true.f32"`, "highpass = 5.0\n"+strings.Replace(tinyLayout, "0.008", "0.003", 1))))
	f.must(f.do((*Session).Extrapolate, Settings{}, job("finer", named)))
	if score := extrapolate.Compare(dsp.Resample(lows("finer/extrapolated.sgy"), truth.Axis, dsp.Band{}), lows("run/extrapolated.sgy")); score.Error > 0.05 {
		t.Errorf("at another sampling the prediction differs by %.3g", score.Error)
	}
}
