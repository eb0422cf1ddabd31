package warp

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"skipless/internal/dsp"
	"skipless/internal/gather"
)

const period = 0.2

var axis = gather.Axis{Start: -0.4, Interval: 0.04, Samples: 170}

// spread returns a silent gather with receivers every 50 m between two offsets.
func spread(first, last float64) gather.Gather {
	g := gather.New(axis, int((last-first)/50)+1)
	for i := range g.Traces() {
		g.Offsets = append(g.Offsets, first+50*float64(i))
	}
	return g
}

// withArrival adds a wavelet of some five cycles at a time that depends on distance.
func withArrival(g gather.Gather, amplitude float64, time func(distance float64) float64) gather.Gather {
	g = g.Clone()
	for i, offset := range g.Offsets {
		for t := range g.Samples {
			cycles := (g.Time(t) - time(math.Abs(offset))) / period
			g.Trace(i)[t] += float32(amplitude * math.Exp(-cycles*cycles/2) * math.Cos(2*math.Pi*cycles) / math.Sqrt(1+math.Abs(offset)/10))
		}
	}
	return g
}

func moveout(speed float64) func(float64) float64 {
	return func(distance float64) float64 { return 0.4 + distance/speed }
}

// at reads a field of values on the knots at a time in trace i.
func at(f *Field, values []float32, i int, time float64) float64 {
	return float64(f.Picture(axis, values, 1).Trace(i)[int(math.Round((time-axis.Start)/axis.Interval))])
}

// worstError is the largest error of the shifts along an arrival, in periods.
func worstError(f *Field, offsets []float64, synthetic, observed func(float64) float64) (worst float64) {
	for i, offset := range offsets {
		time := synthetic(math.Abs(offset))
		worst = max(worst, math.Abs(at(f, f.Shifts, i, time)*axis.Interval-(observed(math.Abs(offset))-time))/period)
	}
	return worst
}

func TestShiftsOfSeveralCyclesAreFollowedOutwards(t *testing.T) {
	lines := spread(-3000, 3000)
	for i, along := range lines.Offsets {
		lines.Offsets[i] = math.Copysign(math.Hypot(along, 200), along)
	}
	lines.Offsets, lines.Data = slices.Repeat(lines.Offsets, 2), slices.Repeat(lines.Data, 2)
	gapped := spread(0, 6000)
	gapped.Offsets = slices.Delete(gapped.Offsets, 50, 62)
	gapped.Data = gapped.Data[:len(gapped.Offsets)*axis.Samples]
	for name, empty := range map[string]gather.Gather{
		"split spread": spread(-4000, 6000), "streamer": spread(-6000, -200), "two receiver lines": lines, "a gap": gapped,
	} {
		for _, speed := range []float64{1650, 2550} {
			f := Find(withArrival(empty, 1, moveout(2000)), withArrival(empty, 300, moveout(speed)), Defaults(period))
			if worst := worstError(f, empty.Offsets, moveout(2000), moveout(speed)); worst > 0.25 {
				t.Errorf("%s, %g m/s: a shift is wrong by %.2f periods", name, speed, worst)
			}
		}
	}
}

func TestShiftsResolveAFractionOfASample(t *testing.T) {
	empty, o := spread(0, 3000), Defaults(period)
	for _, samples := range []float64{0, 0.1, -0.3, 0.7} {
		late := func(distance float64) float64 { return moveout(2000)(distance) + samples*axis.Interval }
		f := Find(withArrival(empty, 1, moveout(2000)), withArrival(empty, 1, late), o)
		if worst := worstError(f, empty.Offsets, moveout(2000), late) * f.Period; worst > 0.03 {
			t.Errorf("a shift of %g samples is wrong by %.3f", samples, worst)
		}
	}
}

func TestNoiseDoesNotPassForAnEarlyArrival(t *testing.T) {
	empty := spread(100, 6000)
	observed := withArrival(empty, 1, moveout(1750))
	dsp.AddNoise(observed, 1, dsp.Band{Low: 3, High: 7}, 1, 1)
	o := Defaults(period)
	o.Direct = 0
	f := Find(withArrival(empty, 1, moveout(2000)), observed, o)
	if worst := worstError(f, empty.Offsets, moveout(2000), moveout(1750)); worst > 0.4 {
		t.Errorf("at 0 dB a shift is wrong by %.2f periods", worst)
	}
}

func TestAnArrivalWithNoPartnerHasNoConfidence(t *testing.T) {
	empty, second := spread(0, 2000), func(distance float64) float64 { return 3 + distance/2000 }
	observed, o := withArrival(empty, 1, moveout(2100)), Defaults(period)
	o.Window = 0
	f := Find(withArrival(withArrival(empty, 1, moveout(2000)), 1, second), observed, o)
	matched, alone := at(f, f.Confidence, 20, moveout(2000)(1000)), at(f, f.Confidence, 20, second(1000))
	if matched < 0.85 || alone > 0.05 {
		t.Errorf("confidence is %.2f with a partner and %.2f without", matched, alone)
	}
}

