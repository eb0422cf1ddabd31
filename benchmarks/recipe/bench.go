package main

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"time"

	"skipless/internal/dsp"
	"skipless/internal/gather"
	"skipless/internal/geology"
	"skipless/internal/jobfile"
	"skipless/internal/modelio"
	"skipless/internal/rundir/durable"
	"skipless/internal/survey"
	"skipless/jobs"
)

// bench is what all runs share.
type bench struct {
	work, shared string
	threads      int
}

// result is what a finished run leaves in its folder. Start and End are model
// errors, or on field data the correlation of the held-out shots.
type result struct {
	Start, End, Skipped float64
	Seconds             float64 // of CPU, since the run was last resumed
}

const resultName = "result.json"

var notInNames = regexp.MustCompile(`[^a-z0-9]+`)

func (b bench) folder(c testCase, method string) string {
	return filepath.Join(b.work, notInNames.ReplaceAllString(strings.ToLower(c.name+" "+method), "-"))
}

func (b bench) finished(c testCase, method string) bool {
	return exists(filepath.Join(b.folder(c, method), resultName))
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

func (b bench) invert(ctx context.Context, c testCase, method string) (r result, err error) {
	dir := b.folder(c, method)
	if text, err := os.ReadFile(filepath.Join(dir, resultName)); err == nil {
		return r, json.Unmarshal(text, &r)
	}
	job, err := b.job(ctx, c, method)
	if err != nil {
		return r, err
	}
	began := cpuSeconds()
	if err := b.perform(ctx, dir, job, (*jobs.Session).Invert); err != nil {
		return r, err
	}
	if r, err = readLog(dir); err != nil {
		return r, err
	}
	r.Seconds = cpuSeconds() - began
	text, err := json.Marshal(r)
	return r, cmp.Or(err, durable.WriteBytes(filepath.Join(dir, resultName), text))
}

// job returns the text of a run's job, having made what it reads.
func (b bench) job(ctx context.Context, c testCase, method string) (string, error) {
	if c.field {
		return b.fieldJob(method)
	}
	start := c.start
	if !strings.HasPrefix(start, "{") {
		start = fmt.Sprintf("%q", filepath.Join(b.shared, "data", start))
	}
	switch {
	case method == "plain":
		return b.inversion(ctx, c.earth, start, false, c.noisy, plainStages)
	case method == "recipe":
		return b.inversion(ctx, c.earth, start, false, c.noisy, recipeTable)
	case !c.noisy:
		return b.inversion(ctx, c.earth, start, true, false, oracleLows+oracleRest)
	}
	// Noise would bury the wavelet's weak lows, so the oracle is given them clean.
	dir := b.folder(c, "oracle lows")
	lows, err := b.inversion(ctx, c.earth, start, true, false, oracleLows)
	if err == nil {
		err = b.perform(ctx, dir, lows, (*jobs.Session).Invert)
	}
	if err != nil {
		return "", err
	}
	return b.inversion(ctx, c.earth, fmt.Sprintf("%q", filepath.Join(dir, "velocity.f32")), false, true, oracleRest)
}

// fieldJob is the refraction line's example, or that with the recipe in place of
// its stages, in the same band.
func (b bench) fieldJob(method string) (string, error) {
	text, err := os.ReadFile("examples/refraction/job.toml")
	if err != nil {
		return "", fmt.Errorf("%w; run this from the root of the repository", err)
	}
	job := strings.NewReplacer("../../../shared", b.shared, `output = "run"`, `output = "."`).Replace(string(text))
	if method == "recipe" {
		job, _, _ = strings.Cut(job, "[[stage]]")
		job += "[recipe]\nband = [15, 50]\n"
	}
	return job, nil
}

func (b bench) inversion(ctx context.Context, e earth, start string, lows, noisy bool, stages string) (string, error) {
	truth, err := b.truth(e)
	if err != nil {
		return "", err
	}
	source, name := withoutLows, "data-"+e.name
	if lows {
		source, name = withLows, name+"-lows"
	}
	simulation := fmt.Sprintf("output = \".\"\n[model]\nvelocity = %q\n%s[survey]\n%s%s", truth, e.grid, e.layout, source)
	if noisy {
		simulation, name = simulation+"[noise]\nsnr = 0\n", name+"-noisy"
	}
	gathers := filepath.Join(b.work, name, "synthetic.sgy")
	switch {
	case e.gathers != "":
		gathers, source, err = b.foreign(ctx, e, gathers, lows)
	case !exists(gathers):
		err = b.perform(ctx, filepath.Dir(gathers), simulation, (*jobs.Session).Model)
	}
	return fmt.Sprintf("output = \".\"\n[model]\nvelocity = %s\ntruth = %q\n%s%s[data]\nfiles = [%q]\n%s%s", start, truth, e.grid, e.limits, gathers, source, stages), err
}

// truth returns the path of a true model, which it generates if need be.
func (b bench) truth(e earth) (string, error) {
	if e.file != "" {
		return filepath.Join(b.shared, "data", e.file), nil
	}
	path := filepath.Join(b.work, e.name+".f32")
	file, err := jobfile.Parse(path, []byte("output = \".\"\n[model]\nvelocity = 1500\n"+e.grid+"[survey]\n"+e.layout+withLows))
	if err != nil || exists(path) {
		return path, err
	}
	g := file.Grid()
	return path, cmp.Or(os.MkdirAll(b.work, 0o777), modelio.Write(path, g, geology.Generate(g, e.seed, geology.Options{WaterDepth: generatedWater})))
}

// foreign returns another code's gathers, and the [source] table of its wavelet.
// Without lows, both are copies through the filter of `highpass = 4`.
func (b bench) foreign(ctx context.Context, e earth, filtered string, lows bool) (gathers, source string, err error) {
	const table = "[source]\nfile = %q\n"
	gathers, wavelet := filepath.Join(b.shared, "data", e.gathers), filepath.Join(b.shared, "data", e.wavelet)
	if lows {
		return gathers, fmt.Sprintf(table, wavelet), nil
	}
	filteredWavelet := filepath.Join(filepath.Dir(filtered), "wavelet.sgy")
	source = fmt.Sprintf(table, filteredWavelet)
	if exists(filtered) {
		return filtered, source, nil
	}
	w, waveletErr := survey.ReadWavelet(wavelet)
	s, err := survey.Scan(ctx, survey.Options{Files: []string{gathers}}, ".", "", survey.Frame{})
	if err := cmp.Or(waveletErr, err, os.MkdirAll(filepath.Dir(filtered), 0o777)); err != nil {
		return "", "", err
	}
	dsp.HighPass(w, 4)
	return filtered, source, cmp.Or(survey.WriteWavelets(filteredWavelet, w, []int{1}), s.Write(filtered, func(shot int) (gather.Gather, error) {
		g, err := s.Read(shot)
		dsp.HighPass(g, 4)
		return g, err
	}))
}

func (b bench) perform(ctx context.Context, dir, text string, command func(*jobs.Session, context.Context, *jobs.Job) error) error {
	path := filepath.Join(dir, "job.toml")
	if err := cmp.Or(os.MkdirAll(dir, 0o777), durable.WriteBytes(path, []byte(text))); err != nil {
		return err
	}
	job, err := jobs.Load(path)
	if err != nil {
		return err
	}
	return jobs.Run(ctx, jobs.Settings{Threads: b.threads, Log: io.Discard}, func(ctx context.Context, s *jobs.Session) error { return command(s, ctx, job) })
}

// readLog finds the first and last score of a run, and its last skipped share.
func readLog(dir string) (r result, err error) {
	text, err := os.ReadFile(filepath.Join(dir, "log.jsonl"))
	for line := range strings.Lines(string(text)) {
		var e struct {
			Event                string
			Skipped, Correlation float64
			ModelError           float64 `json:"model_error"`
		}
		if json.Unmarshal([]byte(line), &e) != nil {
			continue // cut short by a kill
		}
		switch e.Event {
		case "skips":
			r.Skipped = e.Skipped
		case "holdout":
			r.Start, r.End = cmp.Or(r.Start, e.Correlation), e.Correlation
		case "stage", "done":
			r.Start, r.End = cmp.Or(r.Start, e.ModelError), cmp.Or(e.ModelError, r.End)
		}
	}
	return r, err
}

func cpuSeconds() float64 {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage) // It cannot fail for this process.
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano()).Seconds()
}
