package misfits

import (
	"math"
	"slices"
	"testing"

	"skipless/internal/gather"
)

func init() {
	for label, o := range map[string]DCFWIOptions{
		"published": {Form: "published"},
		"absolute":  {Distance: "absolute", Neighbours: new(0), DirectWave: "keep"},
		"extreme":   {Kernels: new(1), Gamma: new(0.0), Neighbours: new(100), Window: new(100.0)},
	} {
		variants["dcfwi/"+label] = variant{"dcfwi", Options{DCFWI: &o}}
	}
}

// The paper's Figures 1 and 4: 20 Hz events that are 1.2 and 0.8 cycles off, and a third with no partner.
func TestDCFWIAlignsTwoSkippedEventsAndSuppressesAThird(t *testing.T) {
	axis := Axis{Interval: 0.002, Samples: 1000}
	observed, synthetic := gather.New(axis, 1), gather.New(axis, 1)
	addRicker(observed, 0, 20, 0.3, 1)
	addRicker(observed, 0, 20, 0.8, 0.7)
	addRicker(synthetic, 0, 20, 0.36, 1)
	addRicker(synthetic, 0, 20, 0.76, 0.7)
	addRicker(synthetic, 0, 20, 1.6, 0.4)
	for _, o := range []DCFWIOptions{{Form: "published"}, {Form: "published", Distance: "euclidean"}} {
		o.Shortest, o.Longest, o.Gamma = new(0.005), new(0.401), new(5.0)
		aligned := panelNamed(t, mustNew(t, "dcfwi", Options{DCFWI: &o}), synthetic, observed, "Aligned synthetic")
		for _, centre := range []float64{0.3, 0.8} {
			got, want := between(aligned, 0, centre-0.15, centre+0.15), between(observed, 0, centre-0.15, centre+0.15)
			if _, product := energyAndProduct(got, want); !(product/normOf(got)/normOf(want) > 0.95) {
				t.Errorf("%s %s: the event at %g s has cosine %.2f", o.Form, o.Distance, centre, product/normOf(got)/normOf(want))
			}
		}
		before := normOf(between(synthetic, 0, 1.1, 1.9)) / normOf(synthetic.Data)
		if after := normOf(between(aligned, 0, 1.1, 1.9)) / normOf(aligned.Data); after > 0.02*before {
			t.Errorf("%s %s: the third event went from %.2g of the trace to %.2g", o.Form, o.Distance, before, after)
		}
	}
}

func TestDCFWIMeasuresAndCorrectsADelayOfSeveralCycles(t *testing.T) {
	m := mustNew(t, "dcfwi", Options{})
	for tenths := -25; tenths <= 25; tenths += 2 {
		cycles := float64(tenths) / 10
		shifts := panelNamed(t, m, pulse(cycles), pulse(0), "Observed time less matched synthetic time")
		if got := -6 * meanOf(between(shifts, 0, 1.9, 2.1)); math.Abs(got-cycles) > 0.07 {
			t.Errorf("%g cycles late: measured %.2f", cycles, got)
		}
		objective := m.Refresh(pulse(cycles), pulse(0), harnessContext)
		// At half a cycle the weight passes through zero.
		if slope := objective.Evaluate(pulse(cycles+0.01), nil) - objective.Evaluate(pulse(cycles-0.01), nil); slope*cycles <= 0 && math.Abs(cycles) != 0.5 {
			t.Errorf("%g cycles late: the slope is %g", cycles, slope)
		}
	}
}

func TestDCFWIValueRisesWithTheDelay(t *testing.T) {
	if got := basin(mustNew(t, "dcfwi", Options{}), 3); got != 3 {
		t.Errorf("it rises for %g cycles", got)
	}
}

// This variant is outside the harness: once aligned, a delay exerts no pull.
func TestPublishedDCFWIWithTheExactAdjointSourceMatchesFiniteDifferences(t *testing.T) {
	m := mustNew(t, "dcfwi", Options{DCFWI: &DCFWIOptions{Form: "published", Adjoint: "exact"}})
	synthetic := twoEvents(harnessAxis, 19, 1.1)
	if e := derivativeError(m.Refresh(synthetic, twoEvents(harnessAxis, 19, 1), harnessContext), synthetic); !(e < 5e-3) || !m.Traits().Exact {
		t.Errorf("relative error %.2g", e)
	}
}

func TestTiesGoToTheSmallerShift(t *testing.T) {
	silent := gather.New(harnessAxis, 3)
	if shifts := (matcher{kernels: [][]float32{{1}}, reach: 20}).shifts(silent, silent); slices.Max(shifts.values) != 0 || slices.Min(shifts.values) != 0 {
		t.Error("silence was matched with other silence")
	}
}