func TestRepeatedPassesGoBeyondTheStrainOfOne(t *testing.T) {
	bumps := func(second float64) gather.Gather {
		g := spread(0, 0)
		for k := range g.Data {
			g.Data[k] = float32(math.Exp(-math.Pow((g.Time(k)-2)/period, 2)) + math.Exp(-math.Pow((g.Time(k)-second)/period, 2)))
		}
		return g
	}
	stretch := func(passes int) float64 {
		f := Find(bumps(3), bumps(3.24), Options{Period: period, Strain: 0.1, StepCost: 1e-3, Passes: passes})
		return (at(f, f.Shifts, 0, 3) - at(f, f.Shifts, 0, 2)) * axis.Interval
	}
	if one, four := stretch(1), stretch(4); one > 0.101 || math.Abs(four-0.24) > 0.025 {
		t.Errorf("of a stretch of 0.24 s in 1 s, one pass finds %.3f and four find %.3f", one, four)
	}
}

func TestDirectFilterKeepsFasterWaves(t *testing.T) {
	empty := spread(-1000, 4000)
	for _, speed := range []float64{1500, 1000} {
		direct, fast := withArrival(empty, 1, moveout(speed)), withArrival(empty, 1, moveout(2.5*speed))
		filter := NewDirectFilter(withArrival(direct, 0.1, moveout(2.5*speed)), direct, period, 0.8)
		kept := func(g gather.Gather) float64 {
			filtered := filter.Apply(g).Trace(70)
			return math.Sqrt(dsp.Dot(filtered, filtered) / dsp.Dot(g.Trace(70), g.Trace(70)))
		}
		if kept(direct) > 0.25 || kept(fast) < 0.9 {
			t.Errorf("%g m/s: %.2f of the direct wave is left, and %.2f of the fast one", speed, kept(direct), kept(fast))
		}
	}
}

func TestADirectWaveThatOnlyOneGatherHoldsIsKept(t *testing.T) {
	empty := spread(-1000, 4000)
	synthetic := withArrival(empty, 1, moveout(1500))
	for name, observed := range map[string]gather.Gather{
		"a wrong top layer": withArrival(empty, 1, moveout(2600)),
		"a free surface":    withArrival(withArrival(empty, 0.2, moveout(1500)), 1, func(x float64) float64 { return 0.4 + math.Hypot(1, x/2000) }),
	} {
		if !slices.Equal(NewDirectFilter(synthetic, observed, period, 1).Apply(synthetic).Data, synthetic.Data) {
			t.Errorf("%s: it is cancelled in one gather and not in the other", name)
		}
	}
}

func TestADeadTraceIsNoPartner(t *testing.T) {
	direct := withArrival(spread(0, 4000), 1, moveout(1500))
	clear(direct.Trace(50))
	filtered := NewDirectFilter(direct, direct, period, 1).Apply(direct)
	for i := 45; i < 60; i++ {
		if left := dsp.Dot(filtered.Trace(i), filtered.Trace(i)); left > 0.01*dsp.Dot(direct.Trace(i), direct.Trace(i)) {
			t.Errorf("trace %d keeps an energy of %g", i, left)
		}
	}
}

// Under a free surface the first arrival is weak, and strong reflections follow it.
func TestAWeakFirstArrivalDoesNotPassForALateOne(t *testing.T) {
	empty := spread(1000, 4000)
	observed := withArrival(withArrival(empty, 0.2, moveout(2000)), 1, func(x float64) float64 { return moveout(2000)(x) + 4*period })
	o := Defaults(period)
	o.Direct = 0
	f := Find(withArrival(empty, 1, moveout(2000)), observed, o)
	if worst := worstError(f, empty.Offsets, moveout(2000), moveout(2000)); worst > 0.25 {
		t.Errorf("a shift is wrong by %.2f periods", worst)
	}
}

func randomSamples(random *rand.Rand, n int) []float32 {
	samples := make([]float32, n)
	for i := range samples {
		samples[i] = float32(random.NormFloat64())
	}
	return samples
}

func TestDirectFilterAdjoint(t *testing.T) {
	random, x := rand.New(rand.NewPCG(1, 1)), withArrival(spread(-2000, 2000), 1, moveout(1500))
	filter, y := NewDirectFilter(x, x, period, 1), x
	x.Data, y.Data = randomSamples(random, len(x.Data)), randomSamples(random, len(x.Data))
	plain, forward := dsp.Dot(x.Data, y.Data), dsp.Dot(filter.Apply(x).Data, y.Data)
	filter.Adjoint(y)
	if backward := dsp.Dot(x.Data, y.Data); math.Abs(forward-backward) > 1e-5*math.Abs(forward-plain) || forward == plain {
		t.Errorf("(Fx, y) = %g but (x, F'y) = %g", forward, backward)
	}
}

