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
const (
	mostStages     = 150
	mostIterations = 3000
	mostSteps      = 1000
	mostLost       = 20000
	mostReasons    = 12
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
		for _, e := range record.Pick(append([]runlog.Event{s.Begin}, s.Iterations...), mostIterations/min(len(stages), mostStages)) {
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
		for _, e := range record.Pick(s.Holdout, 4) {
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
	return record.Pick(curves, mostStages)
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
	return &training{record.Pick(t.Loss, mostSteps), record.Pick(t.Validation, mostSteps)}
}

// lost lists the traces that were left out for one reason.
type lost struct {
	Reason string `json:"reason"`
	Count  int    `json:"count"`
	// Traces holds a channel and a shot for each, or for some if there are many.
	Traces [][2]int32 `json:"traces"`
}

func lostTraces(events []runlog.Event) (all []lost) {
	byReason := map[string][][2]int32{}
	for _, e := range events {
		for _, channel := range e.Channels {
			byReason[e.Reason] = append(byReason[e.Reason], [2]int32{int32(channel), int32(e.Shot)})
		}
	}
	for _, reason := range record.Pick(slices.Sorted(maps.Keys(byReason)), mostReasons) {
		traces := byReason[reason]
		slices.SortFunc(traces, func(a, b [2]int32) int { return cmp.Or(cmp.Compare(a[1], b[1]), cmp.Compare(a[0], b[0])) })
		traces = slices.Compact(traces) // Each launch logs them anew.
		all = append(all, lost{cut(reason, shortText), len(traces), record.Pick(traces, mostLost/min(len(byReason), mostReasons))})
	}
	return all
}
