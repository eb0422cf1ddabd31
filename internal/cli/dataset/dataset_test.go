package dataset

import (
	"os"
	"path/filepath"
	"testing"

	"skipless/internal/grid"
)

func TestWhereARawModelsGridComesFrom(t *testing.T) {
	dir := t.TempDir()
	write := func(name string, contents []byte) string {
		path := filepath.Join(dir, name)
		if err := os.WriteFile(path, contents, 0o666); err != nil {
			t.Fatal(err)
		}
		return path
	}
	write("resolved.toml", []byte("output = '.'\nsource.ricker = 8\ndata.files = ['a.sgy']\n[model]\nvelocity = 2000\nshape = [6, 4]\nspacing = [10, 5]\norigin = [100, 0]\n"))
	for _, c := range []struct {
		name  string
		cells int
		hint  grid.Grid
		want  string
	}{
		{"velocity.f32", 24, grid.Grid{}, "6 x 4 nodes at 10 x 5 m from (100, 0)"},
		{"velocity.f32", 24, grid.Grid{Spacing: [3]float64{2, 2, 2}}, "6 x 4 nodes at 2 x 2 m from (100, 0)"},
		{"velocity.f32", 24, grid.Grid{Shape: [3]int{8, 1, 3}}, "8 x 3 nodes"},
		{"other.f32", 25, grid.Grid{}, "0 x 0 nodes"},
		{"vp_6x4_12.5m.f32", 24, grid.Grid{}, "6 x 4 nodes at 12.5 x 12.5 m from (0, 0)"},
		{"vp_8x3.f32", 24, grid.Grid{}, "8 x 3 nodes"},
		{"bp2004_2x3x5_40m_v2.bin", 30, grid.Grid{}, "2 x 3 x 5 nodes at 40 x 40 x 40 m from (0, 0, 0)"},
	} {
		f, err := Identify(write(c.name, make([]byte, 4*c.cells)), Hints{Grid: c.hint})
		if got := DescribeGrid(f.Grid); err != nil || f.Gathers || got != c.want {
			t.Errorf("%s: %s, want %s; error %v", c.name, got, c.want, err)
		}
	}
}
