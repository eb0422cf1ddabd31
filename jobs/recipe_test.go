package jobs

import (
	"bytes"
	"context"
	"os"
	"slices"
	"strings"
	"testing"

	"skipless/internal/grid"
	"skipless/internal/jobfile"
	"skipless/internal/rundir"
)

// The steep survey: a lens in a steep ramp, under gathers with nothing below 7 Hz.
const (
	steepSource = "highpass = 7.0\n"
	flatRamp    = "{ top = 1500.0, bottom = 1600.0 }"
)

func steepJob(output, velocity, extra string) string {
	return strings.NewReplacer("2900.0", "4400.0", "ricker = 9.0", "ricker = 13.0").Replace(tinyJob(output, velocity, steepSource+extra))
}

func newSteepFolder(t *testing.T) folder {
	t.Helper()
	f := folder{t, t.TempDir()}
	f.writeModel("true.f32", plus(jobfile.Ramp{Top: 1500, Bottom: 4000}.On(tinyGrid, new(60.0)), 300, bump(450, 230, 60)))
	f.must(Run(t.Context(), Settings{Log: stopAtIteration(func() {})}, func(ctx context.Context, s *Session) error {
		return s.Model(ctx, f.job(steepJob("data", `"true.f32"`, strings.Replace(tinyLayout, "0.9", "1.3", 1))))
	}))
	return f
}

func (f folder) modelError(output string) float64 {
	return grid.RelativeError(f.readModel(output+"/velocity.f32"), f.readModel("true.f32"))
}

func TestTheRecipeSucceedsWherePlainFWISkipsAndSaysSo(t *testing.T) {
	t.Parallel()
	f := newSteepFolder(t)
	f.must(f.invert(t.Context(), Settings{}, steepJob("plain", flatRamp, "[[stage]]\nband = [0, 10]\n[[stage]]\nband = [0, 16]\niterations = 3\n")))
	f.must(f.invert(t.Context(), Settings{}, steepJob("run", flatRamp, "[recipe]\nband = [0, 16]\nbudget = 40\n")))
	if plain, chosen := f.modelError("plain"), f.modelError("run"); plain < 0.3 || chosen > 0.08 {
		t.Errorf("the model error is %g after plain FWI and %g after the recipe", plain, chosen)
	}
	for output, skipped := range map[string]bool{"plain": true, "run": false} {
		log, err := os.ReadFile(f.path(output + "/log.jsonl"))
		f.must(err)
		if bytes.Contains(log, []byte("ends cycle-skipped")) != skipped {
			t.Errorf("%s ends with %+v", output, f.events(output, "skips"))
		}
	}
}

// stopAt is a log that cancels a run after the first iteration of each stage.
type stopAt context.CancelFunc

func (cancel stopAt) Write(line []byte) (int, error) {
	if bytes.Contains(line, []byte(`"iteration":1,"misfit"`)) && bytes.Contains(line, []byte(`"event":"iteration"`)) {
		cancel()
	}
	return len(line), nil
}

func TestARecipeThatGoesBackResumesAndIsReproducedByItsResolvedJob(t *testing.T) {
	t.Parallel()
	f := newSteepFolder(t)
	// A wavelet that is not the data's leaves them skipped, whatever is tried.
	job := func(output string) string {
		return strings.Replace(steepJob(output, flatRamp, "[recipe]\nband = [0, 11]\nbudget = 400\nsolves = 5\n"+
			"[extrapolation]\nmodels = 1\nshots = 1\nsteps = 2\nbatch = 4\n"), steepSource, "highpass = 9.0\n", 1)
	}
	f.must(f.invert(t.Context(), Settings{Threads: 1}, job("whole")))
	whole := f.readModel("whole/velocity.f32")
	for _, words := range []string{"streaks filled", "alone from the start", "dynamic warping", "predicted low", "going back", "every cure has been tried"} {
		if !slices.ContainsFunc(f.events("whole", "decision"), func(e event) bool { return strings.Contains(e.Reason, words) }) {
			t.Fatalf("no decision has %q: %+v", words, f.events("whole", "decision"))
		}
	}
	stops := 0
	for ; stops < 40; stops++ {
		ctx, cancel := context.WithCancel(t.Context())
		err := f.invert(ctx, Settings{Threads: 1 + stops%2, Log: stopAt(cancel)}, job("run"))
		cancel()
		if ExitCode(err) != ExitStopped {
			f.must(err)
			break
		}
	}
	if stops < 5 || !slices.Equal(f.readModel("run/velocity.f32"), whole) {
		t.Errorf("after %d stops the model differs from an unbroken run's", stops)
	}
	resolved, err := Load(f.path("run/resolved.toml"))
	f.must(err)
	if _, err := os.Stat(f.path("run/" + rundir.StagePrefix(len(resolved.file.Stages)+1) + ".f32")); err == nil {
		t.Error("a discarded stage has left its model")
	}
	f.must(Run(t.Context(), Settings{Fresh: true, Log: stopAt(func() {})}, func(ctx context.Context, s *Session) error { return s.Invert(ctx, resolved) }))
	if len(f.events("run", "decision")) > 0 || !slices.Equal(f.readModel("run/velocity.f32"), whole) {
		t.Error("the resolved job did not lead to the same model by itself")
	}
}

