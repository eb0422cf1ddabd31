package modelio

import (
	"encoding/binary"
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"testing"

	"skipless/internal/grid"
)

// reordered lists a model's values with its axes in an order, slowest first.
func reordered(values []float32, shape [3]int, order string) (listed []float32) {
	var at [3]int
	a, b, c := order[0]-'x', order[1]-'x', order[2]-'x'
	for at[a] = range shape[a] {
		for at[b] = range shape[b] {
			for at[c] = range shape[c] {
				listed = append(listed, values[(at[grid.X]*shape[grid.Y]+at[grid.Y])*shape[grid.Z]+at[grid.Z]])
			}
		}
	}
	return listed
}

func TestRandomModelsReadAlikeThroughEveryFormat(t *testing.T) {
	const seeds = 30
	for seed := range uint64(seeds) {
		random := rand.New(rand.NewPCG(seed, 20))
		g := grid.Grid{Shape: [3]int{2 + random.IntN(20), 1 + random.IntN(2)*(1+random.IntN(8)), 2 + random.IntN(20)}}
		for _, axis := range g.Axes() {
			g.Spacing[axis], g.Origin[axis] = float64(1+random.IntN(200))/4, float64(random.IntN(8000)-4000)/2
		}
		values := make([]float32, g.Cells())
		for i := range values {
			values[i] = 200 + 6000*random.Float32()
		}
		check := func(path string, shape [3]int, options Options) {
			t.Helper()
			if got, gotShape, err := Read(path, shape, options); err != nil || gotShape != g.Shape || !slices.Equal(got, values) {
				t.Errorf("seed %d, %s with %+v: shape %v for %v, or other values (%v)", seed, filepath.Base(path), options, gotShape, g.Shape, err)
			}
		}
		for _, name := range []string{"model.npy", "model.sgy", "model.su"} {
			path := filepath.Join(t.TempDir(), name)
			if err := Write(path, g, values); err != nil {
				t.Fatal(err)
			}
			check(path, [3]int{}, Options{})
			got, ok, err := Describe(path)
			near := func(a, b float64) bool { return math.Abs(a-b) < 1e-6 }
			if KindOf(path).HasTraces() && (!ok || !slices.EqualFunc(got.Origin[:], g.Origin[:], near) || !slices.EqualFunc(got.Spacing[:], g.Spacing[:], near)) {
				t.Errorf("seed %d, %s: the grid is %+v, want %+v (%v)", seed, name, got, g, err)
			}
		}
		for _, order := range []string{"xyz", "xzy", "yxz", "yzx", "zxy", "zyx"} {
			check(saveRaw(t, binary.LittleEndian, reordered(values, g.Shape, order)), g.Shape, Options{AxisOrder: order})
			check(saveRaw(t, binary.BigEndian, reordered(values, g.Shape, order)), g.Shape, Options{AxisOrder: order, ByteOrder: "big"})
		}
	}
}
