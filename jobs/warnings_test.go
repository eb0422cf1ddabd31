package jobs

import (
	"bytes"
	"context"
	"io"
	"os"
	"strings"
	"testing"
)

func TestJobsThatCannotBeMeantAreRefusedOrWarnedOf(t *testing.T) {
	f := newFolder(t)
	f.writeModel("true.sgy", f.readModel("true.f32"))
	const stage = "[[stage]]\nband = [0.0, 8.0]\niterations = 0\n"
	sound := tinyJob("run", tinyRamp, stage)
	with := func(old, replacement string) string { return strings.Replace(sound, old, replacement, 1) }

	for text, want := range map[string]string{
		sound + stage + "processing = { offsets = [5000.0, 6000.0] }": "stage 2: offsets = [5000 6000] leaves no trace",
		sound + stage + "fixed_below = 30.0":                          "stage 2: every node is fixed",
	} {
		if _, err := f.job(text).Check(t.Context(), Resources{}); ExitCode(err) != ExitBadInput || !strings.Contains(err.Error(), want) {
			t.Errorf("check gave %v, want %q", err, want)
		}
	}

	for text, want := range map[string]string{
		sound + `misfit = "l2"`: "",
		with("[data]", "line = [[0.0, 0.0], [945.0, 0.0]]\n[data]"):                          "",
		with("[data]", "line = [[0.0, 0.0], [1900.0, 0.0]]\n[data]"):                         "line is 1900 m long",
		sound + "processing.kill = { shots = [2, 9], channels = [3], traces = [[1, 99]] }":   "does not have: shot 9, trace [1 99];",
		with(tinyRamp, `"true.sgy"`):                                                         "",
		strings.Replace(with(tinyRamp, `"true.sgy"`), "spacing = 15.0", "spacing = 16.0", 1): "true.sgy span x 0 to 945 m",
		with("ricker = 9.0", "ricker = 200.0"):                                               "spectrum of the wavelet",
		with("ricker = 9.0", "ricker = 40.0") + `misfit = "l2"`:                              "l2 compares amplitudes",
	} {
		var log bytes.Buffer
		f.must(os.RemoveAll(f.path("run")))
		f.must(f.invert(t.Context(), Settings{Log: &log, Threads: 1}, text))
		if got := log.String(); !strings.Contains(got, want) || want == "" && strings.Contains(got, `"warning"`) {
			t.Errorf("want the warning %q, got\n%s", want, got)
		}
	}

	over := strings.Replace(tinyJob("data", tinyRamp, ""), "data/synthetic.sgy", "data", 1)
	err := Run(t.Context(), Settings{Log: io.Discard}, func(ctx context.Context, s *Session) error { return s.Model(ctx, f.job(over)) })
	if ExitCode(err) != ExitBadInput || !strings.Contains(err.Error(), "would write over it") {
		t.Errorf("modelling into the folder of the data gave %v", err)
	}
}

func TestAReadOnlyOutputFolderIsBadInput(t *testing.T) {
	if os.Geteuid() == 0 {
		t.Skip("root may write to any folder")
	}
	f := newFolder(t)
	f.must(os.Mkdir(f.path("run"), 0o555))
	if err := f.invert(t.Context(), Settings{}, tinyJob("run", tinyRamp, "")); ExitCode(err) != ExitBadInput || !strings.Contains(err.Error(), "read-only") {
		t.Errorf("got %v", err)
	}
}
