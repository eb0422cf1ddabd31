package jobs

import (
	"context"
	"fmt"
	"io"
	"math"
	"os"
	"slices"
	"strings"
	"testing"

	"skipless/internal/dsp"
	"skipless/internal/grid"
	"skipless/internal/ground"
	"skipless/internal/jobfile"
)

// hillJob is a job on the tiny grid under the ground of hills.txt.
func hillJob(output, velocity, extra string) string {
	job := strings.Replace(tinyJob(output, velocity, ""), "fixed_above = 60.0", `surface = "hills.txt"`, 1)
	return job + "[processing]\nreceivers = \"geophone\"\n" + extra
}

// newHillFolder holds geophone gathers over a lens, under hills whose air is NaN.
func newHillFolder(t *testing.T) (f folder, hills *ground.Surface, start []float32) {
	t.Helper()
	f = folder{t, t.TempDir()}
	table := "x depth\n"
	for x := 0.0; x < 960; x += 19 {
		table += fmt.Sprintln(x, 60+45*math.Sin(x/120))
	}
	f.must(os.WriteFile(f.path("hills.txt"), []byte(table), 0o666))
	hills, err := ground.ReadTable(f.path("hills.txt"), false, grid.NewRotation(grid.Point{}, nil))
	f.must(err)
	start = jobfile.Ramp{Top: 1500, Bottom: 2400}.Under(hills, tinyGrid, nil)
	truth := plus(start, 250, bump(500, 170, 70))
	for i, air := range hills.Air(tinyGrid) {
		if air {
			truth[i], start[i] = float32(math.NaN()), 340
		}
	}
	f.writeModel("true.f32", truth)
	f.writeModel("start.f32", start)
	onGround := strings.NewReplacer("depth = 22.0", "depth = 0.0", "depth = 19.0", "depth = 0.0").Replace(tinyLayout)
	f.must(Run(t.Context(), Settings{Log: io.Discard}, func(ctx context.Context, s *Session) error {
		return s.Model(ctx, f.job(hillJob("data", `"true.f32"`, onGround)))
	}))
	return f, hills, start
}

func TestALensUnderHillsIsFoundAndTheAirIsLeftAlone(t *testing.T) {
	f, hills, start := newHillFolder(t)
	stages := "normalize = true\n[[stage]]\nband = [0, 7]\niterations = 6\n[[stage]]\nband = [0, 14]\niterations = 8\n"
	f.must(f.invert(t.Context(), Settings{}, hillJob("run", `"start.f32"`, stages)))
	before, steps := f.events("run", "stage")[0].ModelError, f.events("run", "iteration")
	after := steps[len(steps)-1].ModelError
	t.Logf("the model error goes from %.2f to %.2f %%", 100*before, 100*after)
	if !(after < 0.6*before) {
		t.Errorf("the model error goes from %g to %g", before, after)
	}
	result := f.readModel("run/velocity.f32")
	for i, air := range hills.Air(tinyGrid) {
		if air && result[i] != start[i] {
			t.Fatalf("the air at node %d became %g", i, result[i])
		}
	}

	f.must(os.WriteFile(f.path("hills.txt"), []byte("x depth\n0 10\n950 11\n"), 0o666))
	if err := f.invert(t.Context(), Settings{}, hillJob("run", `"true.f32"`, stages)); !refusedWith(err, "not finite") {
		t.Errorf("NaN under the ground gave %v", err)
	}
	withoutTruth := strings.Replace(hillJob("run", tinyRamp, stages), "truth", "# truth", 1)
	if err := f.invert(t.Context(), Settings{}, withoutTruth); !refusedWith(err, "the ground changed") {
		t.Errorf("resuming under another ground gave %v", err)
	}
}

// The coarse mesh, its near field and the geophones must all see the same ground.
func TestACoarseMeshUnderHillsKeepsTheDataAndTheGradient(t *testing.T) {
	f, _, start := newHillFolder(t)
	misfit := func(velocity []float32, processing string) (value float64) {
		f.writeModel("trial.f32", velocity)
		job := hillJob("run", `"trial.f32"`, processing+"[[stage]]\nband = [0, 6]\nmisfit = \"l2\"\n")
		f.must(Run(t.Context(), Settings{Log: io.Discard}, func(ctx context.Context, s *Session) (err error) {
			value, err = s.Gradient(ctx, f.job(job))
			return err
		}))
		return value
	}
	// Of 125 traces of unit energy, this is an error of 7 % each.
	if left := misfit(f.readModel("true.f32"), "normalize = true\n"); !(left < 0.3) {
		t.Errorf("the true model leaves a misfit of %g", left)
	}
	const far = "offsets = [160, 999]\n" // The near field's correction follows the start model.
	misfit(start, far)
	gradient, change := f.readModel("run/gradient.f32"), bump(400, 60, 120)
	slope := (misfit(plus(start, 4, change), far) - misfit(plus(start, -4, change), far)) / 8
	if ratio := dsp.Dot(gradient, change) / slope; !(math.Abs(ratio-1) < 0.01) {
		t.Errorf("the gradient is %g times the misfit's slope", ratio)
	}
}

func TestTheStationsGiveTheGround(t *testing.T) {
	f, hills, _ := newHillFolder(t)
	job := strings.Replace(hillJob("run", tinyRamp, "[[stage]]\nband = [0, 6]\niterations = 1\n"), "hills.txt", "survey", 1)
	f.must(f.invert(t.Context(), Settings{}, strings.Replace(job, "truth", "# truth", 1)))
	found, err := ground.ReadKept(f.path("run"), false)
	f.must(err)
	for x := 11.0; x < 920; x += 5 {
		if miss := found.Depth(x, 0) - hills.Depth(x, 0); math.Abs(miss) > 1 {
			t.Fatalf("the ground at x = %g m is out by %g m", x, miss)
		}
	}
	if result := f.readModel("run/velocity.f32"); !slices.Equal(result, found.Filled(tinyGrid, result)) {
		t.Error("the air of a ramp does not repeat the rock below")
	}
}

func TestAGroundThatDoesNotFitNamesItsCause(t *testing.T) {
	f, _, _ := newHillFolder(t)
	for table, want := range map[string]string{
		"0 60\n950 70\n":            "head the table's column depth",
		"x depth\n0 200\n950 210\n": "m above the ground of hills.txt",
		"x depth\n0 60\n950 900\n":  "to hold the ground",
	} {
		f.must(os.WriteFile(f.path("hills.txt"), []byte(table), 0o666))
		job := strings.Replace(hillJob("run", tinyRamp, ""), "truth", "# truth", 1)
		if err := f.invert(t.Context(), Settings{}, job); !refusedWith(err, want) {
			t.Errorf("%q gave %v, want an input error with %q", table, err, want)
		}
	}
}

func refusedWith(err error, text string) bool {
	const badInput = 2
	return ExitCode(err) == badInput && strings.Contains(err.Error(), text)
}