func TestResampleMatchesASine(t *testing.T) {
	const frequency = 0.6 * math.Pi
	trace, shifts := make([]float32, 60), randomSamples(rand.New(rand.NewPCG(1, 1)), 30)
	for i := range trace {
		trace[i] = float32(math.Sin(frequency * float64(i)))
	}
	values, slopes := make([]float32, 30), make([]float32, 30)
	resample(values, slopes, trace, 15, shifts)
	for i, shift := range shifts {
		sine, cosine := math.Sincos(frequency * (float64(15+i) + float64(shift)))
		if math.Abs(float64(values[i])-sine) > 0.012 || math.Abs(float64(slopes[i])/frequency-cosine) > 0.03 {
			t.Errorf("sample %d: %g with slope %g, want %g and %g", i, values[i], slopes[i], sine, frequency*cosine)
		}
	}
}

func TestBestPathBeatsEveryOther(t *testing.T) {
	const rows, lags = 4, lagBlock
	v, steps := volume{1, rows, lags, randomSamples(rand.New(rand.NewPCG(2, 2)), rows*lags)}, stepCosts(2, 0.3, lags)
	cost := func(path []int) float64 {
		sum := float64(v.row(0, 0)[path[0]+lags/2])
		for i := 1; i < rows; i++ {
			step := path[i] - path[i-1]
			if step < -2 || step > 2 {
				return math.Inf(1)
			}
			sum += float64(v.row(0, i)[path[i]+lags/2] + steps[step+2])
		}
		return sum
	}
	best := cost(newProgram(rows, lags).bestPath(rows, func(i int) []float32 { return v.row(0, i) }, func(int) []float32 { return steps }))
	for n := range lags * lags * lags * lags {
		if path := []int{n%lags - 8, n/lags%lags - 8, n/lags/lags%lags - 8, n/lags/lags/lags - 8}; cost(path) < best-1e-5 {
			t.Fatalf("%v costs %g, less than the best path's %g", path, cost(path), best)
		}
	}
}

func TestVectorKernelsGiveTheBitsOfPlainGo(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 3))
	for range 100 {
		lags, terms := lagBlock*(1+random.IntN(5)), 1+random.IntN(12)
		start, in, weights := randomSamples(random, lags), randomSamples(random, lags+2*terms), randomSamples(random, terms)
		for name, kernels := range map[string][2]func(out, in, weights []float32){"addSquares": {addSquares, addSquaresGo}, "lower": {lower, lowerGo}} {
			got, want := slices.Clone(start), slices.Clone(start)
			kernels[0](got, in, weights)
			kernels[1](want, in, weights)
			if !slices.Equal(got, want) {
				t.Fatalf("%s differs for %d lags and %d terms", name, lags, terms)
			}
		}
	}
}

// Field geometries repeat, reverse and skip offsets, and settings go to extremes.
func TestAnyGeometryGivesFiniteShifts(t *testing.T) {
	random := rand.New(rand.NewPCG(4, 4))
	for range 200 {
		traces := random.IntN(12)
		u := gather.New(gather.Axis{Start: random.NormFloat64(), Interval: 0.04, Samples: random.IntN(60)}, traces)
		for range u.Traces() {
			u.Offsets = append(u.Offsets, 100*float64(random.IntN(7)-2))
		}
		d, o := u, Defaults(math.Exp(2*random.NormFloat64()-2))
		u.Data, d.Data = randomSamples(random, len(u.Data)), randomSamples(random, len(u.Data))
		clear(u.Data[:random.IntN(len(u.Data)+1)])
		o.Passes, o.Pinned, o.Penalty = 1+random.IntN(3), random.IntN(2) == 0, []float64{0, 1e-6, 1e12}[random.IntN(3)]
		if random.IntN(2) == 0 {
			o.Window, o.Floor, o.Onsets = 0, 0, false
			o.Limit, o.Guide = func(x float64) float64 { return x / 4 }, func(x float64) int { return int(x) }
		}
		f := Find(u, d, o)
		if sum := dsp.Dot(f.Shifts, f.Confidence) + f.Penalty + dsp.Dot(f.Warp(d, f.Shifts).Data, d.Data); math.IsNaN(sum) || math.IsInf(sum, 0) {
			t.Fatalf("%+v on offsets %v gave %g", o, u.Offsets, sum)
		}
	}
}

func BenchmarkFind(b *testing.B) {
	empty := spread(-1500, 8000)
	direct := withArrival(empty, 1, moveout(1500))
	diving := func(speed float64) gather.Gather {
		return withArrival(direct, 0.3, func(distance float64) float64 { return 0.4 + math.Hypot(1, distance/speed) })
	}
	synthetic, observed := diving(2200), diving(2600)
	for b.Loop() {
		Find(synthetic, observed, Defaults(period))
	}
}
