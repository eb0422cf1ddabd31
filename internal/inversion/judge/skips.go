package judge

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"math"
	"slices"

	"skipless/internal/dsp"
	"skipless/internal/model"
	"skipless/internal/objective"
	"skipless/internal/ranks"
	"skipless/internal/setup"
	"skipless/internal/setup/stage"
)

// probedTraces is the most traces of a shot whose shifts are kept: as many as a picture shows.
const probedTraces = 400

// Skips sums up the shifts between a model's arrivals and the data's.
type Skips struct {
	// Frequency is the one whose cycles were counted.
	Frequency float64
	// Traces is how many could be compared, and Skipped the share of those with an
	// arrival over half a cycle off.
	Traces  int
	Skipped float64
	// Where says in words which those are.
	Where string
	// Match is the mean correlation of the arrivals.
	Match float64

	shots []shotShifts
}

// shotShifts holds the traces of one shot that could be compared.
type shotShifts struct {
	Shot    int // the record number
	Offsets []float64
	Traces  []traceShift
}

// MeasureSkips compares a model's gathers with the data, on all ranks. The
// simulator is that of a stage's probe.
func MeasureSkips(ctx context.Context, sim *objective.Simulator, at model.Values) (Skips, error) {
	s := Skips{Frequency: cmp.Or(sim.Stage.Dominant, sim.Stage.Passband.High)}
	tasks := sim.Share(setup.Spread(sim.Stage.Setup.Active, stage.ProbedShots))
	if err := sim.FixSource(ctx, tasks, at); err != nil {
		return s, err
	}
	shots := make([]shotShifts, len(tasks))
	err := sim.Simulate(ctx, tasks, at, func(i int, x objective.Simulated) error {
		traces, shot := compareArrivals(x.Synthetic(), x.Observed, 1/s.Frequency), &shots[i]
		for r := 0; r < len(traces); r += 1 + len(traces)/(probedTraces+1) {
			if traces[r].Windows > 0 {
				shot.Shot, shot.Offsets, shot.Traces = x.Record, append(shot.Offsets, x.Observed.Offsets[r]), append(shot.Traces, traces[r])
			}
		}
		return nil
	})
	if err != nil {
		return s, err
	}
	s.shots, err = ranks.FromAll(sim.Team, slices.DeleteFunc(shots, func(s shotShifts) bool { return s.Traces == nil }))
	// Records may share a number, and the order must not depend on the ranks.
	slices.SortFunc(s.shots, func(a, b shotShifts) int {
		return cmp.Or(cmp.Compare(a.Shot, b.Shot), cmp.Compare(a.Traces[0].Match, b.Traces[0].Match))
	})
	s.summarise()
	return s, err
}

func (s *Skips) summarise() {
	const first, last = 0.1, 0.9 // the quantiles between which most lie
	var windows int
	var distances, records []float64
	for _, shot := range s.shots {
		for i, t := range shot.Traces {
			s.Traces, s.Match, windows = s.Traces+1, s.Match+t.Match, windows+t.Windows
			if t.Skipped() {
				distances, records = append(distances, math.Abs(shot.Offsets[i])), append(records, float64(shot.Shot))
			}
		}
	}
	s.Match /= float64(max(windows, 1))
	if len(distances) > 0 {
		s.Skipped = float64(len(distances)) / float64(s.Traces)
		s.Where = fmt.Sprintf("most at offsets of %.0f to %.0f m in shots %.0f to %.0f",
			dsp.Quantile(distances, first), dsp.Quantile(distances, last), dsp.Quantile(records, first), dsp.Quantile(records, last))
	}
}

// WriteShifts writes each trace's shift as CSV.
func (s *Skips) WriteShifts(w io.Writer) error {
	text := []byte("shot,offset,shift\n")
	for _, shot := range s.shots {
		for i, t := range shot.Traces {
			text = fmt.Appendf(text, "%d,%.6g,%.3f\n", shot.Shot, shot.Offsets[i], t.Shift)
		}
	}
	_, err := w.Write(text)
	return err
}
