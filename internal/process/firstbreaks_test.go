package process

import (
	"math"
	"slices"
	"testing"

	"skipless/internal/dsp"
	"skipless/internal/gather"
	"skipless/internal/survey"
	"skipless/internal/testutil/testenv"
)

// refraction is a split spread with a head wave, ground roll twenty times as
// loud, and the true first breaks.
func refraction() (gather.Gather, []float64) {
	g := gather.New(gather.Axis{Start: -0.01, Interval: 0.001, Samples: 900}, 60)
	var truth []float64
	pulse := func(t, frequency float64) float64 {
		t = max(t, 0) * frequency
		return math.Sin(2*math.Pi*t) * math.Exp(-1.5*t)
	}
	for r := range 60 {
		offset := 4*float64(r) - 62
		distance := math.Abs(offset)
		first := min(distance/600, 0.03+distance/2200) + 0.002*(1+math.Sin(float64(r)/3))
		g.Offsets, truth = append(g.Offsets, offset), append(truth, first)
		for i := range g.Samples {
			g.Trace(r)[i] = float32((pulse(g.Time(i)-first, 45) + 20*pulse(g.Time(i)-0.01-distance/280, 20)) / math.Sqrt(distance))
		}
	}
	return g, truth
}

func TestFirstBreaksAreFoundAheadOfGroundRoll(t *testing.T) {
	for _, noise := range []float64{1e6, 30} {
		g, truth := refraction()
		dsp.AddNoise(g, noise, dsp.Band{High: 200}, 1, 1)
		clear(g.Trace(40))
		picks := FirstBreaks(g)
		if !math.IsNaN(picks[40]) {
			t.Errorf("a dead trace was picked at %v s", picks[40])
		}
		picks[40] = truth[40]
		for r, want := range truth {
			if !(math.Abs(picks[r]-want) < 0.004) {
				t.Errorf("noise 1/%g, %v m: picked %.4f s, not %.4f s", noise, g.Offsets[r], picks[r], want)
			}
		}
	}
}

func TestFirstBreaksSurviveOddGathers(t *testing.T) {
	for _, samples := range []int{1, 2, 8, 9, 40} {
		for traces := range 4 {
			g := gather.Gather{Axis: gather.Axis{Start: -0.02, Interval: 0.004, Samples: samples}, Data: randomSamples(1, samples*traces)}
			for _, offsets := range [][]float64{nil, {0, 0, 0}, {-1e6, 5, 1e6}} {
				g.Offsets = offsets
				if len(FirstBreaks(g)) != traces || len(Screen(g, true)) != traces {
					t.Errorf("%d traces of %d samples", traces, samples)
				}
			}
		}
	}
}

func TestFirstBreaksAgreeWithThePublishedPicks(t *testing.T) {
	table, err := readPicks(testenv.Shared(t, "data/field/refraction_line_12shots/test.txt"), false, 1)
	if err != nil {
		t.Fatal(err)
	}
	eachShared(t, "field/refraction_line_12shots/shot_00918m_stacked.sgy", func(s survey.Shot, g gather.Gather) {
		clear(g.Trace(19))
		published, picks := table.bySource[0], FirstBreaks(g)
		var sum, count float64
		for i, time := range published.times {
			// Two of the published picks are strays, at 0.76 and 0.85 s.
			if time < 0.5 {
				miss := picks[slices.Index(s.Receivers, published.receivers[i])] - time
				sum, count = sum+miss*miss, count+1
			}
		}
		rms := math.Sqrt(sum / count)
		t.Logf("%v picks differ by %.1f ms RMS", count, 1e3*rms)
		if count < 40 || !(rms < 0.004) {
			t.Fail()
		}
	})
}
