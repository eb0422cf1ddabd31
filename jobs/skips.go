package jobs

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"math"
	"slices"

	"skipless/internal/inversion/judge/skips"
	"skipless/internal/inversion/recipe"
	"skipless/internal/jobfile"
	"skipless/internal/rundir/durable"
	"skipless/internal/textfile/words"
)

// This file measures cycle skipping, with no true model, at the end of each stage.

// The indicator is measured on at most this many shots, and kept for this many
// traces of each.
const probedShots, probedTraces = 24, 400

// shotShifts holds the traces of one shot that could be compared.
type shotShifts struct {
	Shot    int // the record number
	Offsets []float64
	Traces  []skips.Trace
}

// skipping sums up a model's shifts.
type skipping struct {
	traces  int
	skipped float64 // the share of those
	match   float64 // the mean correlation of their arrivals
	where   string  // which are skipped, in words
}

func skipsName(stage int) string { return fmt.Sprintf("stage-%02d-skips.csv", stage) }

// frequency is the one whose cycles a stage can skip.
func (st *stage) frequency() float64 { return cmp.Or(st.dominant, st.band.High) }

// probe returns the stage in which another's model is judged: single recorded
// shots in the same band and windows, or after predicted lows in the lowest
// recorded band. A gain would only raise the noise to an arrival.
func (p *plan) probe(st *stage) (*stage, error) {
	plain := jobfile.Stage{Band: st.Band, Processing: st.Processing}
	plain.Processing.TimeGain = new(0.0)
	if st.Extrapolated() {
		plain.Band = []float64{0, min(words.ThreeFigures(1.5*p.extrapolation.Cutoff), p.defaultHigh())}
	}
	probe, err := p.newStage(st.number, plain)
	if err == nil {
		probe.forwardOnly, probe.Optimizer, probe.History = true, st.Optimizer, st.History // The history is still held.
	}
	return probe, err
}

// measureSkips compares a model's gathers with the data.
func (s *Session) measureSkips(ctx context.Context, p *plan, probe *stage, velocity []float32) ([]shotShifts, error) {
	e, err := s.newEvaluator(p, probe)
	if err != nil {
		return nil, err
	}
	defer e.close()
	tasks := s.share(probe.singly(spread(p.active, probedShots)))
	if err := e.estimateSurveySource(ctx, tasks, velocity); err != nil {
		return nil, err
	}
	shots := make([]shotShifts, len(tasks))
	err = e.simulate(ctx, tasks, velocity, func(i int, x experiment, recorded []float32) error {
		synthetic, _ := x.Apply(recorded, e.round.filter)
		traces, shot := skips.Compare(synthetic, x.Observed, 1/probe.frequency()), &shots[i]
		for r := 0; r < len(traces); r += 1 + len(traces)/(probedTraces+1) {
			if traces[r].Windows > 0 {
				shot.Shot, shot.Offsets, shot.Traces = x.record, append(shot.Offsets, x.Observed.Offsets[r]), append(shot.Traces, traces[r])
			}
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	shots, err = fromAll(s, slices.DeleteFunc(shots, func(s shotShifts) bool { return s.Traces == nil }))
	// Records may share a number, and the order must not depend on the ranks.
	slices.SortFunc(shots, func(a, b shotShifts) int {
		return cmp.Or(cmp.Compare(a.Shot, b.Shot), cmp.Compare(a.Traces[0].Match, b.Traces[0].Match))
	})
	return shots, err
}

func summariseSkips(shots []shotShifts) (s skipping) {
	var windows int
	var distances []float64
	var records []int
	for _, shot := range shots {
		for i, t := range shot.Traces {
			s.traces, s.match, windows = s.traces+1, s.match+t.Match, windows+t.Windows
			if t.Skipped() {
				distances, records = append(distances, math.Abs(shot.Offsets[i])), append(records, shot.Shot)
			}
		}
	}
	s.match /= float64(max(windows, 1))
	if n := len(distances); n > 0 {
		slices.Sort(distances)
		s.skipped = float64(n) / float64(s.traces)
		s.where = fmt.Sprintf("most at offsets of %.0f to %.0f m in shots %d to %d", distances[n/10], distances[n*9/10], records[n/10], records[n*9/10])
	}
	return s
}

// reviewSkips measures the present model in a stage's terms, and logs and writes
// the result as that of the stage numbered `after`: zero for the start model.
func (r *inversion) reviewSkips(ctx context.Context, st *stage, after int) error {
	probe, err := r.plan.probe(st)
	if err != nil {
		return err
	}
	shots, err := r.measureSkips(ctx, r.plan, probe, r.state.velocity)
	if err != nil {
		return err
	}
	r.skips = summariseSkips(shots)
	if r.Leads() {
		err = durable.Write(r.plan.outputFile(skipsName(after)), func(w io.Writer) error { return writeShifts(w, shots) })
	}
	r.log.Info("skips").Int("stage", after).Float64("skipped", rounded(r.skips.skipped)).Int("traces", r.skips.traces).
		Float64("frequency", rounded(probe.frequency())).Float64("correlation", rounded(r.skips.match)).
		Msgf("  %.0f %% of %d traces have an arrival over half a cycle off at %.3g Hz", 100*r.skips.skipped, r.skips.traces, probe.frequency())
	return err
}

func writeShifts(w io.Writer, shots []shotShifts) error {
	text := []byte("shot,offset,shift\n")
	for _, shot := range shots {
		for i, t := range shot.Traces {
			text = fmt.Appendf(text, "%d,%.6g,%.3f\n", shot.Shot, shot.Offsets[i], t.Shift)
		}
	}
	_, err := w.Write(text)
	return err
}

// doubtSkips warns of a run that ends cycle-skipped.
func (r *inversion) doubtSkips() {
	if s := r.skips; s.skipped > recipe.Tolerated {
		r.log.Warn(fmt.Sprintf("the run ends cycle-skipped: %.0f %% of the traces have an arrival over half a cycle off, %s, so do not trust the model that those waves crossed; report.html maps them",
			100*s.skipped, s.where))
	}
}
