package jobs

import (
	"context"
	"io"
	"math"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"skipless/internal/dsp"
	"skipless/internal/grid"
	"skipless/internal/jobfile"
	"skipless/internal/modelio"
	"skipless/internal/testutil/testenv"
	"skipless/misfits"
)

// The small cube: one node under three lines of shots, on a rotated UTM grid.
var cubeGrid = grid.Grid{Shape: [3]int{30, 16, 16}, Spacing: [3]float64{25, 25, 25}}

func cubeJob(output, velocity, extra string) string {
	return `output = "` + output + `"
[model]
velocity = "` + velocity + `"
shape = [30, 16, 16]
spacing = 25.0
line = [[431000, 6470000], [431435, 6470580]]
bounds = [1450.0, 2400.0]
[source]
ricker = 6.0
` + extra + `[data]
files = ["data/synthetic.sgy"]
`
}

const cubeLayout = `[survey]
sources = { first = 83.0, count = 1, first_y = 140.0, depth = 61.0 }
receivers = { first = 11.0, step = 50.0, count = 15, first_y = 40.0, lines = 3, line_step = 140.0, depth = 33.0 }
interval = 0.016
duration = 0.9
`

// cubeFolder holds gathers through the start model plus a lens of 120 m/s.
type cubeFolder struct {
	folder
	start, lens []float32
}

func newCubeFolder(t *testing.T) cubeFolder {
	f := cubeFolder{folder{t, t.TempDir()}, jobfile.Ramp{Top: 1500, Bottom: 2000}.On(cubeGrid, nil), make([]float32, cubeGrid.Cells())}
	for i := range f.lens {
		x, y, z := float64(i/256-15), float64(i/16%16-8), float64(i%16-4)
		f.lens[i] = float32(math.Exp(-(x*x + y*y + 2*z*z) / 50))
	}
	f.must(modelio.Write(f.path("true.f32"), cubeGrid, plus(f.start, 120, f.lens)))
	f.model(cubeJob("data", "true.f32", cubeLayout))
	return f
}

func (f folder) model(text string) {
	f.must(Run(f.Context(), Settings{Log: io.Discard}, func(ctx context.Context, s *Session) error { return s.Model(ctx, f.job(text)) }))
}

// alongLens returns the misfit where the lens has a height, and its slope by that height.
func (f cubeFolder) alongLens(height float32, extra string, data ...string) (misfit, slope float64) {
	f.must(modelio.Write(f.path("at.f32"), cubeGrid, plus(f.start, height, f.lens)))
	job := f.job(cubeJob("gradient", "at.f32", extra) + strings.Join(data, "\n"))
	f.must(Run(f.Context(), Settings{Log: io.Discard}, func(ctx context.Context, s *Session) (err error) {
		misfit, err = s.Gradient(ctx, job)
		return err
	}))
	gradient, _, err := modelio.Read(f.path("gradient/gradient.f32"), cubeGrid.Shape, modelio.Options{})
	f.must(err)
	return misfit, dsp.Dot(gradient, f.lens)
}

func TestIn3D(t *testing.T) {
	shared := newCubeFolder(t)
	const stage = "[[stage]]\nband = [0.0, 8.0]\n"
	in := func(t *testing.T) cubeFolder { return cubeFolder{folder{t, shared.dir}, shared.start, shared.lens} }
	for name, extra := range map[string]string{
		"l2 on a coarse grid":                    stage + "misfit = \"l2\"\n",
		"a free surface, geophones and a source": "estimate = true\n[solver]\nfree_surface = true\n[processing]\nreceivers = \"geophone\"\n" + stage,
	} {
		t.Run("the gradient matches differences with "+name, func(t *testing.T) {
			above, _ := in(t).alongLens(4, extra)
			below, _ := in(t).alongLens(-4, extra)
			if _, got := in(t).alongLens(0, extra); !(math.Abs(got-(above-below)/8) < 0.01*math.Abs(got)) {
				t.Errorf("the gradient gives a slope of %g, and differences %g", got, (above-below)/8)
			}
		})
	}
	for _, name := range misfits.Names() {
		t.Run(name+" leads to the true model from both sides", func(t *testing.T) {
			_, slow := in(t).alongLens(0, stage+"misfit = \""+name+"\"\n")
			if _, fast := in(t).alongLens(240, stage+"misfit = \""+name+"\"\n"); !(slow < 0 && fast > 0) {
				t.Errorf("the slope is %g where the lens is too slow, and %g where it is too fast", slow, fast)
			}
		})
	}
	t.Run("a coarse grid with its near field fits the true model", func(t *testing.T) {
		start, _ := in(t).alongLens(0, stage+"misfit = \"l2\"\n")
		if truth, _ := in(t).alongLens(120, stage+"misfit = \"l2\"\n"); truth > start/20 {
			t.Errorf("the misfit is %g at the truth and %g at the start", truth, start)
		}
	})
}

