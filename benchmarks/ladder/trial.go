package main

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"skipless/internal/cli/compare"
	"skipless/internal/modelio"
	"skipless/internal/plot"
	"skipless/internal/rundir/durable"
	"skipless/internal/rundir/runlock"
	"skipless/jobs"
)

// bench is what all runs share.
type bench struct {
	work, truth string
	threads     int
	velocity    []float32 // the truth's
}

// trueName is the copy of the true model in the work folder. With it, jobs hold
// no path outside that folder, which can then be moved or shared.
const trueName = "true_384x138_24m.f32"

func (b *bench) readTruth() (err error) {
	if b.velocity, _, err = modelio.Read(b.truth, marmousi.Shape, modelio.Options{}); err != nil {
		return err
	}
	if err := os.MkdirAll(b.work, 0o777); err != nil {
		return err
	}
	b.truth = filepath.Join(b.work, trueName)
	if exists(b.truth) {
		return nil
	}
	return modelio.Write(b.truth, marmousi, b.velocity)
}

// trial is one method on one rung.
type trial struct {
	*bench
	title            string
	dataDir, dataJob string
	dir, job         string
}

// result is what a finished trial leaves in its folder.
type result struct {
	Version     int       `json:"version"`
	Errors      []float64 `json:"errors"` // of the start model, then after each stage
	Evaluations int       `json:"evaluations"`
	Seconds     float64   `json:"cpu_seconds"` // since it was last resumed
}

const resultVersion = 1

func (r result) final() float64 { return r.Errors[len(r.Errors)-1] }

func (r result) history() string {
	steps := make([]string, len(r.Errors))
	for i, e := range r.Errors {
		steps[i] = fmt.Sprintf("%.1f", 100*e)
	}
	return fmt.Sprintf("model error %s %%, %d evaluations", strings.Join(steps, " > "), r.Evaluations)
}

func (b *bench) newTrial(m method, rung int) (t trial, err error) {
	folder := func(name, job string) string {
		sum := sha256.Sum256([]byte(job))
		return fmt.Sprintf("%s-%x", name, sum[:3])
	}
	t = trial{bench: b, title: fmt.Sprintf("%s from a ramp to %d m/s", m.name, rung), dataJob: m.modellingJob("../" + trueName)}
	data := folder("data", t.dataJob)
	t.job, err = m.inversionJob("../"+trueName, "../"+data+"/synthetic.sgy", rung)
	t.dataDir, t.dir = filepath.Join(b.work, data), filepath.Join(b.work, folder(fmt.Sprintf("%s-%d", m.name, rung), t.job))
	return t, err
}

func (t trial) resultFile() string { return filepath.Join(t.dir, "result.json") }

func (t trial) kept() (r result, finished bool) {
	text, err := os.ReadFile(t.resultFile())
	return r, err == nil && json.Unmarshal(text, &r) == nil && r.Version == resultVersion && len(r.Errors) > 0
}

func (t trial) discard() error {
	if runlock.Held(t.dir) {
		return fmt.Errorf("%s is still running", t.dir)
	}
	return os.RemoveAll(t.dir)
}

func (t trial) run(ctx context.Context) (result, error) {
	if err := t.runJob(ctx, t.dataDir, t.dataJob, "synthetic.sgy", (*jobs.Session).Model); err != nil {
		return result{}, err
	}
	began := cpuSeconds()
	if err := t.runJob(ctx, t.dir, t.job, "velocity.f32", (*jobs.Session).Invert); err != nil {
		return result{}, err
	}
	if r, finished := t.kept(); finished { // by another process, meanwhile
		return r, nil
	}
	r, err := t.readLog()
	if err != nil {
		return r, err
	}
	r.Seconds = cpuSeconds() - began
	if err := t.draw(r); err != nil {
		return r, err
	}
	text, err := json.Marshal(r)
	if err != nil {
		return r, err
	}
	return r, durable.WriteBytes(t.resultFile(), text)
}

// runJob does a job in its folder unless its product is there. It waits for any
// other process that is doing the same, so that several can share a work folder.
func (b *bench) runJob(ctx context.Context, dir, text, product string, do func(*jobs.Session, context.Context, *jobs.Job) error) error {
	for runlock.Held(dir) && ctx.Err() == nil {
		time.Sleep(time.Second)
	}
	if exists(filepath.Join(dir, product)) {
		return nil
	}
	path := filepath.Join(dir, "job.toml")
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return err
	}
	if err := durable.WriteBytes(path, []byte(text)); err != nil {
		return err
	}
	job, err := jobs.Load(path)
	if err != nil {
		return err
	}
	return jobs.Run(ctx, jobs.Settings{Threads: b.threads, Log: io.Discard}, func(ctx context.Context, s *jobs.Session) error { return do(s, ctx, job) })
}

// readLog collects the model errors that the inversion logged.
func (t trial) readLog() (result, error) {
	r := result{Version: resultVersion}
	text, err := os.ReadFile(filepath.Join(t.dir, "log.jsonl"))
	if err != nil {
		return r, err
	}
	for line := range strings.Lines(string(text)) {
		var e struct {
			Event       string  `json:"event"`
			Stage       int     `json:"stage"`
			ModelError  float64 `json:"model_error"`
			Evaluations int     `json:"evaluations"`
		}
		if json.Unmarshal([]byte(line), &e) != nil {
			continue // cut short by a kill
		}
		switch {
		case e.Event == "stage" && e.Stage == 1:
			r.Errors = []float64{e.ModelError}
		case e.Event == "stage_end" && e.Stage <= len(r.Errors):
			r.Errors = append(r.Errors[:e.Stage], e.ModelError)
		case e.Event == "done":
			r.Evaluations = e.Evaluations
		}
	}
	if len(r.Errors) < 2 {
		return r, fmt.Errorf("the log in %s records no stage; give -fresh", t.dir)
	}
	return r, nil
}

// draw pictures the model before and after the tail, under the truth.
func (t trial) draw(r result) error {
	panels := []plot.ModelPanel{{Title: "True", Values: t.velocity}}
	last := len(r.Errors) - 1
	for _, stage := range []int{last - strings.Count(tail, "[[stage]]"), last} {
		values, _, err := modelio.Read(filepath.Join(t.dir, fmt.Sprintf("stage-%02d.f32", stage)), marmousi.Shape, modelio.Options{})
		if err != nil {
			return err
		}
		var difference compare.Sums
		difference.Add(values, t.velocity)
		panels = append(panels, plot.ModelPanel{Values: values, Title: fmt.Sprintf("%s, after stage %d: error %.1f %%", t.title, stage, 100*difference.RelativeL2())})
	}
	for i := range panels {
		panels[i].Grid, panels[i].Unit, panels[i].Range = marmousi, "Velocity (m/s)", [2]float64{1500, 5000}
	}
	return plot.Models(filepath.Join(t.dir, "models.png"), panels...)
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

func cpuSeconds() float64 {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage) // It cannot fail for this process.
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano()).Seconds()
}
