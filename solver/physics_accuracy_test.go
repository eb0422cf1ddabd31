package solver

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"skipless/internal/grid"
)

// uniformRock is a shot in the middle of a uniform model at 2000 m/s, with a
// wavelet that peaks at 15 Hz.
func uniformRock(physics string, shape [3]int, values map[string]float64, seconds float64) rockScene {
	g := Grid{Shape: shape, Spacing: [3]float64{10, 10, 10}}
	s := rockScene{model: Properties{}}
	s.config = Config{Grid: g, Order: 8, MinVelocity: 2000, MaxVelocity: 2000, MaxFrequency: 48, Physics: physicsNamed(physics)}
	end := g.End()
	s.shot = Shot{Sources: []Source{{Point{end[0] / 2, end[1] / 2, end[2] / 2}, ricker(15, 0.002)}}, Interval: 0.002, Samples: int(seconds / 0.002)}
	for _, name := range s.properties() {
		s.model[name] = slices.Repeat([]float32{float32(values[name])}, g.Cells())
	}
	s.velocity = slices.Repeat([]float32{2000}, g.Cells())
	s.model[Velocity] = s.velocity
	return s
}

func (s *rockScene) addReceiver(distance float64, direction [3]float64) {
	p := s.shot.Sources[0].Position
	for axis := range p {
		p[axis] += distance * direction[axis]
	}
	s.shot.Receivers = append(s.shot.Receivers, p)
}

func (s rockScene) traces(tb testing.TB) [][]float32 {
	return slices.Collect(slices.Chunk(simulateModel(tb, s.config, s.model, s.shot), s.shot.Samples))
}

func spectrumAt(trace []float32, interval, hertz float64) (sum complex128) {
	for i, value := range trace {
		sum += cmplx.Rect(float64(value), -2*math.Pi*hertz*interval*float64(i))
	}
	return sum
}

// The scalar solver is tested against analytic solutions, and has other layers.
func TestPlainRockGivesTheScalarSolversTraces(t *testing.T) {
	for _, top := range []string{absorbing, flat, hilly} {
		for _, physics := range []string{"density", "density q vti", "tti"} {
			s := newRockScene(physics, [3]int{90, 1, 40}, 8, top)
			s.shot.Samples = 220
			for name, value := range map[string]float32{Density: 2300, Q: 1e7, Epsilon: 0, Delta: 0} {
				fill(s.model[name], value)
			}
			got := simulateModel(t, s.config, s.model, s.shot)
			s.config.Physics = Physics{}
			misfit := relativeError(got, simulate(t, s.config, s.model[Velocity], s.shot))
			t.Logf("%s, %s: %.2f %%", top, physics, 100*misfit)
			if !(misfit < 0.005) {
				t.Errorf("%s, %s: the traces differ by %.2f %%", top, physics, 100*misfit)
			}
		}
	}
}

// With one velocity on both sides, a step in density reflects the same share of a
// wave at every angle, so the reflection is that of an image source.
func TestAStepInDensityReflectsAsAnImageSource(t *testing.T) {
	for _, physics := range []string{"density", "density tti"} {
		s := uniformRock(physics, [3]int{81, 1, 81}, map[string]float64{Density: 1000}, 0.5)
		const step = 555 // midway between two rows
		for i := range 5 {
			s.addReceiver(1, [3]float64{70 * float64(i), 0, -50})
		}
		direct, image := slices.Concat(s.traces(t)...), s
		image.shot.Sources = []Source{{Point{400, 0, 2*step - 400}, s.shot.Sources[0].Wavelet}}
		want := plus(make([]float32, len(direct)), (2200.0-1000)/(2200+1000), slices.Concat(image.traces(t)...))
		s.model[Density] = onGrid(s.config.Grid, func(p Point) float64 { return 1600 + math.Copysign(600, p[grid.Z]-step) })
		misfit := relativeError(plus(slices.Concat(s.traces(t)...), -1, direct), want)
		t.Logf("%s: %.1f %%", physics, 100*misfit)
		if !(misfit < 0.08) { // a step on a grid reflects short waves too strongly
			t.Errorf("%s: the reflection is off by %.1f %%", physics, 100*misfit)
		}
	}
}

