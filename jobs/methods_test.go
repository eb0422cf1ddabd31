package jobs

import (
	"context"
	"slices"
	"strings"
	"testing"

	"skipless/internal/grid"
)

// The job's wavelet is wrong, so each method depends on the estimate. The first arrivals,
// which are all that dfwi and twe fit, tell little of the lens.
func TestEveryMethodFindsTheLensThroughAnEstimatedSourceAndProcessing(t *testing.T) {
	const stage = `estimate = true
[processing]
offsets = [60, 900]
top_mute = { time = -0.1, velocity = 3000 }
time_gain = 1
normalize = true
[[stage]]
band = [0.0, 12.0]
iterations = 6
smoothing = 30.0
smoothing_scales = 1
misfit = `
	f := newFolder(t)
	truth := f.readModel("true.f32")
	for _, misfit := range []string{"cafwi", "dcfwi", "dfwi", "twe", "envelope", "awi", "gsot"} {
		f.must(f.invert(t.Context(), Settings{}, strings.Replace(tinyJob(misfit, tinyRamp, stage+`"`+misfit+`"`), "ricker = 9.0", "ricker = 11.0", 1)))
		before, after := grid.RelativeError(tinyStart(), truth), grid.RelativeError(f.readModel(misfit+"/velocity.f32"), truth)
		if !(after < 0.95*before) {
			t.Errorf("%s: the model error went from %g to %g", misfit, before, after)
		}
	}
}

func TestCAFWIAndDCFWIFindTheLensFromEncodedShots(t *testing.T) {
	f := newFolder(t)
	truth := f.readModel("true.f32")
	for _, misfit := range []string{"cafwi", "dcfwi"} {
		stage := "[[stage]]\nband = [0.0, 12.0]\niterations = 40\nencode = 1\nsmoothing = 30.0\nsmoothing_scales = 1\nmisfit = \"" + misfit + "\"\n"
		f.must(f.invert(t.Context(), Settings{}, tinyJob(misfit, tinyRamp, stage)))
		before, after := grid.RelativeError(tinyStart(), truth), grid.RelativeError(f.readModel(misfit+"/velocity.f32"), truth)
		if !(after < 0.8*before) {
			t.Errorf("%s: the model error went from %g to %g", misfit, before, after)
		}
	}
}

// A kill lands where it may; this stops between two refreshes for certain.
func TestRefreshedMethodsResumeBetweenRefreshesWithTheSameBits(t *testing.T) {
	f := newFolder(t)
	for _, misfit := range []string{"dcfwi", "dfwi", "twe"} {
		stage := "estimate = true\n[[stage]]\nband = [0.0, 9.0]\niterations = 4\nmisfit = \"" + misfit + "\"\n"
		f.must(f.invert(t.Context(), Settings{}, tinyJob(misfit+" whole", tinyRamp, stage)))
		ctx, cancel := context.WithCancel(t.Context())
		err := f.invert(ctx, Settings{Log: stopAtIteration(cancel)}, tinyJob(misfit, tinyRamp, stage))
		cancel()
		if done := len(f.events(misfit, "iteration")); ExitCode(err) != ExitStopped || done != 1 {
			t.Fatalf("%s: stopped after %d iterations with %v", misfit, done, err)
		}
		f.must(f.invert(t.Context(), Settings{}, tinyJob(misfit, tinyRamp, stage)))
		if !slices.Equal(f.readModel(misfit+"/velocity.f32"), f.readModel(misfit+" whole/velocity.f32")) {
			t.Errorf("%s: the model differs from an unbroken run's", misfit)
		}
	}
}
