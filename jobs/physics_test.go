package jobs

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"math"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"skipless/internal/dsp"
	"skipless/internal/grid"
)

// withPhysics adds keys to a tiny job's [model].
func withPhysics(job, keys string) string { return strings.Replace(job, "[data]", keys+"\n[data]", 1) }

// level returns a tiny model with one value in the water and another under it.
func level(water, rock float32) []float32 {
	values := make([]float32, tinyGrid.Cells())
	for i := range values {
		values[i] = rock
		if i%32 < 4 {
			values[i] = water
		}
	}
	return values
}

// The whole chain is differentiated here: ties, grid transfer, solver, processing and misfit.
func TestEveryPropertysGradientMatchesFiniteDifferences(t *testing.T) {
	const given = "density = 1900\nq = 40\nepsilon = 0.15\ndelta = 0.05\ntilt = 20\n"
	const limits = "limits = { density = [900, 2500], q = [20, 20000], epsilon = [-0.1, 0.3], delta = [-0.1, 0.2], tilt = [0, 40] }\n"
	shared := newFolder(t)
	for _, c := range []struct {
		name, keys string
		start      []float32
		step       float32
	}{
		{"velocity", "density = 'gardner'\nq = 'auto'\n", tinyStart(), 4},
		{"density", given + limits, level(1000, 1900), 20},
		{"q", given + limits, level(10000, 40), 2},
		{"epsilon", given + limits, level(0, 0.15), 0.004},
		{"delta", given + limits, level(0, 0.05), 0.01},
		{"tilt", given + limits, level(20, 20), 2},
	} {
		t.Run(c.name, func(t *testing.T) {
			f := folder{t, shared.dir}
			velocity, file := tinyRamp, "gradient/gradient-"+c.name+".f32"
			if c.name == "velocity" {
				velocity, file = `"at.f32"`, "gradient/gradient.f32"
			}
			keys := regexp.MustCompile("(?m)^"+c.name+" = .*").ReplaceAllString(c.keys, c.name+" = 'at.f32'")
			stage := fmt.Sprintf("[solver]\nq_frequency = 6.0\n[[stage]]\nband = [0.0, 8.0]\ninvert = [%q]\n", c.name)
			misfitAt := func(values []float32) (misfit float64) {
				f.writeModel("at.f32", values)
				job := f.job(withPhysics(tinyJob("gradient", velocity, stage), keys))
				f.must(Run(t.Context(), Settings{Log: io.Discard}, func(ctx context.Context, s *Session) (err error) {
					misfit, err = s.Gradient(ctx, job)
					return err
				}))
				return misfit
			}
			direction := bump(430, 220, 60)
			want := (misfitAt(plus(c.start, c.step, direction)) - misfitAt(plus(c.start, -c.step, direction))) / float64(2*c.step)
			misfitAt(c.start)
			if got := dsp.Dot(f.readModel(file), direction); !(math.Abs(got-want) < 0.015*math.Abs(want)) {
				t.Errorf("the gradient gives a slope of %g, and differences %g", got, want)
			}
		})
	}
}

