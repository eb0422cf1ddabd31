package jobs

import (
	"context"
	"io"
	"math"
	"testing"

	"skipless/internal/dsp"
)

// The whole chain is differentiated here: grid transfer, solver, processing and misfit.
func TestGradientMatchesFiniteDifferencesOfTheMisfit(t *testing.T) {
	const band = "band = [0.0, 8.0]\n"
	shared := newFolder(t)
	for name, extra := range map[string]string{
		"l2 on the job's grid":  "[solver]\nadapt_grid = false\n[[stage]]\nmisfit = \"l2\"\n" + band,
		"l2 on a coarse grid":   "[[stage]]\nmisfit = \"l2\"\n" + band,
		"under a free surface":  "[solver]\nfree_surface = true\norder = 4\n[[stage]]\n" + band,
		"windowed geophones":    "[processing]\nreceivers = \"geophone\"\nwindow = { after = 0.2 }\nnormalize = true\n[[stage]]\nmisfit = \"l2\"\n" + band,
		"with a source to find": "estimate = true\n[[stage]]\n" + band,
		"a batch":               "[[stage]]\nbatch = 2\n" + band,
		"coded sums":            "[[stage]]\nmisfit = \"l2\"\nencode = 2\n" + band,
	} {
		t.Run(name, func(t *testing.T) {
			f := folder{t, shared.dir}
			misfitAt := func(velocity []float32) (misfit float64) {
				f.writeModel("at.f32", velocity)
				job := f.job(tinyJob("gradient", `"at.f32"`, extra))
				f.must(Run(t.Context(), Settings{Log: io.Discard}, func(ctx context.Context, s *Session) (err error) {
					misfit, err = s.Gradient(ctx, job)
					return err
				}))
				return misfit
			}
			const step = 4
			direction := plus(bump(430, 190, 120), 0.5, bump(700, 20, 60))
			want := (misfitAt(plus(tinyStart(), step, direction)) - misfitAt(plus(tinyStart(), -step, direction))) / (2 * step)
			misfitAt(tinyStart())
			if got := dsp.Dot(f.readModel("gradient/gradient.f32"), direction); !(math.Abs(got-want) < 0.01*math.Abs(want)) {
				t.Errorf("the gradient gives a slope of %g, and differences %g", got, want)
			}
		})
	}
}

func TestCodedSumsFitTheTrueModel(t *testing.T) {
	f := newFolder(t)
	var misfits []float64
	for _, velocity := range []string{`"true.f32"`, tinyRamp} {
		job := f.job(tinyJob("gradient", velocity, "[solver]\nadapt_grid = false\n[[stage]]\nmisfit = \"l2\"\nband = [0.0, 12.0]\nencode = 1\nencode_delay = 0.1\n"))
		f.must(Run(t.Context(), Settings{Log: io.Discard}, func(ctx context.Context, s *Session) error {
			misfit, err := s.Gradient(ctx, job)
			misfits = append(misfits, misfit)
			return err
		}))
	}
	if misfits[0] > misfits[1]/50 {
		t.Errorf("misfit %g in the true model, %g in the ramp", misfits[0], misfits[1])
	}
}
