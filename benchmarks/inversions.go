package main

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	"skipless/jobs"
)

func init() {
	register("inversions", "whole inversions on threads and ranks, beside what check predicts; needs mpirun", measureInversions)
}

// timedInversion is one timed run of `skipless invert`.
type timedInversion struct {
	seconds    float64 // of the whole process
	iterating  float64 // in iterations, which leaves the start out
	solving    float64 // of that, in wave solves
	modelError float64
	peak       int64
	predicted  jobs.Summary
}

// invert runs a job afresh, on a number of ranks and threads.
func (p product) invert(job string, ranks, threads int) (run timedInversion, err error) {
	path := filepath.Join(p.dir, "inversion.toml")
	if err := os.WriteFile(path, []byte("output = \"inversion\"\n"+job), 0o644); err != nil {
		return run, err
	}
	summary, err := exec.Command(p.binary(), "check", path, "--json", "--ranks", fmt.Sprint(ranks), "--threads", fmt.Sprint(threads)).CombinedOutput()
	if err != nil || json.Unmarshal(summary, &run.predicted) != nil {
		return run, fmt.Errorf("skipless check: %s", summary)
	}
	words := []string{p.binary(), "invert", path, "--fresh", "--threads", fmt.Sprint(threads)}
	if ranks > 1 {
		words = append([]string{"mpirun", "-n", fmt.Sprint(ranks)}, words...)
	}
	began := time.Now()
	log, err := exec.Command(words[0], words[1:]...).CombinedOutput()
	if err != nil {
		return run, fmt.Errorf("%s: %w\n%s", strings.Join(words, " "), err, log)
	}
	run.seconds = time.Since(began).Seconds()
	type logged struct {
		Event      string
		Seconds    float64
		Solve      float64 `json:"solve_s"`
		ModelError float64 `json:"model_error"`
		Peak       int64   `json:"peak_memory"`
	}
	for _, event := range parseLog[logged](log) {
		switch event.Event {
		case "iteration":
			run.iterating, run.solving = run.iterating+event.Seconds, run.solving+event.Solve
		case "done":
			run.modelError, run.peak = event.ModelError, event.Peak
		}
	}
	return run, nil
}

// marmousiJob inverts the 24 shots in dir from the smooth model, in bands from zero.
func marmousiJob(dir, misfit string, adapt bool, iterations int, highs ...float64) string {
	job := fmt.Sprintf(`data.files = ['%[1]s/marmousi_24_shots.sgy']
source.file = '%[1]s/ricker8.sgy'
solver.adapt_grid = %[2]t
[model]
velocity = '%[1]s/marmousi_smooth_384x138_24m.f32'
truth = '%[1]s/marmousi_true_384x138_24m.f32'
shape = [384, 138]
spacing = 24
bounds = [1400, 6000]
fixed_above = 384
`, dir, adapt)
	for _, high := range highs {
		job += fmt.Sprintf("[[stage]]\nmisfit = %q\nband = [0, %g]\niterations = %d\n", misfit, high, iterations)
	}
	return job
}

// rampJob simulates a number of shots through a ramp, and returns a job that
// inverts them within a budget too small for the gathers of many.
func (p product) rampJob(shots int) (string, error) {
	const model = "model = { velocity = { top = 1500, bottom = %d }, shape = [200, 60], spacing = 24, bounds = [1500, 3500] }\nsource.ricker = 6\n"
	name := fmt.Sprint("shots-", shots)
	path := filepath.Join(p.dir, name+".toml")
	err := os.WriteFile(path, fmt.Appendf(nil, "output = %q\n"+model+`[survey]
sources = { first = 100, step = %g, count = %d, depth = 48 }
receivers = { first = 0, step = 24, count = 200, depth = 48 }
interval = 0.008
duration = 4
`, name, 3200, 4500/float64(shots-1), shots), 0o644)
	if err != nil {
		return "", err
	}
	if output, err := exec.Command(p.binary(), "model", path).CombinedOutput(); err != nil {
		return "", fmt.Errorf("skipless model: %w\n%s", err, output)
	}
	return fmt.Sprintf(model+"data.files = [%q]\nsolver.memory = \"72MiB\"\nstage = [{ band = [0, 12], iterations = 3 }]\n", 3000, name+"/synthetic.sgy"), nil
}

// measureInversions times groups of whole inversions, and prints each beside
// the first of its group and beside what `check` predicted.
func measureInversions(_ context.Context, b *bench) error {
	dir := b.data("simulated")
	p, err := buildProduct()
	if err != nil {
		return err
	}
	defer p.remove()
	few, err := p.rampJob(20)
	if err != nil {
		return err
	}
	many, err := p.rampJob(200)
	if err != nil {
		return err
	}
	b.heading("Run", "Time, s", "Speed", "Speed of the iterations", "Model error, %", "Outside the solves, %", "Peak, MiB", "Predicted time, s", "Predicted peak, MiB")
	oneBand, topBand := marmousiJob(dir, "correlation", true, 6, 8), marmousiJob(dir, "correlation", true, 4, 12)
	for _, group := range []struct {
		repeats int
		setups  []timedSetup
	}{
		{1, []timedSetup{
			{"3, 5 and 8 Hz on the job's grid", marmousiJob(dir, "correlation", false, 10, 3, 5, 8), 1, 2},
			{"on adapted grids", marmousiJob(dir, "correlation", true, 10, 3, 5, 8), 1, 2},
		}},
		{3, []timedSetup{{"8 Hz, one thread", oneBand, 1, 1}, {"two threads", oneBand, 1, 2}, {"two ranks", oneBand, 2, 1}}},
		{2, []timedSetup{{"12 Hz, one thread", topBand, 1, 1}, {"two threads", topBand, 1, 2}, {"two ranks", topBand, 2, 1}}},
		{1, []timedSetup{{"3 Hz, correlation", marmousiJob(dir, "correlation", true, 10, 3), 1, 1}, {"l2", marmousiJob(dir, "l2", true, 10, 3), 1, 1}}},
		{1, []timedSetup{{"200 shots within 72 MiB", many, 1, 2}, {"20 shots", few, 1, 2}}},
	} {
		if err := p.compare(b, group.repeats, group.setups); err != nil {
			return err
		}
	}
	return nil
}

// timedSetup is a row of the report.
type timedSetup struct {
	name, job      string
	ranks, threads int
}

// compare runs the setups in turn, several times over, and prints the fastest
// run of each, with its speed against the first's.
func (p product) compare(b *bench, repeats int, setups []timedSetup) error {
	best := make([]timedInversion, len(setups))
	for repeat := range repeats {
		for i, s := range setups {
			run, err := p.invert(s.job, s.ranks, s.threads)
			if err != nil {
				return err
			}
			if repeat == 0 || run.seconds < best[i].seconds {
				best[i] = run
			}
		}
	}
	for i, run := range best {
		name, modelError := setups[i].name, ""
		if i == 0 {
			name = "**" + name + "**"
		}
		if run.modelError > 0 {
			modelError = fmt.Sprintf("%.2f", 100*run.modelError)
		}
		fmt.Fprintf(b.out, "| %s | %.1f | %.2f | %.2f | %s | %.0f | %d | %.1f | %d |\n", name, run.seconds, best[0].seconds/run.seconds, best[0].iterating/run.iterating,
			modelError, 100*(1-run.solving/run.iterating), run.peak>>20, run.predicted.Seconds, run.predicted.Memory>>20)
	}
	return nil
}
