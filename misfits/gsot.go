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

type gsot struct {
	shift    float64
	observed balanced
}

func (gsot) Traits() Traits { return Traits{Exact: true} }

func (g gsot) Refresh(_, observed Gather, c Context) Objective {
	g.observed = balance(observed)
	if g.shift == 0 {
		g.shift = 6 * c.period(observed.Axis)
	}
	return g
}

// pair solves the assignment for each trace that has an observed signal.
func (g gsot) pair(u balanced, use func(trace int, solved *assignment)) {
	if len(u.Data) == 0 {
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

// assignment pairs the samples of two traces at the least total cost, by shortest
// augmenting paths (Jonker and Volgenant 1987), among pairs at most band apart.
// Unlike an auction it is exact, which a line search needs.
type assignment struct {
	rows, columns   []float32
	band            int
	step            float64 // the amplitude that costs as much as a move of one sample
	columnOf, rowOf []int   // -1 where unpaired
	price           []float64

	distance []float64 // from the row being paired; +Inf between searches
	pending  []float64 // the same, but +Inf once settled
	previous []int
	settled  []int
}

func newAssignment(samples, band int) *assignment {
	return &assignment{
		band: band, columnOf: make([]int, samples), rowOf: make([]int, samples), price: make([]float64, samples),
		distance: slices.Repeat([]float64{math.Inf(1)}, samples), pending: slices.Repeat([]float64{math.Inf(1)}, samples),
		previous: make([]int, samples),
	}
}

func (a *assignment) cost(row, column int) float64 {
	across, along := float64(a.rows[row])-float64(a.columns[column]), float64(row-column)*a.step
	return across*across + along*along
}

func (a *assignment) solve(rows, columns []float32, step float64) {
	a.rows, a.columns, a.step = rows, columns, step
	clear(a.price)
	for i := range rows {
		a.columnOf[i], a.rowOf[i] = -1, -1
		// Staying put is this row's best where any move costs more. The negation also
		// keeps a sample that is not a number out of the search.
		if !(a.cost(i, i) > step*step) {
			a.columnOf[i], a.rowOf[i] = i, i
		}
	}
	for i := range rows {
		if a.columnOf[i] < 0 {
			a.augment(i)
		}
	}
}

// augment pairs one more row, along the cheapest chain of exchanges that ends in a free column.
func (a *assignment) augment(start int) {
	low, high := start, start+1 // the columns reached so far
	row, column, base := start, start, 0.0
	a.settled = a.settled[:0]
	for {
		first, last := max(row-a.band, 0), min(row+a.band+1, len(a.columns))
		low, high = min(low, first), max(high, last)
		for j := first; j < last; j++ {
			if d := base + a.cost(row, j) - a.price[j]; d < a.distance[j] {
				a.distance[j], a.pending[j], a.previous[j] = d, d, row
			}
		}
		nearest := math.Inf(1)
		for j, d := range a.pending[low:high] {
			if d < nearest {
				nearest, column = d, low+j
			}
		}
		if row = a.rowOf[column]; row < 0 {
			break
		}
		// Rounding must not reopen a settled column, so its distance becomes -Inf, and
		// its price takes the true one at once.
		base = nearest - a.cost(row, column) + a.price[column]
		a.price[column] += nearest
		a.distance[column], a.pending[column] = math.Inf(-1), math.Inf(1)
		a.settled = append(a.settled, column)
	}
	for _, j := range a.settled {
		a.price[j] -= a.distance[column]
	}
	for row != start {
		row = a.previous[column]
		a.rowOf[column] = row
		column, a.columnOf[row] = a.columnOf[row], column
	}
	for j := low; j < high; j++ {
		a.distance[j], a.pending[j] = math.Inf(1), math.Inf(1)
	}
}
