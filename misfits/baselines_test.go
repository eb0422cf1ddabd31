package misfits

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"skipless/internal/gather"
)

func init() {
	variants["envelope/root"] = variant{"envelope", Options{Envelope: &EnvelopeOptions{Power: new(0.5)}}}
	variants["envelope/square"] = variant{"envelope", Options{Envelope: &EnvelopeOptions{Power: new(2.0)}}}
	variants["gsot/short"] = variant{"gsot", Options{GSOT: &GSOTOptions{Shift: new(0.1)}}}
}

// pulse is one trace that holds a narrow-band arrival of 6 Hz, late by some cycles.
func pulse(cycles float64) Gather {
	g := gather.New(Axis{Interval: 0.01, Samples: 400}, 1)
	for k := range g.Samples {
		phase := 6*(g.Time(k)-2) - cycles
		g.Data[k] = float32(math.Cos(2*math.Pi*phase) * math.Exp(-phase*phase))
	}
	return g
}

func refreshedValue(m Misfit, synthetic, observed Gather) float64 {
	return m.Refresh(synthetic, observed, harnessContext).Evaluate(synthetic, nil)
}

// basin is the delay, in cycles and up to a limit, to which the value keeps rising.
func basin(m Misfit, limit float64) float64 {
	var previous float64
	for tenths := 1.0; tenths <= 10*limit; tenths++ {
		value := refreshedValue(m, pulse(tenths/10), pulse(0))
		if value <= previous {
			return (tenths - 1) / 10
		}
		previous = value
	}
	return limit
}

func TestBasinsOfTheBaselines(t *testing.T) {
	for name, want := range map[string]float64{"l2": 0.5, "correlation": 0.5, "envelope": 3, "awi": 3, "gsot": 3} {
		if got := basin(mustNew(t, name, Options{}), 3); got != want {
			t.Errorf("%s rises for %g cycles, want %g", name, got, want)
		}
	}
}

func TestCorrelationIsOneMinusTheCosine(t *testing.T) {
	axis := Axis{Interval: 1, Samples: 2}
	observed := Gather{Axis: axis, Data: []float32{1, 0, 1, 0, 1, 0, 0, 0}}
	synthetic := Gather{Axis: axis, Data: []float32{3e-9, 4e-9, -7e-9, 0, 0, 2e-9, 1e-9, 1e-9}}
	if got := refreshedValue(mustNew(t, "correlation", Options{}), synthetic, observed); math.Abs(got-(0.4+2+1)) > 1e-4 {
		t.Errorf("got %g, want 0.4 + 2 + 1 and nothing for the dead trace", got)
	}
}

func TestEnvelopeIgnoresPolarity(t *testing.T) {
	if got := refreshedValue(mustNew(t, "envelope", Options{}), scaledBy(pulse(0), -3), pulse(0)); got > 1e-10 {
		t.Errorf("got %g", got)
	}
}

func TestAWIIsHalfTheSquaredDelay(t *testing.T) {
	for _, cycles := range []float64{-4, 0.3, 2.5} {
		want := cycles * cycles / 36 / 2
		if got := refreshedValue(mustNew(t, "awi", Options{}), pulse(cycles), pulse(0)); math.Abs(got/want-1) > 1e-3 {
			t.Errorf("%g cycles: got %g, want %g", cycles, got, want)
		}
	}
}

// The published form is outside the harness because it is not zero at a perfect fit.
func TestPublishedAWIIsTheSpreadOfTheWienerFilter(t *testing.T) {
	m := mustNew(t, "awi", Options{AWI: &AWIOptions{Form: "published"}})
	objective := m.Refresh(pulse(1.3), pulse(0), harnessContext)
	filter := objective.(Inspector).Inspect(pulse(1.3))[0].Gather
	var moment float64
	for k, tap := range filter.Data {
		moment += math.Pow(filter.Time(k)*float64(tap)/normOf(filter.Data), 2)
	}
	if got := objective.Evaluate(pulse(1.3), nil); math.Abs(got/(moment/2)-1) > 1e-3 {
		t.Errorf("got %g, and %g from the filter itself", got, moment/2)
	}
	if e := derivativeError(objective, pulse(1.3)); !(e < 5e-3) {
		t.Errorf("the adjoint source has relative error %.2g", e)
	}
}

// cheapest tries every way to pair the rows from one on with the unused columns.
func cheapest(a *assignment, row int, used uint) float64 {
	if row == len(a.rows) {
		return 0
	}
	best := math.Inf(1)
	for column := range a.columns {
		if used&(1<<column) == 0 && max(row-column, column-row) <= a.band {
			best = min(best, a.cost(row, column)+cheapest(a, row+1, used|1<<column))
		}
	}
	return best
}

func TestAssignmentEqualsExhaustiveSearch(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for range 100 {
		samples := 1 + random.IntN(7)
		a := newAssignment(samples, random.IntN(samples+1))
		for range 3 { // its buffers are reused
			rows, columns := make([]float32, samples), make([]float32, samples)
			for i := range rows {
				rows[i], columns[i] = float32(random.IntN(5)), float32(2+random.NormFloat64())
			}
			a.solve(rows, columns, random.Float64())
			var total float64
			for row, column := range a.columnOf {
				total += a.cost(row, column)
			}
			distinct := len(slices.Compact(slices.Sorted(slices.Values(a.columnOf))))
			if want := cheapest(a, 0, 0); math.Abs(total-want) > 1e-4 || distinct != samples {
				t.Fatalf("pairing %v costs %g, want %g", a.columnOf, total, want)
			}
		}
	}
}
