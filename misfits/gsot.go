package misfits

import (
	"math"
	"slices"

	"skipless/internal/gather"
)

// GSOTOptions sets up graph-space optimal transport (Métivier and others 2019).
// Each trace is a cloud of points (time, amplitude), and the misfit is the least
// sum of squared distances that moves one cloud onto the other. It needs no
// positive signals and keeps the waveform's detail, but it is the dearest misfit.
type GSOTOptions struct {
	// Shift is the time, in seconds, that costs as much as a trace's whole range of
	// amplitude. Arrivals are paired up to about a third of it. The default is six
	// dominant periods; a very small one gives least squares.
	Shift *float64 `toml:"shift,omitempty"`
}

func init() {
	registry["gsot"] = func(o Options) (Misfit, error) {
		check := settings{table: "gsot"}
		m := gsot{shift: check.seconds("shift", valueOr(o.GSOT, GSOTOptions{}).Shift)}
		return m, check.err
	}
}

// gsotShiftPeriods is the default Shift, which pairs arrivals up to two periods apart.
const gsotShiftPeriods = 6

type gsot struct {
	shift    float64
	observed balanced
}

func (gsot) Traits() Traits { return Traits{Exact: true} }

func (g gsot) Refresh(_, observed Gather, c Context) Objective {
	g.observed = balance(observed)
	if g.shift == 0 {
		g.shift = gsotShiftPeriods * c.period(observed.Axis)
	}
	return g
}

// finite reports whether both gathers hold only numbers, without which a search never ends.
func (g gsot) finite(u balanced) bool { return u.floor+g.observed.floor < math.Inf(1) }

// pair solves the assignment for each trace that has an observed signal.
func (g gsot) pair(u balanced, use func(trace int, solved *assignment)) {
	if len(u.Data) == 0 || !g.finite(u) {
		return
	}
	reach := g.shift / u.Interval
	problem := newAssignment(u.Samples, int(min(reach, float64(u.Samples))))
	for i := range u.Traces() {
		if d := g.observed.Trace(i); !g.observed.silent(i) {
			problem.solve(u.Trace(i), d, float64(max(slices.Max(d), 0)-min(slices.Min(d), 0))/reach)
			use(i, problem)
		}
	}
}

// Evaluate needs no derivative of the assignment: it is optimal, so a small
// change of the trace changes the value only through the amplitudes.
func (g gsot) Evaluate(synthetic Gather, adjoint []float32) float64 {
	u := balance(synthetic)
	clear(adjoint)
	if !g.finite(u) {
		return math.NaN()
	}
	var value float64
	g.pair(u, func(i int, solved *assignment) {
		for from, to := range solved.columnOf {
			value += solved.cost(from, to) / 2
			if adjoint != nil {
				adjoint[i*u.Samples+from] = solved.rows[from] - solved.columns[to]
			}
		}
	})
	if adjoint != nil {
		u.backward(adjoint)
	}
	return value
}

func (g gsot) Inspect(synthetic Gather) []Panel {
	moves := gather.New(synthetic.Axis, synthetic.Traces())
	moves.Offsets = g.observed.Offsets
	g.pair(balance(synthetic), func(i int, solved *assignment) {
		for from, to := range solved.columnOf {
			moves.Trace(i)[from] = float32(float64(to-from) * moves.Interval)
		}
	})
	return []Panel{{Name: "Move of each synthetic sample", Unit: "s", Gather: moves}}
}