func TestReciprocityGivesTheSameMisfitWithOneSolve(t *testing.T) {
	f := newCubeFolder(t)
	f.model(cubeJob("data", "true.f32", `[survey]
sources = { first = 83.0, step = 210.0, count = 2, first_y = 60.0, lines = 2, line_step = 230.0, depth = 31.0 }
receivers = { first = 640.0, count = 1, first_y = 170.0, depth = 120.0 }
interval = 0.016
duration = 0.9
`))
	var misfits, slopes []float64
	for _, reciprocal := range []string{"true", "false"} {
		misfit, slope := f.alongLens(0, "[[stage]]\nmisfit = \"l2\"\nband = [0.0, 8.0]\n", "reciprocal = "+reciprocal)
		misfits, slopes = append(misfits, misfit), append(slopes, slope)
	}
	if math.Abs(misfits[0]/misfits[1]-1) > 0.01 || math.Abs(slopes[0]/slopes[1]-1) > 0.01 {
		t.Errorf("misfits %v and slopes %v", misfits, slopes)
	}
}

func TestVolveIsModelledThroughAndWrittenBackAsSegyioReadsIt(t *testing.T) {
	volve, python := testenv.Shared(t, "data/models/volve10-migvel-depth-sub3d.sgy"), testenv.Python(t, "segyio")
	f := folder{t, t.TempDir()}
	job := "model.velocity = '" + volve + "'\nsource.ricker = 3.0\ndata.files = ['data/synthetic.sgy']\n"
	f.model("output = 'data'\n" + job + `[survey]
sources = { first = 400, count = 1, first_y = 300, depth = 20 }
receivers = { first = 100, step = 100, count = 6, first_y = 100, lines = 3, line_step = 250, depth = 60 }
interval = 0.016
duration = 1.0
`)
	f.must(f.invert(t.Context(), Settings{}, "output = 'run'\n"+job+"[[stage]]\nband = [0, 3]\niterations = 0\n"))
	command := exec.CommandContext(t.Context(), python, "-c", `
import sys, segyio, numpy as np
from segyio import su
a, b = segyio.open(sys.argv[1]), segyio.open('run/velocity.sgy')
assert (segyio.tools.cube(a) == segyio.tools.cube(b)).all()
assert (a.ilines == b.ilines).all() and (a.xlines == b.xlines).all() and (a.samples == b.samples).all()
place = lambda f, x, y: (f.attributes(x)[:] + 1j*f.attributes(y)[:]) / -f.header[0][su.scalco]
columns = place(a, su.cdpx, su.cdpy)
assert abs(columns - place(b, su.cdpx, su.cdpy)).max() < 0.05
# The source stands on the ninth inline and the seventh crossline.
shots = segyio.open('data/synthetic.sgy', ignore_geometry=True)
assert abs(place(shots, su.sx, su.sy) - columns[8*52 + 6]).max() < 0.05
assert abs(shots.trace.raw[:]).max(axis=1).min() > 0
`, volve)
	command.Dir = f.dir
	if out, err := command.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
}

func TestRanksShareTheHistoryAndARefusalNamesEachPart(t *testing.T) {
	job := folder{t, t.TempDir()}.job(`output = "run"
model = { velocity = 2000.0, shape = [100, 100, 100], spacing = 25.0 }
source.ricker = 3.0
stage = [{ band = [0.0, 2.0], history = 50, iterations = 50 }]
` + cubeLayout)
	_, err := job.Check(t.Context(), Resources{Ranks: 1, Threads: 1, Memory: 400 << 20})
	missing := func(phrase string) bool { return err == nil || !strings.Contains(err.Error(), phrase) }
	if slices.ContainsFunc([]string{"needs at least", "budget is 360 MiB", "aperture", "history takes 381 MiB", "more ranks"}, missing) {
		t.Errorf("one rank: %v", err)
	}
	if summary, err := job.Check(t.Context(), Resources{Ranks: 8, Threads: 1, Memory: 400 << 20}); err != nil || summary.Memory > 250<<20 {
		t.Errorf("eight ranks: %d bytes each (%v)", summary.Memory, err)
	}
}