func TestQAndDispersionHoldOverTheBand(t *testing.T) {
	// lineSource is the far field of one, with two corrections, at a phase kr.
	lineSource := func(phase complex128) complex128 {
		return cmplx.Exp(-1i*phase) / cmplx.Sqrt(phase) * (1 + 1i/(8*phase) - 9/(128*phase*phase))
	}
	for _, c := range []struct{ q, reference, distance float64 }{{10, 12, 300}, {30, 100, 400}, {150, 2, 400}} {
		s := uniformRock("q", [3]int{85, 1, 21}, map[string]float64{Q: c.q}, 1.2)
		s.config.Physics.MinQ, s.config.Physics.QFrequency = c.q, c.reference
		s.config.MaxVelocity = 5000 // the layers reflect less of a wave that is slow for their bounds
		s.addReceiver(c.distance, [3]float64{1, 0, 0})
		trace := s.traces(t)[0]
		fill(s.model[Q], 1e9)
		lossless := s.traces(t)[0]
		var worstQ, worstVelocity float64
		for _, hertz := range []float64{4, 6, 9, 14, 20, 28, 38} {
			// Newton's method finds the phase that explains the ratio of the two spectra.
			phase := complex(2*math.Pi*hertz*c.distance/2000, 0)
			response := lineSource(phase) * spectrumAt(trace, s.shot.Interval, hertz) / spectrumAt(lossless, s.shot.Interval, hertz)
			for range 20 {
				phase += cmplx.Log(response/lineSource(phase)) / (-1i - 0.5/phase)
			}
			q, velocity := -real(phase*phase)/imag(phase*phase), 2*math.Pi*hertz*c.distance/real(phase)
			worstQ = max(worstQ, math.Abs(q/c.q-1))
			worstVelocity = max(worstVelocity, math.Abs(velocity/(2000*math.Pow(hertz/c.reference, math.Atan(1/c.q)/math.Pi))-1))
		}
		t.Logf("Q %g: within %.1f %%, the velocity within %.2f %%", c.q, 100*worstQ, 100*worstVelocity)
		if !(worstQ < 0.05 && worstVelocity < 0.1/c.q+0.001) {
			t.Errorf("Q %g is off by %.1f %%, and the velocity by %.2f %%", c.q, 100*worstQ, 100*worstVelocity)
		}
	}
}

// groupSlowness is that of the P wave at an angle to the axis, as a multiple of
// the axial slowness: the largest over the plane waves that pass.
func groupSlowness(epsilon, delta, angle float64) (slowness float64) {
	for normal := 0.0; normal < math.Pi; normal += 1e-3 {
		sine, cosine := math.Sincos(normal)
		sum := 1 + 2*epsilon*sine*sine
		squared := (sum + math.Sqrt(sum*sum-8*(epsilon-delta)*sine*sine*cosine*cosine)) / 2
		slowness = max(slowness, math.Cos(normal-angle)/math.Sqrt(squared))
	}
	return slowness
}

// delay is the time by which a trace lags another of nearly its shape, from
// their phases at the wavelet's peak, given a guess within half a period.
func delay(trace, reference []float32, interval, guess float64) float64 {
	const hertz = 15
	turn := spectrumAt(trace, interval, hertz) / spectrumAt(reference, interval, hertz) * cmplx.Rect(1, 2*math.Pi*hertz*guess)
	return guess - cmplx.Phase(turn)/(2*math.Pi*hertz)
}

func TestTiltedRockGivesTheAnalyticTimesAndNoSlowWave(t *testing.T) {
	const epsilon, delta, tilt, azimuth = 0.25, 0.1, 35, 140
	for _, c := range []struct {
		shape             [3]int
		distance, seconds float64
	}{{[3]int{105, 1, 105}, 500, 1.5}, {[3]int{28, 28, 28}, 260, 0.28}} {
		s := uniformRock("tti", c.shape, map[string]float64{Epsilon: epsilon, Delta: delta, Tilt: tilt, Azimuth: azimuth}, c.seconds)
		axis, _, _ := axisOfSymmetry(s.model[Tilt], s.model[Azimuth], 0)
		var times []float64
		for i := range 24 {
			out, down := math.Sincos(float64(i) * math.Pi / 12)
			direction := [3]float64{out, 0, down}
			if s.config.Grid.Is3D() {
				s.shot.Sources[0].Position = Point{5, 5, 5} // an eighth of the wave is enough
				direction = [3]float64{math.Abs(out * math.Cos(float64(i))), math.Abs(out * math.Sin(float64(i))), math.Abs(down)}
			}
			s.addReceiver(c.distance, direction)
			angle := math.Acos(math.Abs(direction[0]*axis[0] + direction[1]*axis[1] + direction[2]*axis[2]))
			times = append(times, c.distance/2000*groupSlowness(epsilon, delta, angle))
		}
		traces := s.traces(t)
		s.config.Physics, s.model = Physics{}, Properties{Velocity: s.velocity}
		isotropic := s.traces(t)
		var worst, slow float64
		for i, trace := range traces {
			passed, lag := min(len(trace), int((times[i]+0.3)/s.shot.Interval)), times[i]-c.distance/2000
			worst = max(worst, math.Abs(delay(trace[:passed], isotropic[i], s.shot.Interval, lag)-lag)/times[i])
			for _, value := range trace[passed:] {
				slow = max(slow, math.Abs(float64(value/slices.Max(trace[:passed]))))
			}
		}
		t.Logf("%v: times within %.3f %%, later waves at most %.2f %% of the first", c.shape, 100*worst, 100*slow)
		if !(worst < 0.003 && slow < 0.015) {
			t.Errorf("%v: a time is off by %.2f %%, and a later wave has %.1f %% of the first", c.shape, 100*worst, 100*slow)
		}
	}
}

