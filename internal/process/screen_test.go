package process

import (
	"maps"
	"math"
	"path/filepath"
	"testing"

	"skipless/internal/dsp"
	"skipless/internal/gather"
	"skipless/internal/survey"
	"skipless/internal/testutil/testenv"
)

func found(g gather.Gather, outliers bool) map[int]Reason {
	reasons := map[int]Reason{}
	for r, reason := range Screen(g, outliers) {
		if reason != "" {
			reasons[r] = reason
		}
	}
	return reasons
}

// eachShared visits every shot of a set of files under ../shared/data.
func eachShared(t *testing.T, pattern string, visit func(survey.Shot, gather.Gather)) {
	t.Helper()
	dir := testenv.Shared(t, filepath.Join("data", filepath.Dir(pattern)))
	s, err := survey.Scan(t.Context(), survey.Options{Files: []string{filepath.Base(pattern)}}, dir, "", survey.Frame{})
	if err != nil {
		t.Fatal(err)
	}
	defer s.Close()
	for i, shot := range s.Shots {
		g, err := s.Read(i)
		if err != nil {
			t.Fatal(err)
		}
		g.Offsets = shot.Offsets()
		visit(shot, g)
	}
}

func TestScreenNamesEachKindOfBadTrace(t *testing.T) {
	g := earth(dsp.Ricker(10, 0), line(40).Receivers, recorded, 2000)
	dsp.AddNoise(g, 30, dsp.Band{}, 1, 1)
	g.Trace(2)[400] = float32(math.NaN())
	g.Trace(4)[0] = float32(math.Inf(1))
	clear(g.Trace(0))
	for i := range g.Trace(7) {
		g.Trace(7)[i] = 3
		g.Trace(11)[i] += float32(0.3 * math.Sin(2*math.Pi*50*g.Time(i)))
	}
	g.Trace(15)[300] = 500
	dsp.Scale(g.Trace(20), g.Trace(20), 1e-5)
	for r := 26; r < 29; r++ {
		copy(g.Trace(r), randomSamples(uint64(r), g.Samples))
		dsp.Scale(g.Trace(r), g.Trace(r), 20)
	}
	clear(g.Trace(39))
	want := map[int]Reason{0: Dead, 2: NotFinite, 4: NotFinite, 7: Dead, 39: Dead}
	if got := found(g, false); !maps.Equal(got, want) {
		t.Errorf("without outliers: %v", got)
	}
	maps.Copy(want, map[int]Reason{11: Noisy, 15: Noisy, 20: Weak, 26: Noisy, 27: Noisy, 28: Noisy})
	if got := found(g, true); !maps.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestScreenKeepsLoudNearAndSilentFarTraces(t *testing.T) {
	g := earth(dsp.Ricker(10, 0), line(90).Receivers, recorded, 1500)
	dsp.Scale(g.Trace(0), g.Trace(0), 1000)
	if far := g.Trace(89); dsp.Dot(far, far) != 0 {
		t.Fatal("the far trace is not silent")
	}
	if got := found(g, true); len(got) > 0 {
		t.Errorf("left out %v", got)
	}
	for seed := range uint64(20) {
		noisy := g.Clone()
		dsp.AddNoise(noisy, math.Pow(2, float64(seed)), dsp.Band{High: 30}, seed, 0)
		if got := found(noisy, true); len(got) > 0 {
			t.Errorf("with even noise %d, left out %v", seed, got)
		}
	}
}

func TestScreenFindsTheOneBadChannelOfTheSharedData(t *testing.T) {
	for pattern, want := range map[string]map[int]Reason{
		"field/refraction_line_12shots/*.sgy": {19: Noisy},
		"field/viking_graben_4shots/*.segy":   {},
		"simulated/marmousi_24_shots.sgy":     {},
		"simulated/one_shot_free_surface.sgy": {},
	} {
		eachShared(t, pattern, func(s survey.Shot, g gather.Gather) {
			if got := found(g, true); !maps.Equal(got, want) {
				t.Errorf("%s, shot %d: left out %v", pattern, s.ID, got)
			}
		})
	}
}
