package report

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"strconv"

	"skipless/internal/dsp"
	"skipless/internal/report/record"
	"skipless/internal/rundir/runlog"
)

// The most that is drawn from the log.
// They keep the page under 10 MB, and are more than a screen can tell apart.
const (
	mostStages     = 150
	mostIterations = 3000
	mostSteps      = 1000  // of training
	mostLeftOut    = 20000 // traces
	mostReasons    = 12    // for leaving traces out
	mostHoldouts   = 4     // scores of held-out shots in one stage
)

// point is an x and a y, which JSON can hold.
type point [2]float32

type line []point

func (l line) with(x int, y float64) line {
	if !dsp.Finite(float64(float32(y))) {
		return l
	}
	return append(l, point{float32(x), float32(y)})
}

// curve is the course of a stage, against the iterations of all stages.
type curve struct {
	Label     string `json:"label"`
	Stage     int    `json:"stage"`
	Discarded bool   `json:"discarded"`
	From      int    `json:"from"`
	To        int    `json:"to"`
	// Misfit, and Objective, which adds any penalties, are over the stage's first misfit.
	Misfit     line `json:"misfit"`
	Objective  line `json:"objective"`
	ModelError line `json:"modelError"`
	Holdout    line `json:"holdout"`
	Skipped    line `json:"skipped"`
}

func curvesOf(h *runlog.History) (curves []curve) {
	stages, total := h.Stages, 0
	// skipsAfter holds the latest measure of the model that each stage left.
	skipsAfter := map[int]*runlog.Event{0: h.StartSkips}
	for _, s := range stages {
		c := curve{Label: strconv.Itoa(s.Begin.Stage), Stage: s.Begin.Stage, Discarded: s.Discarded, From: total}
		if len(s.Iterations) > 0 {
			c.From = s.Iterations[0].Total - s.Iterations[0].Iteration
		}
		c.To = c.From + s.Latest().Iteration
		first := math.NaN()
		for _, e := range record.Thin(append([]runlog.Event{s.Begin}, s.Iterations...), mostIterations/min(len(stages), mostStages)) {
			if e.Misfit != nil {
				if math.IsNaN(first) {
					first = cmp.Or(math.Abs(*e.Misfit), 1)
				}
				c.Misfit = c.Misfit.with(c.From+e.Iteration, *e.Misfit/first)
				if e.Penalty != nil {
					c.Objective = c.Objective.with(c.From+e.Iteration, (*e.Misfit+*e.Penalty)/first)
				}
			}
			if e.ModelError != nil {
				c.ModelError = c.ModelError.with(c.From+e.Iteration, 100**e.ModelError)
			}
		}
		for _, e := range record.Thin(s.Holdout, mostHoldouts) {
			c.Holdout = c.Holdout.with(c.From+e.Iteration, e.Correlation)
		}
		if before := skipsAfter[c.Stage-1]; before != nil {
			c.Skipped = c.Skipped.with(c.From, 100*before.Skipped)
		}
		skipsAfter[c.Stage] = s.Skips
		if s.Skips != nil {
			c.Skipped = c.Skipped.with(c.To, 100*s.Skips.Skipped)
		}
		curves, total = append(curves, c), c.To
	}
	return record.Thin(curves, mostStages)
}

// training is the course of the network's losses.
type training struct {
	Loss       line `json:"loss"`
	Validation line `json:"validation"`
}

func trainingOf(steps []runlog.Event) *training {
	var t training
	for _, e := range steps {
		if e.Loss != nil {
			t.Loss = t.Loss.with(e.Step, *e.Loss)
		}
		if e.ValidationLoss != nil {
			t.Validation = t.Validation.with(e.Step, *e.ValidationLoss)
		}
	}
	if len(t.Loss) == 0 {
		return nil
	}
	return &training{record.Thin(t.Loss, mostSteps), record.Thin(t.Validation, mostSteps)}
}

// leftOut lists the traces that were left out for one reason.
type leftOut struct {
	Reason string `json:"reason"`
	Count  int    `json:"count"`
	// Traces holds a channel and a shot for each, or for some if there are many.
	Traces [][2]int32 `json:"traces"`
}

func leftOutTraces(events []runlog.Event) (all []leftOut) {
	byReason := map[string][][2]int32{}
	for _, e := range events {
		for _, channel := range e.Channels {
			byReason[e.Reason] = append(byReason[e.Reason], [2]int32{int32(channel), int32(e.Shot)})
		}
	}
	for _, reason := range record.Thin(slices.Sorted(maps.Keys(byReason)), mostReasons) {
		traces := byReason[reason]
		slices.SortFunc(traces, func(a, b [2]int32) int { return cmp.Or(cmp.Compare(a[1], b[1]), cmp.Compare(a[0], b[0])) })
		traces = slices.Compact(traces) // Each launch logs them anew.
		all = append(all, leftOut{cut(reason, shortText), len(traces), record.Thin(traces, mostLeftOut/min(len(byReason), mostReasons))})
	}
	return all
}
