package main

import (
	"context"
	"flag"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"skipless/internal/plot"
	"skipless/jobs"
)

// The ladder measures how well each method escapes cycle skipping. It inverts
// Marmousi data that lack low frequencies, from ramps that are too slow or too
// fast: the rungs. Each method's model error stands beside those of plain FWI and
// of an oracle that is given the low frequencies.
func init() {
	registerWithFlags("ladder", "each misfit against cycle skipping, on Marmousi from five ramps", func(flags *flag.FlagSet) maker {
		var o ladderOptions
		flags.StringVar(&o.heads, "heads", "examples/ladder", "`folder` of the methods' stages, a file for each")
		flags.StringVar(&o.methods, "methods", "", "methods to run, with commas between (default: all); plain and oracle always run")
		flags.StringVar(&o.rungs, "rungs", "2500,3000,3500,4000,4500", "bottom `velocities` of the start models, m/s")
		flags.BoolVar(&o.fresh, "fresh", false, "discard earlier runs of the methods named by -methods, or of all")
		flags.BoolVar(&o.kept, "kept", false, "invert nothing: report the runs that have finished")
		return func(ctx context.Context, b *bench) error { return measureLadder(ctx, b, o) }
	})
}

type ladderOptions struct {
	heads, methods, rungs string
	fresh, kept           bool
}

// ladderCell is one method on one rung.
type ladderCell struct {
	method string
	rung   int
}

type ladderResult struct {
	errors      []float64 // of the start model, then after each stage
	evaluations int
}

func (r ladderResult) final() float64 { return r.errors[len(r.errors)-1] }

// ladderTable holds the results, which may be missing for some cells.
type ladderTable struct {
	rungs   []int
	methods []ladderMethod
	results map[ladderCell]ladderResult
}

func measureLadder(ctx context.Context, b *bench, o ladderOptions) (err error) {
	t := ladderTable{results: map[ladderCell]ladderResult{}}
	if t.rungs, err = parseRungs(o.rungs); err != nil {
		return err
	}
	named := commaList(o.methods)
	if t.methods, err = readLadderMethods(o.heads, named); err != nil {
		return err
	}
	truth, err := b.readModel(marmousiFile, marmousiGrid)
	if err != nil {
		return err
	}
	for _, rung := range t.rungs {
		for _, m := range t.methods {
			data, err := b.gathers(ctx, truth, ladderSurvey, m.source())
			if err != nil {
				return err
			}
			job, err := m.job(ladderStart(truth, rung) + data)
			if err != nil {
				return err
			}
			name := fmt.Sprintf("%s-%d", m.name, rung)
			switch f := b.folderOf(name, job); {
			case o.kept && !f.finished():
				continue
			case o.fresh && !o.kept && (len(named) == 0 || slices.Contains(named, m.name)):
				if err := f.discard(); err != nil {
					return err
				}
			}
			if t.results[ladderCell{m.name, rung}], err = climb(ctx, b, name, job, truth); err != nil {
				return fmt.Errorf("%s from %d m/s: %w", m.name, rung, err)
			}
		}
	}
	t.print(b)
	return nil
}

func parseRungs(list string) (rungs []int, err error) {
	for _, word := range commaList(list) {
		rung, err := strconv.Atoi(word)
		if err != nil {
			return nil, fmt.Errorf("-rungs takes whole velocities with commas between, not %q", word)
		}
		rungs = append(rungs, rung)
	}
	return rungs, nil
}

// climb runs one cell, and pictures its model before and after the tail.
func climb(ctx context.Context, b *bench, name, job string, truth velocityModel) (ladderResult, error) {
	f, err := b.run(ctx, name, job, (*jobs.Session).Invert)
	if err != nil {
		return ladderResult{}, err
	}
	r, err := readLadderResult(f)
	if err != nil {
		return r, err
	}
	var history []string
	for _, modelError := range r.errors {
		history = append(history, percent(modelError))
	}
	progress("%s: model error %s %%; %d evaluations; %.0f CPU-seconds", f.dir, strings.Join(history, " > "), r.evaluations, f.seconds)
	panels := []plot.ModelPanel{truth.panel("True", truth.values)}
	last := len(r.errors) - 1
	for _, number := range []int{last - strings.Count(ladderTail, "[[stage]]"), last} {
		_, panel, err := truth.score(fmt.Sprintf("%s, after stage %d", name, number), f.path(fmt.Sprintf("stage-%02d.f32", number)))
		if err != nil {
			return r, err
		}
		panels = append(panels, panel)
	}
	return r, plot.Models(f.path("models.png"), panels...)
}

func readLadderResult(f folder) (r ladderResult, err error) {
	events, err := readLog[struct {
		Event              string
		Stage, Evaluations int
		ModelError         float64 `json:"model_error"`
	}](f)
	if err != nil {
		return r, err
	}
	for _, e := range events {
		switch {
		case e.Event == "stage" && e.Stage == 1:
			r.errors = []float64{e.ModelError}
		case e.Event == "stage_end" && e.Stage <= len(r.errors):
			r.errors = append(r.errors[:e.Stage], e.ModelError)
		case e.Event == "done":
			r.evaluations = e.Evaluations
		}
	}
	if len(r.errors) < 2 {
		return r, fmt.Errorf("the log in %s records no stage; give -fresh", f.dir)
	}
	return r, nil
}

const notRun = "not run"

// print lists each model error in per cent, with the recovery in brackets.
func (t ladderTable) print(b *bench) {
	line := func(name string, entry func(rung int) string, last string) []string {
		cells := []string{name}
		for _, rung := range t.rungs {
			cells = append(cells, entry(rung))
		}
		return append(cells, last)
	}
	b.heading(line("Ramp to (m/s)", strconv.Itoa, "Evaluations")...)
	b.row(line("start", t.startEntry, "")...)
	for _, m := range t.methods {
		b.row(line(m.name, func(rung int) string { return t.entry(ladderCell{m.name, rung}) }, t.meanEvaluations(m))...)
	}
}

func (t ladderTable) startEntry(rung int) string {
	if r, found := t.results[ladderCell{ladderPlain.name, rung}]; found {
		return percent(r.errors[0])
	}
	return notRun
}

func (t ladderTable) entry(c ladderCell) string {
	r, found := t.results[c]
	if !found {
		return notRun
	}
	plain, hasPlain := t.results[ladderCell{ladderPlain.name, c.rung}]
	oracle, hasOracle := t.results[ladderCell{ladderOracle.name, c.rung}]
	if !hasPlain || !hasOracle || c.method == ladderPlain.name || c.method == ladderOracle.name {
		return percent(r.final())
	}
	return withRecovery(r.final(), plain.final(), oracle.final())
}

func (t ladderTable) meanEvaluations(m ladderMethod) string {
	total, runs := 0, 0
	for _, rung := range t.rungs {
		if r, found := t.results[ladderCell{m.name, rung}]; found {
			total += r.evaluations
			runs++
		}
	}
	if runs == 0 {
		return ""
	}
	return fmt.Sprintf("%.0f", float64(total)/float64(runs))
}
