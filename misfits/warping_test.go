package misfits

import (
	"math"
	"slices"
	"strings"
	"testing"

	"skipless/internal/fault"
	"skipless/internal/gather"
)

var publishedWarp = WarpOptions{Form: "published"}

func init() {
	for label, o := range map[string]DFWIOptions{
		"waveform":           {Objective: "waveform"},
		"standard":           {Objective: "waveform", Guide: "none", Alpha: new(0.9)},
		"given":              {Directions: []DFWIDirection{{Observed: "earlier"}}},
		"published":          {WarpOptions: publishedWarp},
		"published waveform": {Objective: "waveform", WarpOptions: publishedWarp},
	} {
		variants["dfwi/"+label] = variant{"dfwi", Options{DFWI: &o}}
	}
	variants["twe/lambda"] = variant{"twe", Options{TWE: &TWEOptions{Lambda: new(0.1)}}}
	variants["twe/published"] = variant{"twe", Options{TWE: &TWEOptions{WarpOptions: publishedWarp}}}
}

const warpPeriod = 0.2

var (
	warpAxis    = Axis{Interval: 0.02, Samples: 300}
	warpContext = Context{High: 8, Dominant: 1 / warpPeriod, Shot: 7}
)

// wavetrain is a gather of one flat arrival at 3 s plus a shift, both it and the
// width of its envelope in periods.
func wavetrain(traces int, shift, width float64) Gather {
	g := gather.New(warpAxis, traces)
	for i := range traces {
		g.Offsets = append(g.Offsets, 5000+50*float64(i))
		for t := range g.Samples {
			cycles := (g.Time(t)-3)/warpPeriod - shift
			g.Trace(i)[t] = float32(math.Exp(-cycles*cycles/(2*width*width)) * math.Cos(2*math.Pi*cycles))
		}
	}
	return g
}

// shiftFound is the shift, in periods, that a misfit finds at 3 s in the middle trace.
func shiftFound(m Misfit, synthetic, observed Gather) float64 {
	panels := m.Refresh(synthetic, observed, warpContext).(Inspector).Inspect(synthetic)
	shifts := panels[slices.IndexFunc(panels, func(p Panel) bool { return p.Name == "shift" })].Gather
	return float64(shifts.Trace(shifts.Traces() / 2)[150]) / warpPeriod
}

// The arrival's partner is weak and comes 2.3 cycles early; a stranger of just the
// right amplitude comes 1.6 cycles late. This is the trap that the paper describes.
func TestGuidedWarpingFindsTheShiftThatOnePlainPassMisses(t *testing.T) {
	const truth = -2.3
	synthetic, observed := wavetrain(9, 0, 0.6), wavetrain(9, 1.6, 0.6)
	for i, partner := range wavetrain(9, truth, 0.6).Data {
		observed.Data[i] += 0.4 * partner
	}
	early := DFWIDirection{Observed: "earlier", Shots: &[2]int{5, 9}, Offsets: &[2]float64{4000, 6000}}
	elsewhere, otherSide := early, early
	elsewhere.Shots, otherSide.Offsets = &[2]int{8, 9}, &[2]float64{-6000, -4000}
	for _, c := range []struct {
		name    string
		options DFWIOptions
		want    float64
	}{
		{"one plain pass", DFWIOptions{WarpOptions: publishedWarp}, 1.6},
		{"given guide", DFWIOptions{Directions: []DFWIDirection{early}, WarpOptions: publishedWarp}, truth},
		{"guide for other shots and offsets", DFWIOptions{Directions: []DFWIDirection{elsewhere, otherSide}, Passes: new(1), WarpOptions: publishedWarp}, 1.6},
		{"estimated guide", DFWIOptions{}, truth},
	} {
		if got := shiftFound(mustNew(t, "dfwi", Options{DFWI: &c.options}), synthetic, observed); math.Abs(got-c.want) > 0.05 {
			t.Errorf("%s: the shift is %.2f cycles, want %g", c.name, got, c.want)
		}
	}
}

func TestShiftLimitsFollowOffset(t *testing.T) {
	for from, want := range map[float64]float64{4000: 1.1, 6000: 0.1} {
		m := mustNew(t, "dfwi", Options{DFWI: &DFWIOptions{WarpOptions: WarpOptions{Limits: [][2]float64{{0, 0.05}, {from, 0.5}}}}})
		if got := shiftFound(m, wavetrain(9, 0, 2), wavetrain(9, 1.1, 2)); math.Abs(got-want) > 0.05 {
			t.Errorf("with the wide limit from %g m, the shift at 5200 m is %.2f cycles, want %g", from, got, want)
		}
	}
}

func TestBridgeDataLieWithinHalfACycle(t *testing.T) {
	synthetic, observed := wavetrain(3, 0, 0.6), wavetrain(3, 2.4, 0.6)
	for want, alpha := range map[float64]*float64{0.2: nil, 0.6: new(0.75)} {
		m := mustNew(t, "dfwi", Options{DFWI: &DFWIOptions{Objective: "waveform", Alpha: alpha, WarpOptions: publishedWarp}})
		bridge := m.Refresh(synthetic, observed, warpContext).(Inspector).Inspect(synthetic)[0].Gather.Trace(1)
		if got := (warpAxis.Time(slices.Index(bridge, slices.Max(bridge))) - 3) / warpPeriod; math.Abs(got-want) > 0.06 {
			t.Errorf("the bridge is %.2f cycles from the synthetic, want %g", got, want)
		}
	}
}

