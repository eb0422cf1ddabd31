package objective

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"skipless/internal/process"
	"skipless/internal/ranks"
	"skipless/internal/rundir/runlog"
)

// lostTrace is a trace that processing left out.
type lostTrace struct {
	Shot int
	process.LeftOut
}

// LeftOutLog logs each trace that is left out once, however many stages meet it.
type LeftOutLog map[lostTrace]bool

// Update logs the traces that any rank's simulator has left out, and that are new.
func (logged LeftOutLog) Update(sim *Simulator) error {
	var mine []lostTrace
	for shot, traces := range sim.observed.leftOut {
		for _, trace := range traces {
			mine = append(mine, lostTrace{Shot: sim.Stage.Setup.Survey.Shots[shot].ID, LeftOut: trace})
		}
	}
	all, err := ranks.FromAll(sim.Team, mine)
	if err != nil {
		return err
	}
	type group struct {
		shot   int
		reason process.Reason
	}
	channels, totals := map[group][]int{}, map[process.Reason]int{}
	for _, trace := range all {
		if !logged[trace] {
			logged[trace] = true
			key := group{trace.Shot, trace.Reason}
			channels[key] = append(channels[key], trace.Channel)
			totals[trace.Reason]++
		}
	}
	for _, key := range slices.SortedFunc(maps.Keys(channels), func(a, b group) int { return cmp.Or(a.shot-b.shot, cmp.Compare(a.reason, b.reason)) }) {
		slices.Sort(channels[key])
		sim.Team.Log.Info("left_out").Int("shot", key.shot).Str("reason", string(key.reason)).Ints("channels", channels[key]).Send()
	}
	var counts []string
	for _, reason := range slices.Sorted(maps.Keys(totals)) {
		counts = append(counts, fmt.Sprintf("%d %s", totals[reason], reason))
	}
	if len(counts) > 0 {
		sim.Team.Log.Warn(runlog.LeftOutWarning + strings.Join(counts, ", ") + `; the log's "left_out" events list them`)
	}
	return nil
}