func TestTheRampSearchFindsTheRampOfTheData(t *testing.T) {
	f := newSteepFolder(t)
	for _, start := range []string{flatRamp, "{ top = 1500.0, bottom = 4400.0 }"} {
		f.must(f.invert(t.Context(), Settings{Fresh: true}, steepJob("run", start, "[[stage]]\nmisfit = \"first_breaks\"\nband = [0, 16]\nupdates = \"ramp\"\n")))
		if got := f.modelError("run"); got > 0.08 {
			t.Errorf("from %s the model error is %g", start, got)
		}
	}
}

func TestReshapingFillsAStreakAndLeavesTheWater(t *testing.T) {
	f := newFolder(t)
	streak := plus(tinyStart(), -400, bump(450, 300, 40))
	f.writeModel("streak.f32", streak)
	f.must(f.invert(t.Context(), Settings{}, tinyJob("run", `"streak.f32"`, "[[stage]]\nband = [0, 7]\niterations = 0\nfill_streaks = 200\nextend_edges = true\nsmooth_model = [30, 10]\n")))
	result := f.readModel("run/velocity.f32")
	for i, v := range result {
		if row := i % 32; row < 4 && v != streak[i] || row > 0 && v < result[i-1]-0.01 {
			t.Fatalf("node %d went from %g to %g, under %g", i, streak[i], v, result[max(i-1, 0)])
		}
	}
	if before, after := grid.RelativeError(streak, tinyStart()), grid.RelativeError(result, tinyStart()); after > 0.7*before {
		t.Errorf("the streak's share went from %g to %g", before, after)
	}
}

func TestShortOffsetsDoNotFlattenTheRampUnderTheirRays(t *testing.T) {
	f := folder{t, t.TempDir()}
	// A fast level bed lies on rock that is faster still, which the rays never reach.
	truth := jobfile.Ramp{Top: 1500, Bottom: 2800}.On(tinyGrid, new(60.0))
	for i := range truth {
		if i%32 >= 4 {
			truth[i] = max(truth[i], 2200)
		}
	}
	f.writeModel("true.f32", truth)
	f.must(Run(t.Context(), Settings{Log: stopAt(func() {})}, func(ctx context.Context, s *Session) error {
		return s.Model(ctx, f.job(tinyJob("data", `"true.f32"`, tinyLayout)))
	}))
	f.must(f.invert(t.Context(), Settings{}, tinyJob("run", tinyRamp, "[[stage]]\nmisfit = \"first_breaks\"\nband = [0, 16]\nupdates = \"ramp\"\n")))
	if result := f.readModel("run/velocity.f32"); result[5] < 1800 || result[31] < 2400 {
		t.Errorf("the ramp runs from %g to %g", result[5], result[31])
	}
}

func TestAWaveletWithLowsThatTheDataLackIsEstimated(t *testing.T) {
	t.Parallel()
	f := newSteepFolder(t)
	f.must(f.invert(t.Context(), Settings{}, strings.Replace(steepJob("run", flatRamp, "[recipe]\nband = [0, 14]\nbudget = 25\n"), steepSource, "", 1)))
	resolved, err := Load(f.path("run/resolved.toml"))
	f.must(err)
	if got := f.modelError("run"); !resolved.file.Source.Estimate || got > 0.1 {
		t.Errorf("the source is %+v, and the model error %g", resolved.file.Source, got)
	}
}

// testdata/version1-recipe is a run of the recipe that was stopped while a cure was on trial.
func TestAVersion1CheckpointOfTheRecipeResumes(t *testing.T) {
	f := folder{t, t.TempDir()}
	f.must(os.CopyFS(f.dir, os.DirFS("testdata/version1-recipe")))
	text, err := os.ReadFile(f.path("job.toml"))
	f.must(err)
	if err := f.invert(t.Context(), Settings{}, strings.Replace(string(text), "12.0]", "11.0]", 1)); ExitCode(err) != ExitBadInput || !strings.Contains(err.Error(), "recipe.band changed") {
		t.Errorf("a changed recipe gave %v", err)
	}
	f.must(f.invert(t.Context(), Settings{}, string(text)))
	decisions, resumed := f.events("run", "decision"), f.events("run", "resume")
	if len(resumed) != 1 || resumed[0].Stage != 5 || !strings.Contains(decisions[len(decisions)-1].Reason, "the stages are done") {
		t.Errorf("resumed at %+v, and decided %+v", resumed, decisions)
	}
}