func TestTWEIsLeastSquaresAtLargeLambda(t *testing.T) {
	m := mustNew(t, "twe", Options{TWE: &TWEOptions{Lambda: new(1e9), WarpOptions: publishedWarp}})
	observed := twoEvents(harnessAxis, 19, 1)
	for _, slowness := range []float64{0.7, 1.01, 1.1, 1.3} {
		synthetic := twoEvents(harnessAxis, 19, slowness)
		got, adjoint := evaluateAt(t, m, synthetic, observed)
		want, residual := evaluateAt(t, leastSquares{}, synthetic, observed)
		if math.Abs(got-want) > 1e-5*want || !slices.Equal(adjoint, residual) {
			t.Errorf("slowness %g: %g against least squares' %g, or another adjoint source", slowness, got, want)
		}
	}
}

// shiftCurve is a misfit over shifts of ±3 cycles, in tenths, and its count of minima.
func shiftCurve(m Misfit) (values []float64, minima int) {
	for tenths := -30; tenths <= 30; tenths++ {
		synthetic := wavetrain(3, float64(tenths)/10, 0.8)
		values = append(values, m.Refresh(synthetic, wavetrain(3, 0, 0.8), warpContext).Evaluate(synthetic, nil))
	}
	for i, value := range values {
		if value <= values[max(i-1, 0)] && value <= values[min(i+1, len(values)-1)] {
			minima++
		}
	}
	return values, minima
}

// Figure 1 of Huang et al.
func TestTWEIsAParabolaAtSmallLambda(t *testing.T) {
	if _, minima := shiftCurve(leastSquares{}); minima < 5 {
		t.Errorf("least squares has only %d minima", minima)
	}
	values, minima := shiftCurve(mustNew(t, "twe", Options{TWE: &TWEOptions{Lambda: new(1e-3), WarpOptions: publishedWarp}}))
	if minima != 1 {
		t.Errorf("%d minima in %.3g", minima, values)
	}
	for i, value := range values {
		if want := math.Pow(float64(i-30)/30, 2); math.Abs(value/values[0]-want) > 0.05 {
			t.Errorf("at %.1f cycles: %.3f of the value at 3, want %.3f", float64(i-30)/10, value/values[0], want)
		}
	}
}

func TestWarpingDefaultsHaveOneMinimumOverThreeCycles(t *testing.T) {
	for _, name := range []string{"dfwi", "twe"} {
		if values, minima := shiftCurve(mustNew(t, name, Options{})); minima != 1 {
			t.Errorf("%s has %d minima in %.3g", name, minima, values)
		}
	}
}

func TestEveryWarpingVariantPullsTheRightWayFromCyclesOff(t *testing.T) {
	for label, v := range variants {
		if v.misfit != "dfwi" && v.misfit != "twe" || label == "twe/lambda" {
			continue
		}
		for _, shift := range []float64{0.7, 1, 1.8, 2.5} {
			synthetic, later := wavetrain(3, shift, 0.8), wavetrain(3, shift+0.01, 0.8)
			objective := mustNew(t, v.misfit, v.options).Refresh(synthetic, wavetrain(3, 0, 0.8), warpContext)
			if objective.Evaluate(later, nil) <= objective.Evaluate(synthetic, nil) {
				t.Errorf("%s, %g cycles late: coming later still lowers the misfit", label, shift)
			}
		}
	}
}

func TestBadWarpSettingsAreRefused(t *testing.T) {
	earlier := []DFWIDirection{{Observed: "earlier"}}
	for want, o := range map[string]DFWIOptions{
		"dfwi.objective":        {Objective: "phase"},
		"dfwi.guide":            {Guide: "auto"},
		"dfwi.passes":           {Passes: new(0)},
		"dfwi.strain":           {WarpOptions: WarpOptions{Strain: new(math.NaN())}},
		"alpha has no effect":   {Alpha: new(0.5)},
		"go together":           {Guide: "none", Directions: earlier},
		"does not estimate":     {Guide: "estimated", WarpOptions: publishedWarp},
		`"earlier" or "later"`:  {Directions: []DFWIDirection{{Observed: "up"}}},
		"smaller value first":   {Directions: []DFWIDirection{{Observed: "later", Shots: &[2]int{9, 1}}}},
		"rising from 0":         {WarpOptions: WarpOptions{Limits: [][2]float64{{100, 0.1}}}},
		"on the published form": {WarpOptions: WarpOptions{Form: "published", Window: new(1.0)}},
	} {
		if _, err := New("dfwi", Options{DFWI: &o}); !fault.IsInput(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("want an input error with %q, got %v", want, err)
		}
	}
	if _, err := New("twe", Options{TWE: &TWEOptions{Lambda: new(0.0)}}); !fault.IsInput(err) {
		t.Errorf("lambda = 0 gave %v", err)
	}
}
