package main

import (
	"fmt"
	"strings"
)

// clearGap is the least by which plain FWI must trail the oracle, in model
// error, for recovery to mean anything.
const clearGap = 0.02

type cell struct {
	method string
	rung   int
}

// table holds the results, which may be missing for some cells.
type table struct {
	rungs   []int
	methods []method
	results map[cell]result
}

// recovery is 0 for a method that ends as plain FWI does, and 1 for one that
// ends as the oracle does.
func (t table) recovery(c cell) (value float64, meaningful bool) {
	worst, hasPlain := t.results[cell{plain.name, c.rung}]
	best, hasOracle := t.results[cell{oracle.name, c.rung}]
	if !hasPlain || !hasOracle || worst.final()-best.final() < clearGap {
		return 0, false
	}
	return (worst.final() - t.results[c].final()) / (worst.final() - best.final()), true
}

// markdown lists each model error in per cent, with the recovery in brackets.
func (t table) markdown() string {
	var b strings.Builder
	row := func(name string, entry func(rung int) string, last string) {
		b.WriteString("| " + name)
		for _, rung := range t.rungs {
			b.WriteString(" | " + entry(rung))
		}
		b.WriteString(" | " + last + " |\n")
	}
	row("Ramp to (m/s)", func(rung int) string { return fmt.Sprint(rung) }, "Evaluations")
	row("---", func(int) string { return "---" }, "---")
	row("start", func(rung int) string {
		if r, found := t.results[cell{plain.name, rung}]; found {
			return fmt.Sprintf("%.1f", 100*r.Errors[0])
		}
		return "not run"
	}, "")
	for _, m := range t.methods {
		row(m.name, func(rung int) string { return t.entry(cell{m.name, rung}) }, t.meanEvaluations(m))
	}
	return b.String()
}

func (t table) entry(c cell) string {
	r, found := t.results[c]
	if !found {
		return "not run"
	}
	text := fmt.Sprintf("%.1f", 100*r.final())
	if recovery, meaningful := t.recovery(c); meaningful && c.method != plain.name && c.method != oracle.name {
		text += fmt.Sprintf(" (%.2f)", recovery)
	}
	return text
}

func (t table) meanEvaluations(m method) string {
	total, runs := 0, 0
	for _, rung := range t.rungs {
		if r, found := t.results[cell{m.name, rung}]; found {
			total, runs = total+r.Evaluations, runs+1
		}
	}
	if runs == 0 {
		return ""
	}
	return fmt.Sprintf("%.0f", float64(total)/float64(runs))
}
