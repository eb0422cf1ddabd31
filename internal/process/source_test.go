package process

import (
	"math"
	"testing"

	"skipless/internal/dsp"
	"skipless/internal/gather"
)

func TestEstimateFindsACausalWavelet(t *testing.T) {
	s := line(21)
	raw := earth(airgun(), s.Receivers, recorded, 1500)
	dsp.Scale(raw.Data, raw.Data, 1e9)
	for guessName, guess := range map[string]gather.Gather{"spike": {}, "late Ricker": dsp.Ricker(10, 0)} {
		for _, name := range []string{"none", "window", "normalize", "gains"} {
			for _, band := range []dsp.Band{{High: 5}, {Low: 4, High: 18}} {
				if band.Low == 0 && len(guess.Data) > 0 {
					continue // no filter gives a Ricker wavelet the air gun's mean
				}
				chain, shot := prepare(t, optionCases[name], Config{Band: band, Wavelet: guess, Estimate: PerShot}, s, raw)
				traces := simulate(chain, shot, 1500)
				synthetic, _ := shot.Apply(traces, nil)
				got := chain.EstimatedWavelet(guess, chain.SourceFilter(shot.SourceSums(traces)), 0.004)
				want := dsp.Resample(airgun(), got.Axis, band).Data
				dsp.Scale(want, want, 1e9)
				dataMiss, waveletMiss := relativeError(synthetic.Data, shot.Observed.Data), relativeError(got.Data, want)
				if limit := map[string]float64{"spike": 0.03, "late Ricker": 0.08}[guessName]; !(dataMiss < limit/3 && waveletMiss < limit) {
					t.Errorf("%s, %s, %v: data off by %.3f, wavelet by %.3f", guessName, name, band, dataMiss, waveletMiss)
				}
			}
		}
	}
}

func TestNormalEquationsMatchTheirDefinition(t *testing.T) {
	s := line(11)
	config := Config{Band: dsp.Band{High: 10}, Wavelet: dsp.Ricker(4, 0), Estimate: Survey}
	chain, shot := prepare(t, optionCases["all"], config, s, earth(airgun(), s.Receivers, recorded, 1500))
	u, samples, l := randomSamples(3, len(shot.Observed.Data)), shot.Axis.Samples, chain.lags
	delayed := func(r, t, j int) float64 {
		t -= j - l.early
		if t >= 0 && t < samples {
			return float64(u[r*samples+t])
		}
		return 0
	}
	power, cross, _ := shot.fit.normalEquations(u)
	for j := range l.count {
		for k := j; k < l.count; k++ {
			var wantPower, wantCross float64
			for r, b := range shot.fit.boxes {
				for t := b.first; t < b.end; t++ {
					wantPower += float64(b.weight) * delayed(r, t, j) * delayed(r, t, k)
					wantCross += float64(b.weight*shot.fit.observed[r*samples+t]) * delayed(r, t, j)
				}
			}
			if tolerance := 1e-5 * power[0]; math.Abs(power[j*l.count+k]-wantPower) > tolerance || math.Abs(cross[j]-wantCross) > tolerance {
				t.Fatalf("lags %d, %d: got %g and %g, want %g and %g", j, k, power[j*l.count+k], cross[j], wantPower, wantCross)
			}
		}
	}
}

func TestSurveyEstimateAveragesTheNoiseOfItsShots(t *testing.T) {
	s := line(8)
	clean := earth(airgun(), s.Receivers, recorded, 1500)
	config := Config{Band: dsp.Band{Low: 4, High: 18}, Estimate: Survey}
	chain, shot := prepare(t, Options{}, config, s, clean)
	traces, total := simulate(chain, shot, 1500), chain.NewSourceSums()
	var misses []float64
	for stream := range uint64(16) {
		raw := clean.Clone()
		dsp.AddNoise(raw, 0.5, dsp.Band{}, 1, stream)
		_, noisy := prepare(t, Options{}, config, s, raw)
		sums := noisy.SourceSums(traces)
		dsp.Combine(total.Power, 1, total.Power, 1, sums.Power)
		dsp.Combine(total.Cross, 1, total.Cross, 1, sums.Cross)
		synthetic, _ := shot.Apply(traces, chain.SourceFilter(total))
		misses = append(misses, relativeError(synthetic.Data, shot.Observed.Data))
	}
	if !(misses[15] < misses[0]/2.5) {
		t.Errorf("one shot is off by %.3f, and sixteen by %.3f", misses[0], misses[15])
	}
}
