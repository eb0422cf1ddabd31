package objective

import (
	"math"
	"testing"

	"skipless/internal/grid"
	"skipless/internal/ranks/slab"
)

// A bin's mean of a linear function is its value at the bin's centre.
func TestBinnedIlluminationIsTheMeanOfEachBin(t *testing.T) {
	mesh := grid.Grid{Shape: [3]int{3, 5, 7}, Spacing: [3]float64{1, 1, 1}}
	linear := func(x int, y, z float64) float64 { return 100*float64(x) + 10*y + z }
	centre := func(node, nodes int) float64 { return float64(node&^1+min(node|1, nodes-1)) / 2 }
	light, want := make([]float32, mesh.Cells()), make([]float64, mesh.Cells())
	for i := range light {
		x, y, z := i/35, i/7%5, i%7
		light[i], want[i] = float32(linear(x, float64(y), float64(z))), linear(x, centre(y, 5), centre(z, 7))
	}
	sum := newIlluminationSum(slab.New(nil, mesh.Shape), mesh)
	if err := sum.add(light); err != nil {
		t.Fatal(err)
	}
	got, err := sum.total()
	if err != nil || len(got) != len(want) {
		t.Fatal(len(got), err)
	}
	for i := range want {
		if math.Abs(got[i]-want[i]) > 1e-4 {
			t.Fatalf("node %d is %g, want %g", i, got[i], want[i])
		}
	}
}