// Every property jumps between its bounds from block to block, at the edges too.
func TestTheRoughestRockIsStable(t *testing.T) {
	extremes := map[string][]float64{
		Velocity: {2000}, Density: {500, 3000}, Q: {2, 1e6, 1e6, 1e6}, Epsilon: {-0.2, 0, 0.3, 0.3}, Delta: {-0.3, 0, 0.4}, Tilt: {-45, 0, 45, 90},
	}
	for i, c := range []struct {
		physics, top string
		order, block int
	}{
		{"density", hilly, 10, 1}, {"density q", absorbing, 4, 2}, {"density vti", hilly, 8, 3}, {"tti", absorbing, 4, 5}, {"tti", hilly, 8, 4},
		{"density tti", flat, 10, 1}, {"density tti", absorbing, 8, 7}, {"density tti", hilly, 6, 2},
	} {
		s := uniformRock(c.physics, [3]int{24, 1, 24}, nil, 10)
		s.config.Order, s.config.FreeSurface, s.config.MaxFrequency, s.shot.Interval = c.order, c.top == flat, 20, 0.008
		s.shot.Samples /= 4
		s.shot.Sources[0].Wavelet = ricker(6, s.shot.Interval)
		if p := &s.config.Physics; p.hasDensity() {
			p.MinDensity, p.MaxDensity, p.MinQ = 500, 3000, min(p.MinQ, 2)
		}
		if c.top == hilly {
			s.config.Ground = slopingGround{}
		}
		for k, name := range s.properties() {
			s.model[name] = onGrid(s.config.Grid, func(p Point) float64 {
				block := uint64(int(p[grid.X])/(10*c.block)*100 + int(p[grid.Z])/(10*c.block))
				return extremes[name][rand.New(rand.NewPCG(block, uint64(10*i+k))).IntN(len(extremes[name]))]
			})
		}
		for k := range 16 {
			s.addReceiver(45, [3]float64{float64(k%4) - 1.5, 0, float64(k/4) - 1})
		}
		var first, last float64
		for _, trace := range s.traces(t) {
			quarter := len(trace) / 4
			first, last = first+dot(trace[:quarter], trace[:quarter]), last+dot(trace[3*quarter:], trace[3*quarter:])
		}
		t.Logf("%v: %.1e", c, last/first)
		if !(last < first) {
			t.Errorf("%v: the last quarter of the record has %g times the energy of the first", c, last/first)
		}
	}
}

// The two have different stencils, so any slow wave from the ground would differ.
func TestAnUprightAxisGivesVTIsTracesAlongTheGround(t *testing.T) {
	var traces [2][]float32
	for i, physics := range []string{"vti", "tti"} {
		s := uniformRock(physics, [3]int{90, 1, 40}, map[string]float64{Epsilon: 0.2, Delta: 0.1}, 2)
		s.config.Ground = slopingGround{}
		under := func(x float64) Point { return Point{x, 0, s.config.Ground.Depth(x, 0) + 6} }
		s.shot.Sources[0].Position = under(100)
		for x := 350.0; x < 900; x += 50 {
			s.shot.Receivers = append(s.shot.Receivers, under(x))
		}
		traces[i] = slices.Concat(s.traces(t)...)
	}
	// TTI's axis is shorter beside the ground, which weakens the wave there.
	gain := dot(traces[1], traces[0]) / dot(traces[0], traces[0])
	misfit := relativeError(traces[1], plus(traces[0], gain-1, traces[0]))
	t.Logf("%.1f %% after a gain of %.2f", 100*misfit, gain)
	if !(misfit < 0.08 && math.Abs(gain-1) < 0.3) {
		t.Errorf("the traces differ by %.1f %% after a gain of %.2f", 100*misfit, gain)
	}
}

func TestABandOfOneFrequencyIsAStandardLinearSolid(t *testing.T) {
	const q = 80
	a := newAttenuation(Config{Physics: Physics{QFrequency: 6, QBand: [2]float64{6, 6}}})
	strengths, _ := a.fit(1.0 / q)
	for _, ratio := range []float64{0.5, 1, 2} {
		inPhase, lagging := a.response(0, 2*math.Pi*6*ratio)
		strength := strengths[0] + strengths[1]
		got, want := (1+strength*inPhase)/(strength*lagging), q*(ratio+1/ratio)/2
		if math.Abs(got/want-1) > 0.01 {
			t.Errorf("Q at %g Hz is %.1f, not %.1f", 6*ratio, got, want)
		}
	}
}
