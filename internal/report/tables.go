package report

import (
	"fmt"
	"math"
	"slices"

	"skipless/internal/report/record"
	"skipless/internal/rundir/runlog"
)

// stageTable is the run step by step: its stages, with the recipe's decisions
// between them.
type stageTable struct {
	Rows []stageRow
	// Omitted counts the earliest rows, for which there is no room.
	Omitted                        int
	HasErrors, HasSkipped, HasMiss bool
}

// stageRow is a stage, or else a decision and its reason.
type stageRow struct {
	Decision, Action, Reason string

	Stage                                           int
	About, Grid, Iterations                         string
	Misfit, ModelError, Skipped, Miss, Time, Ending string
	Discarded                                       bool
}

func stageTableOf(f *folder) (t stageTable) {
	decisions := f.history.Decisions
	decideUpTo := func(stages int) {
		for ; len(decisions) > 0 && decisions[0].After <= stages; decisions = decisions[1:] {
			e := decisions[0]
			e.Action = cut(e.Action, shortText)
			t.Rows = append(t.Rows, stageRow{Decision: e.String(), Action: e.Action, Reason: cut(e.Reason, reasonText)})
		}
	}
	for i, s := range f.history.Stages {
		decideUpTo(i)
		row := stageRowOf(f, s)
		t.Rows = append(t.Rows, row)
		t.HasErrors, t.HasSkipped = t.HasErrors || row.ModelError != "", t.HasSkipped || row.Skipped != ""
		t.HasMiss = t.HasMiss || row.Miss != ""
	}
	decideUpTo(math.MaxInt)
	t.Omitted = max(len(t.Rows)-mostStages, 0)
	t.Rows = t.Rows[t.Omitted:]
	return t
}

func stageRowOf(f *folder, s *runlog.Stage) stageRow {
	last := s.Latest()
	row := stageRow{
		Stage: s.Begin.Stage, About: f.about(s), Grid: nodes(s.Begin.Shape), Iterations: fmt.Sprint(last.Iteration),
		Time: duration(s.Seconds), Ending: "not ended", Discarded: s.Discarded,
	}
	if s.Begin.Iterations > 0 {
		row.Iterations += fmt.Sprintf(" of %d", s.Begin.Iterations)
	}
	if last.Misfit != nil {
		row.Misfit = fmt.Sprintf("%.3g", *last.Misfit)
		if s.Begin.Misfit != nil && last.Iteration > 0 {
			row.Misfit = fmt.Sprintf("%.3g → %s", *s.Begin.Misfit, row.Misfit)
		}
	}
	if last.ModelError != nil {
		row.ModelError = percent(*last.ModelError)
	}
	if s.Skips != nil {
		row.Skipped = skipped(s.Skips)
	}
	if s.FirstBreaks != nil {
		row.Miss = miss(s.FirstBreaks)
	}
	if s.End != nil {
		row.Ending = cut(s.End.Reason, reasonText)
	}
	return row
}

// activities are the parts of a stage's time.
var activities = [...]string{"Wave solves", "Processing and misfit", "Reading and checkpoints", "Allreduce", "Optimiser, penalties and travel times", "Before and after the iterations"}

// timeTable is where the time went: a bar for each stage, and totals by activity.
type timeTable struct {
	Bars   []timeBar
	Totals []fact
}

type timeBar struct {
	Name, Time string
	// Widths are in per cent of the longest bar.
	Widths [len(activities)]float32
}

func timeTableOf(history *runlog.History) (t timeTable) {
	var total [len(activities)]float64
	longest, all := 0.0, 0.0
	stages := slices.DeleteFunc(slices.Clone(history.Stages), func(s *runlog.Stage) bool { return s.Seconds <= 0 })
	for _, s := range stages {
		longest, all = max(longest, s.Seconds), all+s.Seconds
	}
	for _, s := range stages {
		bar := timeBar{Name: fmt.Sprintf("Stage %d", s.Begin.Stage), Time: duration(s.Seconds)}
		if s.Discarded {
			bar.Name += ", discarded"
		}
		for a, seconds := range timeSpent(s) {
			total[a] += seconds
			bar.Widths[a] = float32(math.Round(1e4*seconds/longest) / 100)
		}
		t.Bars = append(t.Bars, bar)
	}
	t.Bars = record.Thin(t.Bars, mostLines)
	for a, seconds := range total {
		if all > 0 {
			t.Totals = append(t.Totals, fact{activities[a], fmt.Sprintf("%s, %.0f %%", duration(seconds), 100*seconds/all)})
		}
	}
	return t
}

// timeSpent divides a stage's time on the clock among the activities.
func timeSpent(s *runlog.Stage) (spent [len(activities)]float64) {
	counted, iterating := 0.0, 0.0
	for _, e := range s.Iterations {
		iterating += e.Seconds
		for a, seconds := range [...]float64{e.Solve, e.Compare, e.IO, e.Allreduce} {
			spent[a], counted = spent[a]+max(seconds, 0), counted+max(seconds, 0)
		}
	}
	// The logged times can lag by an iteration, and so spill into the next stage.
	for a := range spent {
		spent[a] *= s.Seconds / max(counted, s.Seconds)
	}
	iterating = min(max(iterating, counted), s.Seconds)
	spent[len(spent)-2], spent[len(spent)-1] = max(iterating-counted, 0), s.Seconds-iterating
	return spent
}
