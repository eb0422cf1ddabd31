package modelio

import (
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"skipless/internal/grid"
	"skipless/segy"
)

// columnHeaders lists the line numbers and the map position of each trace of a file.
func columnHeaders(t *testing.T, path string) (headers [][4]float64) {
	t.Helper()
	file, err := segy.Open(path, segy.Options{})
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	err = file.ScanTraces(func(_ int, h *segy.Header, _ []float32) error {
		headers = append(headers, [4]float64{float64(h.Get(segy.Inline)), float64(h.Get(segy.Crossline)), h.Scaled(segy.EnsembleX), h.Scaled(segy.EnsembleY)})
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return headers
}

// saveLattice writes a cube whose columns step by u and v on the map.
func saveLattice(t *testing.T, shape [3]int, u, v position) string {
	return saveForeign(t, shape, 10000, func(h *segy.Header, ix, iy int) {
		h.Set(segy.Inline, 700+2*ix)
		h.Set(segy.Crossline, 50+iy)
		h.Set(segy.CoordinateScalar, -100)
		h.Set(segy.EnsembleX, int(math.Round(100*(431000+float64(ix)*u[0]+float64(iy)*v[0]))))
		h.Set(segy.EnsembleY, int(math.Round(100*(6470000+float64(ix)*u[1]+float64(iy)*v[1]))))
	})
}

func TestACubeIsWrittenWhereAndAsItWasRead(t *testing.T) {
	for name, steps := range map[string][2]position{
		"rotated":           {{20, 15}, {-30, 40}},
		"left-handed":       {{20, 15}, {30, -40}},
		"inlines run east":  {{0, 25}, {50, 0}},
		"south and west":    {{-25, 0}, {0, -50}},
		"along the map too": {{25, 0}, {0, 50}},
	} {
		in, out := saveLattice(t, [3]int{4, 6, 10}, steps[0], steps[1]), filepath.Join(t.TempDir(), "out.sgy")
		g, site, ok, err := Locate(in)
		if !ok || err != nil {
			t.Fatalf("%s: not located (%v)", name, err)
		}
		values, _, _ := Read(in, g.Shape, Options{})
		if err := site.Write(out, g, values); err != nil {
			t.Fatal(err)
		}
		near := func(p, q [4]float64) bool {
			return p[0] == q[0] && p[1] == q[1] && math.Hypot(p[2]-q[2], p[3]-q[3]) < 0.03
		}
		if got, want := columnHeaders(t, out), columnHeaders(t, in); !slices.EqualFunc(got, want, near) {
			t.Errorf("%s: headers %v, want %v", name, got, want)
		}
		again, moved, _, _ := Locate(out)
		if back, _, _ := Read(out, g.Shape, Options{}); again != g || moved.Apart(site) > 0.03 || len(moved.Line) != len(site.Line) || !slices.Equal(back, values) {
			t.Errorf("%s: read back as %v at %v, want %v at %v", name, again, moved.Line, g, site.Line)
		}
	}
}

// Another program's cube with these coordinates would be turned to the map's axes.
func TestACubeWhoseXRunsNorthKeepsItsAxes(t *testing.T) {
	g := grid.Grid{Shape: [3]int{5, 5, 4}, Spacing: [3]float64{20, 20, 20}, Origin: grid.Point{-40, 100, 0}}
	path, site := filepath.Join(t.TempDir(), "north.sgy"), Site{Line: [][2]float64{{431000, 6470000}, {431000, 6470080}, {430920, 6470000}}}
	if err := site.Write(path, g, stored(g.Shape, "xyz")); err != nil {
		t.Fatal(err)
	}
	mustRead(t, path, g.Shape, Options{}, g.Shape)
	got, found, _, err := Locate(path)
	if got != g || !slices.Equal(found.Line, site.Line) || found.LineName(g.Shape, grid.X, 2) != "inline 3" || found.LineName(g.Shape, grid.Y, 0) != "crossline 1" {
		t.Errorf("got %v at %v (%v)", got, found.Line, err)
	}
}

func TestAShearedCubeIsWarnedOf(t *testing.T) {
	reader, err := Open(saveLattice(t, [3]int{4, 6, 10}, position{20, 15}, position{-20, 45}), [3]int{}, Options{})
	if err != nil {
		t.Fatal(err)
	}
	defer reader.Close()
	if len(reader.Warnings) != 1 || !strings.Contains(reader.Warnings[0], "right angles") {
		t.Errorf("warnings %q", reader.Warnings)
	}
}
