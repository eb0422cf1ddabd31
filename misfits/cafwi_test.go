package misfits

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"skipless/internal/gather"
)

func init() {
	for label, o := range map[string]CAFWIOptions{
		"published": {Form: "published"}, "published-exact": {Form: "published", Adjoint: "exact"},
		"equal": {Kernel: "equal"}, "random": {Kernel: "random", Threshold: new(0.6)}, "hyperbolic": {Kernel: "hyperbolic", Threshold: new(0.6)},
		"extreme": {Kernels: new(32), Longest: new(100.0), Window: new(100.0), Neighbours: new(0), Threshold: new(1.0), DirectWave: "keep"},
	} {
		variants["cafwi/"+label] = variant{"cafwi", Options{CAFWI: &o}}
	}
}

func panelNamed(t *testing.T, m Misfit, synthetic, observed Gather, name string) Gather {
	t.Helper()
	for _, panel := range m.Refresh(synthetic, observed, harnessContext).(Inspector).Inspect(synthetic) {
		if panel.Name == name {
			return panel.Gather
		}
	}
	t.Fatalf("there is no panel %q", name)
	return Gather{}
}

// between returns the samples of trace i from one time up to another.
func between(g Gather, i int, from, to float64) []float32 {
	index := func(time float64) int { return int(math.Round((time - g.Start) / g.Interval)) }
	return g.Trace(i)[index(from):index(to)]
}

func meanOf(samples []float32) (mean float64) {
	for _, sample := range samples {
		mean += float64(sample) / float64(len(samples))
	}
	return mean
}

// sine is so many cycles of 2 Hz from a time on, as in the paper's Figures 4 and 5.
func sine(start, cycles float64) Gather {
	g := gather.New(Axis{Start: 0.005, Interval: 0.01, Samples: 150}, 1)
	for k := range g.Samples {
		if phase := 2 * (g.Time(k) - start); phase > 0 && phase < cycles {
			g.Data[k] = float32(math.Sin(2 * math.Pi * phase))
		}
	}
	return g
}

func publishedCAFWI(t *testing.T, kernels int, longest float64) Misfit {
	return mustNew(t, "cafwi", Options{CAFWI: &CAFWIOptions{Form: "published", Kernels: &kernels, Shortest: new(0.05), Longest: &longest}})
}

func TestCAFWIFlagsASineHalfACycleLate(t *testing.T) {
	mask := panelNamed(t, publishedCAFWI(t, 1, 0.05), sine(0.25, 1), sine(0, 1), "Mask")
	if kept := meanOf(between(mask, 0, 0.25, 0.75)); kept > 0.05 {
		t.Errorf("one short kernel keeps %.2f of the late sine", kept)
	}
}

func TestCAFWINeedsLongKernelsToFlagASineAWholeCycleLate(t *testing.T) {
	mask := panelNamed(t, publishedCAFWI(t, 1, 0.05), sine(0.5, 2), sine(0, 2), "Mask")
	if early, late := meanOf(between(mask, 0, 0.5, 1.25)), meanOf(between(mask, 0, 1.25, 1.5)); early < 0.9 || late > 0.05 {
		t.Errorf("one short kernel keeps %.2f before 1.25 s and %.2f after; the paper has all and nothing", early, late)
	}
	mask = panelNamed(t, publishedCAFWI(t, 10, 1.31), sine(0.5, 2), sine(0, 2), "Mask")
	if kept := meanOf(between(mask, 0, 0.5, 1.5)); kept > 0.1 {
		t.Errorf("ten kernels keep %.2f of the late sine", kept)
	}
}

func TestCAFWIKeepsWhatFitsAndRejectsWhatIsSkipped(t *testing.T) {
	m := mustNew(t, "cafwi", Options{})
	for cycles, want := range map[float64]float64{0: 1, 0.05: 1, -0.05: 1, 0.5: 0, -0.5: 0, 1.5: 0, -1.5: 0} {
		centre := 2 + cycles/6
		if kept := meanOf(between(panelNamed(t, m, pulse(cycles), pulse(0), "Mask"), 0, centre-0.1, centre+0.1)); math.Abs(kept-want) > 0.1 {
			t.Errorf("%g cycles late: the mask is %.2f, want %g", cycles, kept, want)
		}
	}
	// Whole cycles agree in phase, so only the long kernels tell, and less firmly.
	for _, cycles := range []float64{2, -3} {
		centre := 2 + cycles/6
		if kept := meanOf(between(panelNamed(t, m, pulse(cycles), pulse(0), "Mask"), 0, centre-0.1, centre+0.1)); kept > 0.5 {
			t.Errorf("%g cycles late: the mask is %.2f", cycles, kept)
		}
	}
}

func TestNoiseBeforeAnArrivalDoesNotRejectIt(t *testing.T) {
	noisy, random := pulse(0), rand.New(rand.NewPCG(5, 6))
	for k := range noisy.Samples {
		addRicker(noisy, 0, 6, noisy.Time(k), 0.03*random.NormFloat64()) // in the band, as a stage's noise is
	}
	mask := panelNamed(t, mustNew(t, "cafwi", Options{}), pulse(0), noisy, "Mask")
	if kept := meanOf(between(mask, 0, 1.9, 2.1)); kept < 0.7 {
		t.Errorf("the mask is %.2f", kept)
	}
}

func TestPublishedCAFWIAdjointSourceIsEquation23(t *testing.T) {
	m, u, d := publishedCAFWI(t, 10, 1.0), pulse(0.2), pulse(0)
	attenuated := panelNamed(t, m, u, d, "Mask")
	for k := range attenuated.Data {
		attenuated.Data[k] *= u.Data[k]
	}
	energy, product := energyAndProduct(attenuated.Data, d.Data)
	lengths := math.Sqrt(energy) * normOf(d.Data)
	_, adjoint := evaluateAt(t, m, u, d)
	for k, got := range adjoint {
		if want := (product*float64(attenuated.Data[k])/energy - float64(d.Data[k])) / lengths; math.Abs(float64(got)-want) > 1e-4*normOf(adjoint) {
			t.Fatalf("sample %d is %g, want %g", k, got, want)
		}
	}
}

func TestKernelsFollowThePapersEquations(t *testing.T) {
	kernels := func(shape string) [][]float32 {
		return kernelFamily{shape: shape, count: 10, periods: 8.02, alpha: 2}.kernels(Axis{Interval: 0.001, Samples: 2000}, Context{Dominant: 20})
	}
	for w, taps := range kernels("equal") {
		if want := 5 + 44*w; len(taps) != want || slices.Min(taps) != 1 || slices.Max(taps) != 1 {
			t.Errorf("equal kernel %d has %d taps, want %d ones", w, len(taps), want)
		}
	}
	if got := kernels("hyperbolic")[0]; !slices.Equal(got, []float32{-0.5, -1, 0, 1, 0.5}) {
		t.Errorf("the hyperbolic kernel is %v", got)
	}
	if got := kernels("gaussian")[0]; got[2] != 1 || got[0] != float32(math.Exp(-8.0/9)) || got[4] != got[0] {
		t.Errorf("the Gaussian kernel is %v", got)
	}
	if got := kernels("random")[9]; slices.Min(got) < 0 || slices.Max(got) > 1 || math.Abs(meanOf(got)-0.5) > 0.05 {
		t.Errorf("the random kernel runs from %g to %g", slices.Min(got), slices.Max(got))
	}
}
