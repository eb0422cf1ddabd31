package process

import (
	"math"
	"math/rand/v2"
	"testing"

	"skipless/internal/dsp"
	"skipless/internal/gather"
	"skipless/internal/grid"
	"skipless/internal/survey"
)

var (
	recorded = gather.Axis{Interval: 0.004, Samples: 750}
	testGrid = grid.Grid{Shape: [3]int{200, 1, 100}, Spacing: [3]float64{20, 20, 20}}
)

// line is a shot at x = 0 with receivers from 100 m on, 100 m apart.
func line(receivers int) survey.Shot {
	s := survey.Shot{ID: 7, Axis: recorded}
	for r := range receivers {
		s.Receivers, s.Channels = append(s.Receivers, grid.Point{100 * float64(r+1), 0, 30}), append(s.Channels, r+1)
	}
	return s
}

// earth stands in for the solver: a direct wave at this velocity and two
// reflections, each a delayed copy of the wavelet.
func earth(wavelet gather.Gather, receivers []grid.Point, axis gather.Axis, velocity float64) gather.Gather {
	g := gather.New(axis, len(receivers))
	for r, p := range receivers {
		x := p[grid.X]
		g.Offsets = append(g.Offsets, x)
		for _, event := range [][2]float64{{x / velocity, 1}, {math.Hypot(0.9, x/velocity), -0.4}, {math.Hypot(2.6, x/2500), 0.2}} {
			delayed := wavelet
			delayed.Start += event[0] + (p[grid.Z]-30)/500
			dsp.Combine(g.Trace(r), 1, g.Trace(r), float32(event[1]/math.Sqrt(event[0])), dsp.Resample(delayed, axis, dsp.Band{}).Data)
		}
	}
	return g
}

// airgun is a causal wavelet with a delay and a bubble.
func airgun() gather.Gather {
	w := gather.New(gather.Axis{Interval: 0.001, Samples: 600}, 1)
	pulse := func(t float64) float64 {
		return max(t, 0) * max(t, 0) * math.Exp(-60*t) * math.Sin(2*math.Pi*12*t+2)
	}
	for i := range w.Data {
		w.Data[i] = float32(5e3 * (pulse(w.Time(i)-0.07) - 0.3*pulse(w.Time(i)-0.22)))
	}
	return w
}

func prepare(tb testing.TB, o Options, config Config, s survey.Shot, raw gather.Gather) (*Chain, *Shot) {
	tb.Helper()
	config.Recorded, config.Grid = raw.Axis, testGrid
	chain, err := NewChain(o, config)
	if err != nil {
		tb.Fatal(err)
	}
	shot, err := chain.Prepare(s, raw)
	if err != nil {
		tb.Fatal(err)
	}
	return chain, shot
}

// simulate is what the solver would record for a prepared shot.
func simulate(c *Chain, s *Shot, velocity float64) []float32 {
	long := c.Axis(recorded)
	wavelet := gather.Gather{Axis: long, Data: c.Wavelet(c.config.Wavelet, long)}
	return earth(wavelet, s.Receivers, s.Axis, velocity).Data
}

// relativeError is |got - want| / |want|.
func relativeError(got, want []float32) float64 {
	difference := make([]float32, len(want))
	dsp.Combine(difference, 1, got, -1, want)
	return math.Sqrt(dsp.Dot(difference, difference) / dsp.Dot(want, want))
}

func randomSamples(seed uint64, n int) []float32 {
	random := rand.New(rand.NewPCG(seed, 1))
	samples := make([]float32, n)
	for i := range samples {
		samples[i] = float32(random.NormFloat64())
	}
	return samples
}
