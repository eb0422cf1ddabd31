package misfits

import (
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"

	"skipless/internal/gather"
)

// variant is a misfit with settings other than its defaults.
type variant struct {
	misfit  string
	options Options
}

// variants are checked beside every registered misfit's defaults. A method's
// test file adds its own from init, under a label such as "cafwi/published".
var variants = map[string]variant{}

var (
	harnessAxis    = Axis{Start: -0.1, Interval: 0.01, Samples: 203}
	harnessContext = Context{Low: 3, High: 12, Dominant: 6, Seed: 1}
)

func mustNew(t testing.TB, name string, options Options) Misfit {
	t.Helper()
	m, err := New(name, options)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func forEveryMisfit(t *testing.T, check func(*testing.T, Misfit)) {
	all := maps.Clone(variants)
	for _, name := range Names() {
		all[name] = variant{misfit: name}
	}
	for _, label := range slices.Sorted(maps.Keys(all)) {
		t.Run(label, func(t *testing.T) { check(t, mustNew(t, all[label].misfit, all[label].options)) })
	}
}

// addRicker adds a Ricker wavelet, centred at a time, to trace i.
func addRicker(g Gather, i int, peak, centre, amplitude float64) {
	for k := range g.Samples {
		x := math.Pi * peak * (g.Time(k) - centre)
		if x*x < 40 {
			g.Trace(i)[k] += float32(amplitude * (1 - 2*x*x) * math.Exp(-x*x))
		}
	}
}

// twoEvents is a gather of two dipping events whose times are stretched by slowness.
func twoEvents(axis Axis, traces int, slowness float64) Gather {
	g := gather.New(axis, traces)
	g.Offsets = make([]float64, traces)
	for i := range traces {
		g.Offsets[i] = 100 + 50*float64(i)
		addRicker(g, i, 6, slowness*(0.3+g.Offsets[i]/2500), 1/math.Sqrt(float64(i+1)))
		addRicker(g, i, 6, slowness*math.Hypot(1.2, g.Offsets[i]/2000), -0.3)
	}
	return g
}

func scaledBy(g Gather, factor float32) Gather {
	g = g.Clone()
	for i := range g.Data {
		g.Data[i] *= factor
	}
	return g
}

// evaluateAt refreshes and evaluates at one gather, into a buffer full of NaN,
// and fails on any result that is not finite.
func evaluateAt(t *testing.T, m Misfit, synthetic, observed Gather) (float64, []float32) {
	t.Helper()
	adjoint := slices.Repeat([]float32{float32(math.NaN())}, len(synthetic.Data))
	value := m.Refresh(synthetic, observed, harnessContext).Evaluate(synthetic, adjoint)
	if math.IsNaN(value) || math.IsInf(value, 0) || value < 0 {
		t.Fatalf("the value is %g", value)
	}
	if norm := normOf(adjoint); math.IsNaN(norm) || math.IsInf(norm, 0) {
		t.Fatalf("the adjoint source has norm %g", norm)
	}
	return value, adjoint
}

func normOf(samples []float32) float64 {
	var sum float64
	for _, sample := range samples {
		sum += float64(sample) * float64(sample)
	}
	return math.Sqrt(sum)
}

// derivativeError compares the adjoint source at a gather with central
// differences along a few directions, relative to the largest slope among them.
func derivativeError(objective Objective, at Gather) float64 {
	adjoint := make([]float32, len(at.Data))
	objective.Evaluate(at, adjoint)
	random := rand.New(rand.NewPCG(1, 2))
	var worst, steepest float64
	for range 6 {
		direction := gather.New(at.Axis, at.Traces())
		for i := range at.Traces() {
			for range 12 {
				addRicker(direction, i, 4+6*random.Float64(), at.Time(random.IntN(at.Samples)), random.NormFloat64())
			}
		}
		step := float32(1e-4 * normOf(at.Data) / normOf(direction.Data))
		ahead, behind := at.Clone(), at.Clone()
		var predicted float64
		for i, d := range direction.Data {
			ahead.Data[i] += step * d
			behind.Data[i] -= step * d
			predicted += float64(adjoint[i]) * (float64(ahead.Data[i]) - float64(behind.Data[i]))
		}
		measured := objective.Evaluate(ahead, nil) - objective.Evaluate(behind, nil)
		worst, steepest = max(worst, math.Abs(measured-predicted)), max(steepest, math.Abs(measured))
	}
	return worst / steepest
}

func TestExactAdjointSourcesMatchFiniteDifferences(t *testing.T) {
	forEveryMisfit(t, func(t *testing.T, m Misfit) {
		if !m.Traits().Exact {
			t.Skip("does not claim to be exact")
		}
		observed := twoEvents(harnessAxis, 19, 1)
		for _, slowness := range []float64{1.02, 1.15} {
			objective := m.Refresh(twoEvents(harnessAxis, 19, slowness), observed, harnessContext)
			// A line search evaluates away from the model of the refresh.
			for _, moved := range []float64{0, -0.005} {
				if e := derivativeError(objective, twoEvents(harnessAxis, 19, slowness+moved)); !(e < 5e-3) {
					t.Errorf("slowness %g%+g: relative error %.2g", slowness, moved, e)
				}
			}
		}
	})
}

func TestPerfectFitGivesZero(t *testing.T) {
	forEveryMisfit(t, func(t *testing.T, m Misfit) {
		observed := twoEvents(harnessAxis, 19, 1)
		wrong, push := evaluateAt(t, m, twoEvents(harnessAxis, 19, 1.05), observed)
		value, adjoint := evaluateAt(t, m, observed.Clone(), observed)
		if !(value < 1e-5*wrong) || !(normOf(adjoint) < 1e-3*normOf(push)) {
			t.Errorf("value %g and adjoint norm %g, against %g and %g for a wrong model", value, normOf(adjoint), wrong, normOf(push))
		}
	})
}

func TestAdjointSourcePointsAwayFromANearbyFit(t *testing.T) {
	forEveryMisfit(t, func(t *testing.T, m Misfit) {
		observed, synthetic := twoEvents(harnessAxis, 19, 1), twoEvents(harnessAxis, 19, 1.02)
		_, adjoint := evaluateAt(t, m, synthetic, observed)
		later := twoEvents(harnessAxis, 19, 1.021)
		var slope float64
		for i, a := range adjoint {
			slope += float64(a) * float64(later.Data[i]-synthetic.Data[i])
		}
		if !(slope > 0) {
			t.Errorf("delaying late arrivals further has slope %g", slope)
		}
	})
}

func TestEmptyAndTinyGathers(t *testing.T) {
	forEveryMisfit(t, func(t *testing.T, m Misfit) {
		for _, samples := range []int{0, 1, 2, 5, 40} {
			for _, traces := range []int{0, 1, 2} {
				axis := Axis{Start: 0.3, Interval: 0.01, Samples: samples}
				value, _ := evaluateAt(t, m, twoEvents(axis, traces, 1.05), twoEvents(axis, traces, 1))
				if samples*traces == 0 && value != 0 {
					t.Errorf("%d traces of %d samples have misfit %g", traces, samples, value)
				}
			}
		}
	})
}

func TestSilentTracesDoNotBlowUp(t *testing.T) {
	forEveryMisfit(t, func(t *testing.T, m Misfit) {
		observed, synthetic := twoEvents(harnessAxis, 19, 1), twoEvents(harnessAxis, 19, 1.05)
		_, usual := evaluateAt(t, m, synthetic, observed)
		evaluateAt(t, m, scaledBy(synthetic, 0), observed)
		evaluateAt(t, m, synthetic, scaledBy(observed, 0))
		if value, _ := evaluateAt(t, m, scaledBy(synthetic, 0), scaledBy(observed, 0)); value != 0 {
			t.Errorf("two silent gathers have misfit %g", value)
		}
		clear(observed.Trace(2))
		clear(synthetic.Trace(5))
		clear(observed.Trace(7))
		clear(synthetic.Trace(7))
		for k := range synthetic.Samples {
			synthetic.Trace(11)[k] *= 1e-12 // a window that the arrival has not reached
		}
		if _, adjoint := evaluateAt(t, m, synthetic, observed); normOf(adjoint) > 1e4*normOf(usual) {
			t.Errorf("the adjoint source grew from %g to %g", normOf(usual), normOf(adjoint))
		}
	})
}

// The unit of the data must not matter: the value may only scale by a power of
// it, and the adjoint source must keep its direction.
func TestExtremeAmplitudes(t *testing.T) {
	forEveryMisfit(t, func(t *testing.T, m Misfit) {
		observed, synthetic := twoEvents(harnessAxis, 19, 1), twoEvents(harnessAxis, 19, 1.05)
		usual, direction := evaluateAt(t, m, synthetic, observed)
		for _, factor := range []float32{0x1p-70, 0x1p70} {
			value, adjoint := evaluateAt(t, m, scaledBy(synthetic, factor), scaledBy(observed, factor))
			power := math.Log(value/usual) / math.Log(float64(factor))
			if !(math.Abs(power-math.Round(power)) < 1e-4) {
				t.Errorf("times %g: the value went from %g to %g", factor, usual, value)
			}
			_, product := energyAndProduct(adjoint, direction)
			if cosine := product / normOf(adjoint) / normOf(direction); !(cosine > 0.999) {
				t.Errorf("times %g: the adjoint source turned, cosine %g", factor, cosine)
			}
		}
	})
}

func TestRefreshAndEvaluateArePure(t *testing.T) {
	forEveryMisfit(t, func(t *testing.T, m Misfit) {
		observed, synthetic := twoEvents(harnessAxis, 19, 1), twoEvents(harnessAxis, 19, 1.1)
		want, wantAdjoint := evaluateAt(t, m, synthetic, observed)
		var group sync.WaitGroup
		for range 3 {
			group.Go(func() {
				buffer := synthetic.Clone()
				objective := m.Refresh(buffer, observed, harnessContext)
				clear(buffer.Data) // the solver reuses its traces
				adjoint := make([]float32, len(wantAdjoint))
				objective.Evaluate(observed, adjoint)
				if objective.Evaluate(synthetic, nil) != want || objective.Evaluate(synthetic, adjoint) != want || !slices.Equal(adjoint, wantAdjoint) {
					t.Error("the same arguments gave another result")
				}
			})
		}
		group.Wait()
		if !slices.Equal(observed.Data, twoEvents(harnessAxis, 19, 1).Data) || !slices.Equal(synthetic.Data, twoEvents(harnessAxis, 19, 1.1).Data) {
			t.Error("an argument was changed")
		}
		if !m.Traits().Refreshed && m.Refresh(observed, observed, harnessContext).Evaluate(synthetic, nil) != want {
			t.Error("Refresh depends on the synthetic gather, and Traits denies it")
		}
	})
}

func TestOffsetsAreOptionalUnlessDeclared(t *testing.T) {
	forEveryMisfit(t, func(t *testing.T, m Misfit) {
		if m.Traits().Neighbours {
			t.Skip("needs offsets")
		}
		observed, synthetic := twoEvents(harnessAxis, 19, 1), twoEvents(harnessAxis, 19, 1.1)
		observed.Offsets, synthetic.Offsets = nil, nil
		if value, _ := evaluateAt(t, m, synthetic, observed); value == 0 {
			t.Error("an encoded shot has no misfit")
		}
	})
}

func TestPanelsAreNamedAndFinite(t *testing.T) {
	forEveryMisfit(t, func(t *testing.T, m Misfit) {
		observed, synthetic := twoEvents(harnessAxis, 19, 1), twoEvents(harnessAxis, 19, 1.1)
		inspector, ok := m.Refresh(synthetic, observed, harnessContext).(Inspector)
		if !ok {
			t.Skip("has no inner state")
		}
		for _, panel := range inspector.Inspect(synthetic) {
			if norm := normOf(panel.Gather.Data); panel.Name == "" || panel.Gather.Traces() == 0 || math.IsNaN(norm) || math.IsInf(norm, 0) {
				t.Errorf("panel %q has %d traces and norm %g", panel.Name, panel.Gather.Traces(), norm)
			}
		}
	})
}
