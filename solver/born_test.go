package solver

import (
	"errors"
	"math"
	"runtime"
	"slices"
	"testing"
)

func (s scene) born(tb testing.TB, worker *Worker, change []float32) []float32 {
	tb.Helper()
	defer worker.Close()
	traces := make([]float32, len(s.shot.Receivers)*s.shot.Samples)
	if err := worker.Born(tb.Context(), must(must(New(s.config)).Medium(s.velocity)), s.shot, Properties{Velocity: change}, traces); err != nil {
		tb.Fatal(err)
	}
	return traces
}

func bornScenes() map[string]scene {
	return map[string]scene{
		"absorbing":    newScene([3]int{43, 1, 27}, 8, false),
		"free surface": newScene([3]int{43, 1, 27}, 4, true),
		"rough ground": newScene([3]int{43, 1, 27}, 10, false).underRoughGround(),
		"3D":           newScene([3]int{14, 10, 12}, 6, true),
	}
}

func TestBornIsTheDerivativeOfForward(t *testing.T) {
	for name, s := range bornScenes() {
		bump := s.bump()
		born, traces := s.born(t, NewWorker(0, 1), bump), simulate(t, s.config, s.velocity, s.shot)
		remainder := func(step float64) float64 {
			return relativeError(plus(simulate(t, s.config, plus(s.velocity, step, bump), s.shot), -1, traces), plus(born, step-1, born))
		}
		large, small := remainder(32), remainder(2)
		slope := 1 + math.Log(large/small)/math.Log(16)
		t.Logf("%s: slope %.3f, %.1e at the small step", name, slope, small)
		if !(math.Abs(slope-2) < 0.05) {
			t.Errorf("%s: the remainder's slope is %.3f", name, slope)
		}
	}
}

func TestGradientIsTheTransposeOfBorn(t *testing.T) {
	for name, s := range bornScenes() {
		bump, noise := s.bump(), s.bandLimitedNoise()
		born := s.born(t, NewWorker(0, 1), bump)
		probe, image := plus(born, math.Sqrt(dot(born, born)/dot(noise, noise)), noise), make([]float32, len(bump))
		given := func([]float32) ([]float32, error) { return probe, nil }
		if err := NewWorker(0, 1).Gradient(t.Context(), must(must(New(s.config)).Medium(s.velocity)), s.shot, given, image, nil); err != nil {
			t.Fatal(err)
		}
		mismatch := math.Abs(dot(image, bump)/dot(born, probe) - 1)
		t.Logf("%s: %.1e", name, mismatch)
		if !(mismatch < 1e-4) {
			t.Errorf("%s: the two products differ by %.1e", name, mismatch)
		}
	}
}

func TestBornIsTheSameOnAnyThreadsAndInAnyUnits(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(3))
	s := newScene([3]int{260, 1, 150}, 8, true)
	s.shot.Samples = 80
	bump, zeros := s.bump(), make([]float32, len(s.velocity))
	want := s.born(t, NewWorker(0, 1), bump)
	tiny := s.born(t, NewWorker(0, 3), plus(zeros, 0x1p-60, bump))
	if got := plus(make([]float32, len(want)), 0x1p60, tiny); relativeError(got, want) > 1e-12 {
		t.Errorf("the traces differ by %g", relativeError(got, want))
	}
	if got := s.born(t, NewWorker(0, 1), zeros); slices.Max(got) != 0 || slices.Min(got) != 0 {
		t.Error("no change scatters a wave")
	}
	bump[9] = float32(math.NaN())
	err := NewWorker(0, 1).Born(t.Context(), must(must(New(s.config)).Medium(s.velocity)), s.shot, Properties{Velocity: bump}, want)
	if !errors.Is(err, ErrNotFinite) {
		t.Errorf("a NaN in the change gave %v", err)
	}
}
