package report

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"skipless/internal/dsp"
	"skipless/internal/gather"
	"skipless/internal/grid"
	"skipless/internal/modelio"
	"skipless/internal/report/record"
	"skipless/internal/rundir"
	"skipless/internal/rundir/runlog"
	"skipless/internal/survey"
)

func must(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

// run makes up an output folder, with no solve.
type run struct {
	testing.TB
	dir                    string
	grid                   grid.Grid
	shots, traces, samples int
	log                    strings.Builder
	clock, total           int
}

var (
	section = grid.Grid{Shape: [3]int{81, 1, 41}, Spacing: [3]float64{10, 10, 10}}
	cube    = grid.Grid{Shape: [3]int{32, 24, 16}, Spacing: [3]float64{10, 10, 10}}
)

func newRun(tb testing.TB, g grid.Grid) *run {
	return &run{TB: tb, dir: tb.TempDir(), grid: g, shots: 6, traces: 40, samples: 60}
}

func (r *run) path(name string) string { return filepath.Join(r.dir, name) }

func (r *run) write(name, text string) { must(r, os.WriteFile(r.path(name), []byte(text), 0o666)) }

func (r *run) remove(pattern string) {
	paths, _ := filepath.Glob(r.path(pattern))
	for _, path := range paths {
		must(r, os.Remove(path))
	}
}

// event logs one, a second after the last.
func (r *run) event(name string, fields object) {
	r.clock++
	fields["event"], fields["time"] = name, fmt.Sprintf("2026-01-01T%02d:%02d:%02d.000Z", r.clock/3600, r.clock/60%60, r.clock%60)
	must(r, json.NewEncoder(&r.log).Encode(fields))
}

// model is 2000 m/s plus the depth, twice y, and left of three fifths of the way along x, `left`.
func (r *run) model(left float32) []float32 {
	g := r.grid
	values := make([]float32, g.Cells())
	for i := range values {
		values[i] = float32(2000 + g.Coordinate(grid.Z, i%g.Shape[grid.Z]) + 2*g.Coordinate(grid.Y, i/g.Shape[grid.Z]%g.Shape[grid.Y]))
		if i < len(values)*3/5 {
			values[i] += left
		}
	}
	return values
}

// gather holds one event, which comes later by so many samples at the far offsets.
func (r *run) gather(late float64) gather.Gather {
	g := gather.New(gather.Axis{Interval: 0.02, Samples: r.samples}, r.traces)
	for i := range r.traces {
		g.Offsets = append(g.Offsets, 20*float64(i))
		for j := range r.samples {
			u := float64(j) - 5 - float64(i)/float64(r.traces)*(0.7*float64(r.samples)+late)
			g.Trace(i)[j] = float32(math.Cos(u) * (0.01 + math.Exp(-u*u/16)))
		}
	}
	return g
}

func (r *run) start(command string) {
	shape := []int{r.grid.Shape[grid.X], r.grid.Shape[grid.Z]}
	if r.grid.Is3D() {
		shape = r.grid.Shape[:]
	}
	r.event("start", object{"command": command, "version": "1.2.3", "job": "job.toml", "ranks": 1, "shots": r.shots, "traces": r.shots * r.traces, "shape": shape, "stages": 2})
	r.event("rank", object{"host": "node1", "threads": 4, "kernel": "avx2"})
	r.write(rundir.Resolved, fmt.Sprintf("output = '.'\nsource.ricker = 8\ndata.files = ['../gone.sgy']\n[model]\nvelocity = { top = 2000, bottom = 2400 }\nspacing = 10\nshape = %s\n",
		strings.ReplaceAll(fmt.Sprint(shape), " ", ", ")))
}

// begin starts an inversion.
func (r *run) begin() *run {
	r.start("invert")
	shots, end := make([]survey.Shot, r.shots), r.grid.End()
	for i := range shots {
		shots[i] = survey.Shot{ID: 101 + i, Source: grid.Point{end[0] * float64(i) / float64(r.shots), end[1] / 2, 10}, Holdout: i%6 == 2}
		for j := range r.traces {
			shots[i].Receivers = append(shots[i].Receivers, grid.Point{end[0]*float64(j)/float64(r.traces) + float64(i)/1000, end[1] * float64(j%4) / 4, 20})
		}
	}
	amplitude, step := dsp.Spectrum(r.gather(0))
	must(r, record.Setup{
		Start: record.Slice(r.grid, r.model(0)), Truth: record.Slice(r.grid, r.model(300)), StartError: new(0.1), Survey: record.NewSurvey(shots, r.grid.Origin),
		Recorded: record.NewSpectrum(amplitude, step, 25), Wavelets: record.NewWavelets(dsp.Ricker(8, 0)),
	}.Save(r.dir))
	r.skips(0)
	return r
}

// skips has shifts that grow with offset, and shrink stage by stage.
func (r *run) skips(stage int) {
	var text strings.Builder
	text.WriteString("shot,offset,shift\n")
	skipped, shots, traces := 0, min(r.shots, 120), min(r.traces, 120)
	for i := range shots * traces {
		shift := 1.2 * float64(i%traces) / float64(traces) / float64(1+stage*stage)
		if shift > 0.5 {
			skipped++
		}
		fmt.Fprintf(&text, "%d,%d,%.3f\n", 101+i/traces, 20*(i%traces), shift)
	}
	r.write(fmt.Sprintf("stage-%02d-skips.csv", stage), text.String())
	r.event("skips", object{"stage": stage, "skipped": float64(skipped) / float64(shots*traces), "traces": shots * traces, "frequency": 2 + stage})
}

// iterate begins a stage and takes some iterations.
func (r *run) iterate(stage, iterations int) {
	r.event("stage", object{"stage": stage, "method": "correlation", "band": []int{0, 4 * stage}, "iterations": iterations, "misfit": 8, "model_error": 0.1 / float64(stage)})
	for i := 1; i <= iterations; i++ {
		r.total++
		r.event("iteration", object{"stage": stage, "iteration": i, "total": r.total, "misfit": 8 / float64(1+i), "model_error": 0.1 / (float64(stage) + float64(i)/float64(iterations)),
			"seconds": 1, "solve_s": 0.7, "misfit_s": 0.1, "io_s": 0.1, "waiting": []float64{0.02}})
	}
}

// end ends a stage, whose model has `left` added.
func (r *run) end(stage, iterations int, left float32) {
	shot := record.NewShot(dsp.Band{High: 10}, r.gather(0), r.gather(8), r.gather(1))
	shots := []record.Shot{shot, shot, shot}
	for i := range shots {
		shots[i].ID, shots[i].HeldOut = 101+i, i == 2
	}
	model := r.model(left)
	must(r, record.Stage{Model: record.Slice(r.grid, model), Shots: shots, Wavelets: record.NewWavelets(r.gather(0))}.Save(r.dir, stage))
	must(r, modelio.Write(r.path(fmt.Sprintf("stage-%02d.f32", stage)), r.grid, model))
	r.skips(stage)
	r.event("stage_end", object{"stage": stage, "iteration": iterations, "reason": "all its iterations are done"})
}

func (r *run) stage(stage int, left float32) {
	r.iterate(stage, 5)
	r.end(stage, 5, left)
}

func (r *run) decide(action string, stage int, reason string) {
	r.event("decision", object{"action": action, "stage": stage, "reason": reason})
}

func (r *run) done() *run {
	r.event("done", object{"total": r.total})
	return r
}

// recipe runs stages 1 and 2, which add 100 and 200 m/s, with a discarded one between them.
func (r *run) recipe() *run {
	r.begin()
	r.event("left_out", object{"shot": 102, "reason": "noisy", "channels": []int{7, 20}})
	r.event("warning", object{"message": "the headers give no depths"})
	r.decide("run", 1, "the lowest band with signal")
	r.stage(1, 100)
	r.decide("run", 2, "few traces are skipped")
	r.stage(2, -500)
	r.decide("discard", 2, "more traces are skipped than before")
	r.decide("run", 2, "a narrower band")
	r.stage(2, 200)
	r.decide("stop", 2, "the band is as wide as the grid carries")
	return r.done()
}

func (r *run) page() *Page {
	r.Helper()
	r.write(runlog.FileName, r.log.String())
	page, err := Read(r.dir)
	must(r, err)
	return page
}

func (r *run) html() string {
	r.Helper()
	var html strings.Builder
	must(r, r.page().Write(&html))
	return html.String()
}

func (r *run) train() {
	for step := 1; step <= 20; step++ {
		r.event("training", object{"step": 10 * step, "loss": 1 / float64(step), "validation_loss": 0.05 + 1/float64(step)})
	}
	r.event("trained", object{"correlation": 0.9, "linear_correlation": 0.4, "error": 0.3})
}
