package jobs

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"skipless/internal/dsp"
	"skipless/internal/gather"
	"skipless/internal/process"
	"skipless/internal/rundir/runlog"
	"skipless/internal/survey"
)

// shotScore is how well a held-out shot is predicted.
type shotScore struct {
	Shot, Traces int
	Total        float64 // of the traces' correlations
}

// scoreHoldout logs the mean correlation, within the stage's windows, between
// the traces of the held-out shots and the model's. Nothing depends on it.
func (r *inversion) scoreHoldout(ctx context.Context, d *descent) error {
	if len(r.plan.heldOut) == 0 {
		return nil
	}
	e, tasks := d.evaluator, r.share(d.stage.singly(r.plan.heldOut))
	scores := make([]shotScore, len(tasks))
	err := e.simulate(ctx, tasks, d.velocity, func(i int, x experiment, recorded []float32) error {
		synthetic, _ := x.Apply(recorded, e.round.filter)
		scores[i] = shotScore{Shot: r.plan.survey.Shots[tasks[i].shots[0]].ID, Traces: synthetic.Traces()}
		for trace := range synthetic.Traces() {
			scores[i].Total += dsp.Correlation(synthetic.Trace(trace), x.Observed.Trace(trace))
		}
		return nil
	})
	if err == nil {
		scores, err = fromAll(r.Session, slices.DeleteFunc(scores, func(s shotScore) bool { return s.Traces == 0 }))
	}
	if err != nil || len(scores) == 0 {
		return err
	}
	slices.SortFunc(scores, func(a, b shotScore) int { return cmp.Compare(a.Shot, b.Shot) })
	var all shotScore
	var shots []int
	var each []float64
	for _, s := range scores {
		all.Total, all.Traces = all.Total+s.Total, all.Traces+s.Traces
		shots, each = append(shots, s.Shot), append(each, s.Total/float64(s.Traces))
	}
	mean := all.Total / float64(all.Traces)
	r.log.Info("holdout").Int("stage", d.Stage).Int("iteration", d.Iteration).Float64("correlation", mean).Ints("shots", shots).Floats64("by_shot", each).
		Msgf("  held-out shots: mean correlation %.3f", mean)
	return nil
}

// shotWavelet is the source estimated for the survey's shot of that index.
type shotWavelet struct {
	Shot    int
	Wavelet gather.Gather
}

// writeWavelets estimates the source in the present model and writes it: one
// trace for the survey, or one a shot, held-out ones too.
func (r *inversion) writeWavelets(ctx context.Context, d *descent) error {
	p, st, e := r.plan, d.stage, d.evaluator
	if st.estimate == process.Known {
		return nil
	}
	estimated := func(shot int, filter *process.SourceFilter) shotWavelet {
		return shotWavelet{Shot: shot, Wavelet: st.chain.EstimatedWavelet(p.wavelet(shot), filter, p.recorded.Interval)}
	}
	var found []shotWavelet
	rows := len(p.survey.Shots)
	if st.estimate == process.Survey {
		filter, err := e.estimateSource(ctx, r.share(st.singly(p.active)), d.velocity)
		if err != nil {
			return err
		}
		rows = max(p.wavelets.Traces(), 1)
		for shot := range rows {
			found = append(found, estimated(shot, filter))
		}
	} else {
		tasks := r.share(st.singly(slices.Concat(p.active, p.heldOut)))
		found = make([]shotWavelet, len(tasks))
		err := e.simulate(ctx, tasks, d.velocity, func(i int, x experiment, recorded []float32) error {
			found[i] = estimated(tasks[i].shots[0], st.chain.SourceFilter(x.SourceSums(recorded)))
			return nil
		})
		if err == nil {
			found, err = fromAll(r.Session, slices.DeleteFunc(found, func(w shotWavelet) bool { return w.Wavelet.Data == nil }))
		}
		if err != nil {
			return err
		}
	}
	if !r.Leads() || len(found) == 0 {
		return nil
	}
	// A shot with no trace to fit keeps a row of zeros.
	wavelets, ids := gather.New(found[0].Wavelet.Axis, rows), make([]int, rows)
	for _, w := range found {
		copy(wavelets.Trace(w.Shot), w.Wavelet.Data)
	}
	for shot := range ids {
		ids[shot] = p.survey.Shots[shot].ID
	}
	return survey.WriteWavelets(p.outputFile(waveletsName), wavelets, ids)
}

// lostTrace is a trace that processing left out.
type lostTrace struct {
	Shot int
	process.LeftOut
}

// reportLeftOut logs the traces that any rank has left out since the last call.
func (e *evaluator) reportLeftOut() error {
	var mine []lostTrace
	for shot, traces := range e.observed.leftOut {
		for _, trace := range traces {
			mine = append(mine, lostTrace{Shot: e.plan.survey.Shots[shot].ID, LeftOut: trace})
		}
	}
	all, err := fromAll(e.Session, mine)
	if err != nil {
		return err
	}
	type group struct {
		shot   int
		reason process.Reason
	}
	channels, totals := map[group][]int{}, map[process.Reason]int{}
	for _, trace := range all {
		if !e.plan.reported[trace] {
			e.plan.reported[trace] = true
			key := group{trace.Shot, trace.Reason}
			channels[key] = append(channels[key], trace.Channel)
			totals[trace.Reason]++
		}
	}
	for _, key := range slices.SortedFunc(maps.Keys(channels), func(a, b group) int { return cmp.Or(a.shot-b.shot, cmp.Compare(a.reason, b.reason)) }) {
		slices.Sort(channels[key])
		e.log.Info("left_out").Int("shot", key.shot).Str("reason", string(key.reason)).Ints("channels", channels[key]).Send()
	}
	var counts []string
	for _, reason := range slices.Sorted(maps.Keys(totals)) {
		counts = append(counts, fmt.Sprintf("%d %s", totals[reason], reason))
	}
	if len(counts) > 0 {
		e.log.Warn(runlog.LeftOutWarning + strings.Join(counts, ", ") + `; the log's "left_out" events list them`)
	}
	return nil
}
