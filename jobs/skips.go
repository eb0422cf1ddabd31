package jobs

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"math"
	"slices"

	"skipless/internal/dsp"
	"skipless/internal/durable"
	"skipless/internal/gather"
	"skipless/internal/jobfile"
	"skipless/internal/warp"
)

// This file measures cycle skipping with no true model.

const (
	// probeWidening is how far above a stage's band its model is tried. Within a
	// narrow band a wrong model fits too, a cycle off; it cannot fit a wider one.
	probeWidening = 1.6
	// The indicator is measured on at most this many shots, and kept for this many
	// traces of each.
	probedShots, probedTraces = 24, 400
)

// shotShifts is how far one shot's observed arrivals lie from the synthetic ones.
type shotShifts struct {
	Shot    int // the record number
	Offsets []float64
	Shifts  []float64 // in periods, positive where the observed arrival is later
	// Traces counts those that were compared, and Correlation sums their correlations.
	Traces      int
	Correlation float64
}

// skips sums up a model's shifts.
type skips struct {
	Skipped     float64 `json:"skipped"` // the share of the measured traces
	Traces      int     `json:"traces"`
	Correlation float64 `json:"correlation"`
	// Where says in words which traces are skipped.
	Where string `json:"where"`
}

func skipsName(stage int) string { return fmt.Sprintf("stage-%02d-skips.csv", stage) }

// probe returns the stage in which another's model is tried.
func (p *plan) probe(st *stage) (*stage, error) {
	high := max(st.band.High, min(threeFigures(probeWidening*st.band.High), p.highest()))
	return p.newStage(st.number, jobfile.Stage{Band: []float64{st.band.Low, high}, Processing: st.Processing})
}

// measureSkips compares a model's gathers with the data, in periods of a stage's
// dominant frequency.
func (s *Session) measureSkips(ctx context.Context, p *plan, st *stage, velocity []float32) ([]shotShifts, error) {
	probe, err := p.probe(st)
	if err != nil {
		return nil, err
	}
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
		shots[i] = shiftsBetween(synthetic, x.Observed, 1/cmp.Or(probe.dominant, probe.band.High), st.frequency())
		shots[i].Shot = x.record
		return nil
	})
	if err == nil {
		shots, err = fromAll(s, slices.DeleteFunc(shots, func(s shotShifts) bool { return s.Traces == 0 }))
	}
	slices.SortStableFunc(shots, func(a, b shotShifts) int { return cmp.Compare(a.Shot, b.Shot) })
	return shots, err
}

// frequency is the one whose cycles a stage can skip.
func (st *stage) frequency() float64 { return cmp.Or(st.dominant, st.band.High) }

func shiftsBetween(synthetic, observed gather.Gather, period, frequency float64) (s shotShifts) {
	field := warp.Find(synthetic, observed, warp.Defaults(period))
	step := 1 + observed.Traces()/(probedTraces+1)
	for trace := 0; trace < observed.Traces(); trace += step {
		s.Traces, s.Correlation = s.Traces+1, s.Correlation+correlation(synthetic.Trace(trace), observed.Trace(trace))
		if shift, found := traceShift(field.Row(field.Shifts, trace), field.Row(field.Confidence, trace)); found {
			s.Offsets, s.Shifts = append(s.Offsets, observed.Offsets[trace]), append(s.Shifts, shift*observed.Interval*frequency)
		}
	}
	return s
}

// correlation is that of two traces at no lag; zero if either is silent.
func correlation(a, b []float32) float64 {
	if energy := dsp.Dot(a, a) * dsp.Dot(b, b); energy > 0 {
		return dsp.Dot(a, b) / math.Sqrt(energy)
	}
	return 0
}

// traceShift is the mean of the shifts along a trace, by their confidence.
func traceShift(shifts, confidence []float32) (shift float64, found bool) {
	const least = 0.5 // of one well-matched period
	var total float64
	for knot, weight := range confidence {
		shift, total = shift+float64(weight*shifts[knot]), total+float64(weight)
	}
	return shift / total, total > least
}

func isSkipped(shift float64) bool { return math.Abs(shift) > 0.5 }

func summariseSkips(shots []shotShifts) (s skips) {
	var compared int
	var distances []float64
	var records []int
	for _, shot := range shots {
		compared, s.Correlation, s.Traces = compared+shot.Traces, s.Correlation+shot.Correlation, s.Traces+len(shot.Shifts)
		for i, shift := range shot.Shifts {
			if isSkipped(shift) {
				distances, records = append(distances, math.Abs(shot.Offsets[i])), append(records, shot.Shot)
			}
		}
	}
	s.Correlation /= float64(max(compared, 1))
	if n := len(distances); n > 0 {
		slices.Sort(distances)
		s.Skipped = float64(n) / float64(s.Traces)
		s.Where = fmt.Sprintf("mostly at offsets of %.0f to %.0f m, in shots %d to %d", distances[n/10], distances[n*9/10], records[n/10], records[n*9/10])
	}
	return s
}

// reviewSkips measures the present model in a stage's terms, and logs and writes
// the result as that of the stage numbered `after`: zero for the start model.
func (r *inversion) reviewSkips(ctx context.Context, st *stage, after int) (skips, error) {
	shots, err := r.measureSkips(ctx, r.plan, st, r.state.velocity)
	if err != nil {
		return skips{}, err
	}
	s := summariseSkips(shots)
	if r.Leads() {
		err = durable.Write(r.plan.outputFile(skipsName(after)), func(w io.Writer) error { return writeShifts(w, shots) })
	}
	r.log.Info("skips").Int("stage", after).Float64("skipped", rounded(s.Skipped)).Int("traces", s.Traces).
		Float64("frequency", rounded(st.frequency())).Float64("correlation", rounded(s.Correlation)).
		Msgf("  %.0f %% of %d traces are over half a cycle off at %.3g Hz", 100*s.Skipped, s.Traces, st.frequency())
	return s, err
}

func writeShifts(w io.Writer, shots []shotShifts) error {
	text := []byte("shot,offset,shift\n")
	for _, shot := range shots {
		for i, shift := range shot.Shifts {
			text = fmt.Appendf(text, "%d,%.6g,%.3f\n", shot.Shot, shot.Offsets[i], shift)
		}
	}
	_, err := w.Write(text)
	return err
}
