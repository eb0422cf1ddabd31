package modelio

import (
	"io"
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"testing"

	"skipless/internal/grid"
	"skipless/internal/rundir/durable"
	"skipless/internal/testutil/testenv"
	"skipless/segy"
)

// saveForeign writes a model as another program might: shuffled if it is a
// cube, with only the headers that fill sets.
func saveForeign(t *testing.T, shape [3]int, micros float64, fill func(h *segy.Header, ix, iy int)) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "foreign")
	columns := slices.Collect(slices.Chunk(stored(shape, "xyz"), shape[2]))
	order := rand.New(rand.NewPCG(3, 3)).Perm(len(columns))
	if shape[1] == 1 || fill == nil {
		slices.Sort(order)
	}
	err := durable.Write(path, func(w io.Writer) error {
		writer, err := segy.NewWriter(w, segy.WriterOptions{Samples: shape[2], Interval: micros / 1e6})
		for i := 0; err == nil && i < len(order); i++ {
			var h segy.Header
			if fill != nil {
				fill(&h, order[i]/shape[1], order[i]%shape[1])
			}
			err = writer.Write(&h, columns[order[i]])
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return path
}

func TestACubeFollowsTheMapWhateverItsLineNumbers(t *testing.T) {
	want := grid.Grid{Shape: [3]int{4, 6, 10}, Spacing: [3]float64{25, 50, 10}, Origin: grid.Point{1000, 2000, 0}}
	for name, numbers := range map[string]func(ix, iy int) (int, int){
		"inlines along y": func(ix, iy int) (int, int) { return ix, iy },
		"inlines along x": func(ix, iy int) (int, int) { return 100 + 2*iy, ix },
		"descending":      func(ix, iy int) (int, int) { return 100 - iy, 100 - ix },
		"x descending":    func(ix, iy int) (int, int) { return 100 - ix, iy },
		"none":            func(int, int) (int, int) { return 0, 0 },
	} {
		path := saveForeign(t, want.Shape, 10000, func(h *segy.Header, ix, iy int) {
			inline, crossline := numbers(ix, iy)
			h.Set(segy.Inline, inline)
			h.Set(segy.Crossline, crossline)
			h.Set(segy.EnsembleX, 1000+25*ix)
			h.Set(segy.EnsembleY, 2000+50*iy)
		})
		mustRead(t, path, [3]int{}, Options{}, want.Shape)
		mustRead(t, path, want.Shape, Options{ByteOrder: "little", AxisOrder: "zyx"}, want.Shape) // as for a raw file of the same job
		mustRefuse(t, path, [3]int{6, 4, 10}, Options{}, `axis_order = "yxz"`)
		mustRefuse(t, path, [3]int{4, 6, 11}, Options{}, "needs 24 traces of 11 samples, but the file has 24 of 10; its shape is [4, 6, 10]")
		if got, ok, err := Describe(path); !ok || got != want {
			t.Errorf("%s: described as %v (%v)", name, got, err)
		}
	}
}

func TestBlankHeadersTakeTheShapeThatIsGiven(t *testing.T) {
	shape := [3]int{4, 6, 10}
	path := saveForeign(t, shape, 0, nil)
	mustRead(t, path, shape, Options{}, shape)
	values, _, err := Read(path, [3]int{6, 4, 10}, Options{AxisOrder: "yxz"})
	if err != nil || !slices.Equal(values, stored(shape, "yxz")) {
		t.Errorf("x and y were not exchanged (%v)", err)
	}
	if _, ok, err := Describe(path); ok || err != nil {
		t.Errorf("described with no coordinates (%v)", err)
	}
}

func TestADepthStepIsInMillimetresOrMetres(t *testing.T) {
	for _, c := range []struct{ dx, field, dz float64 }{{25, 10000, 10}, {25, 10, 10}, {1, 500, 0.5}, {100, 100, 100}} {
		path := saveForeign(t, [3]int{5, 1, 8}, c.field, func(h *segy.Header, ix, _ int) { h.Set(segy.SourceX, ix*int(c.dx)) })
		if g, ok, err := Describe(path); !ok || g.Spacing != [3]float64{c.dx, 0, c.dz} {
			t.Errorf("%+v: described as %v (%v)", c, g, err)
		}
	}
}

func TestTheVolveCubeLoadsAsACube(t *testing.T) {
	path := testenv.Shared(t, "data/models/volve10-migvel-depth-sub3d.sgy")
	values, shape, err := Read(path, [3]int{}, Options{})
	if err != nil || shape != [3]int{18, 52, 226} {
		t.Fatalf("read as %v (%v)", shape, err)
	}
	// The range that segyio reads.
	if low, high := slices.Min(values), slices.Max(values); low != 1480 || math.Abs(float64(high)-4706.086) > 0.01 {
		t.Errorf("velocities are from %g to %g", low, high)
	}
	if g, ok, err := Describe(path); !ok || g != (grid.Grid{Shape: shape, Spacing: [3]float64{50, 50, 20}}) {
		t.Errorf("described as %v (%v)", g, err)
	}
}

func TestGathersAndStacksAreNotModels(t *testing.T) {
	for _, pattern := range []string{"segy/*", "field/*/*", "simulated/*"} {
		paths, err := filepath.Glob(filepath.Join(testenv.Shared(t, "data"), pattern))
		if err != nil || len(paths) == 0 {
			t.Fatal("no files: ", err)
		}
		for _, path := range paths {
			if g, ok, err := Describe(path); ok || err != nil {
				t.Errorf("%s is described as %v (%v)", path, g, err)
			}
		}
	}
}

func TestAModelOfVersion1StillOpens(t *testing.T) {
	want := grid.Grid{Shape: [3]int{2, 1, 3}, Spacing: [3]float64{12.5, 0, 37.5}, Origin: grid.Point{-100, 0, 0.25}}
	path := "testdata/model-v1.sgy"
	mustRead(t, path, [3]int{}, Options{}, want.Shape)
	if got, ok, err := Describe(path); !ok || got != want {
		t.Errorf("described as %v (%v)", got, err)
	}
}