func TestEpsilonIsFoundAloneAndThenKeptBesideTheVelocity(t *testing.T) {
	f := newFolder(t)
	start := level(0, 0.05)
	truth := plus(start, 0.15, bump(500, 160, 70))
	f.writeModel("epsilon.f32", truth)
	f.must(f.do((*Session).Model, Settings{}, withPhysics(tinyJob("data", tinyRamp, tinyLayout), "density = 'gardner'\nepsilon = 'epsilon.f32'")))
	job := func(output string) string {
		const stage = "[[stage]]\nband = [0.0, 8.0]\n"
		const stages = stage + "iterations = 5\ninvert = ['epsilon']\n" + stage + "iterations = 2\ninvert = ['epsilon', 'velocity']\n"
		return withPhysics(tinyJob(output, tinyRamp, stages), "density = 'gardner'\nepsilon = 0.05")
	}
	f.must(f.invert(t.Context(), Settings{Threads: 1}, job("run")))
	if before, after := grid.RelativeError(start, truth), grid.RelativeError(f.readModel("run/epsilon.sgy"), truth); !(after < 0.8*before) {
		t.Errorf("the error of epsilon went from %g to %g", before, after)
	}
	velocity := f.readModel("run/velocity.f32")
	if leak := grid.RelativeError(velocity, tinyStart()); !slices.Equal(f.readModel("run/stage-01.f32"), tinyStart()) || leak == 0 || leak > 0.005 {
		t.Errorf("the first stage changed the velocity, or the second changed it by %g", leak)
	}
	density, rock := f.readModel("run/density.f32"), 30*32+20
	if gardner := 310 * math.Pow(float64(velocity[rock]), 0.25); math.Abs(float64(density[0])-1000) > 0.01 || math.Abs(float64(density[rock])-gardner) > 0.01 {
		t.Errorf("the density is %g in the water, and %g where Gardner's rule gives %g", density[0], density[rock], gardner)
	}

	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	if err := f.invert(ctx, Settings{Log: stopAtIteration(cancel)}, job("broken")); ExitCode(err) != ExitStopped {
		t.Fatal(err)
	}
	if err := f.invert(t.Context(), Settings{}, strings.Replace(job("broken"), "'gardner'", "2000", 1)); err == nil || !strings.Contains(err.Error(), "density changed") {
		t.Errorf("resuming with another density gave %v", err)
	}
	f.must(f.invert(t.Context(), Settings{Threads: 2}, job("broken")))
	if !bytes.Equal(f.read("broken/epsilon.f32"), f.read("run/epsilon.f32")) {
		t.Error("a resumed run on other threads ends with another epsilon")
	}
}

func TestImpossiblePropertiesAreRefusedOrWarnedOfByName(t *testing.T) {
	f := newFolder(t)
	f.writeModel("radians.f32", level(0, 0.5))
	f.writeModel("holed.f32", level(0, 80))
	check := func(keys, stage string) (string, error) {
		f.must(os.WriteFile(f.path("job.toml"), []byte(withPhysics(tinyJob("run", tinyRamp, "[[stage]]\nband = [0.0, 6.0]\n"+stage), keys)), 0o666))
		job, err := Load(f.path("job.toml"))
		if err != nil {
			return "", err
		}
		summary, err := job.Check(t.Context(), Resources{})
		return strings.Join(summary.Warnings, "\n"), err
	}
	for _, c := range [][3]string{
		{"density = 2.3", "", "g/cm3"},
		{"q = 1.5", "", "q = 1.5 is a value that no rock has"},
		{"q = 0.02", "", "1/Q"},
		{"q = 'holed.f32'", "", "holed.f32: q is 0 in column 0, row 0"},
		{"q = 'gardner'", "", `only density = "gardner"`},
		{"epsilon = 15", "", "per cent"},
		{"epsilon = nan", "", "finite"},
		{"tilt = 30", "", "no anisotropy"},
		{"epsilon = 0.1\ntilt = 30\nazimuth = 40", "", "the model is 2D"},
		{"epsilon = 0.1\nlimits = { epsilon = [0.0, 0.05] }", "", "outside limits.epsilon"},
		{"", "invert = ['epsilon']", "has no epsilon to start from"},
		{"density = 'gardner'", "invert = ['density']", "makes it follow the velocity"},
		{"", "invert = ['vp']", "no property"},
	} {
		if _, err := check(c[0], c[1]); ExitCode(err) != ExitBadInput || !strings.Contains(err.Error(), c[2]) {
			t.Errorf("%q and %q gave %v, want %q", c[0], c[1], err, c[2])
		}
	}
	for keys, want := range map[string]string{
		"epsilon = 0.1\ntilt = 'radians.f32'": "looks like radians",
		"epsilon = 0.1\ndelta = 0.2":          "delta exceeds epsilon at 88 % of the nodes",
	} {
		if warnings, err := check(keys, ""); err != nil || !strings.Contains(warnings, want) {
			t.Errorf("%q gave %v and the warnings %q, want %q", keys, err, warnings, want)
		}
	}
}
