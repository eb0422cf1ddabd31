package geology

import (
	"math"
	"slices"
	"testing"

	"skipless/internal/grid"
)

func section(spacing float64) grid.Grid {
	return grid.Grid{Shape: [3]int{int(4800/spacing) + 1, 1, int(1600/spacing) + 1}, Spacing: [3]float64{spacing, spacing, spacing}}
}

// distance is the relative L2 difference between two models at the nodes of the first.
func distance(coarse []float32, on grid.Grid, fine func(ix, iz int) float32) float64 {
	var difference, norm float64
	for ix := range on.Shape[grid.X] {
		for iz := range on.Shape[grid.Z] {
			v := float64(coarse[on.Index(ix, 0, iz)])
			d := v - float64(fine(ix, iz))
			difference, norm = difference+d*d, norm+v*v
		}
	}
	return math.Sqrt(difference / norm)
}

func TestASeedGivesOneModelAndAnotherSeedAnother(t *testing.T) {
	g := section(40)
	first := Generate(g, 1, Options{})
	if !slices.Equal(first, Generate(g, 1, Options{})) {
		t.Error("one seed gave two models")
	}
	for seed := uint64(2); seed < 12; seed++ {
		other := Generate(g, seed, Options{})
		if d := distance(first, g, func(ix, iz int) float32 { return other[g.Index(ix, 0, iz)] }); d < 0.05 {
			t.Errorf("seeds 1 and %d differ by only %.3f", seed, d)
		}
	}
}

func TestWaterIsExactAndRocksCompactWithinTheirRangeWithInversions(t *testing.T) {
	g := section(40)
	o := Options{WaterDepth: 210, MinVelocity: 1700, MaxVelocity: 3500}
	for seed := range uint64(30) {
		v := Generate(g, seed, o)
		var top, bottom float32
		inversions := 0
		for column := range slices.Chunk(v, g.Shape[grid.Z]) {
			water, rock := column[:6], column[6:]
			if slices.Min(water) != 1500 || slices.Max(water) != 1500 || !(slices.Min(rock) >= 1700 && slices.Max(rock) <= 3500) {
				t.Fatalf("seed %d: column %v", seed, column)
			}
			top, bottom = top+rock[0], bottom+rock[len(rock)-1]
			for iz := 1; iz < len(rock); iz++ {
				if rock[iz] < rock[iz-1]-20 {
					inversions++
				}
			}
		}
		if bottom < 1.25*top || inversions < g.Shape[grid.X] {
			t.Errorf("seed %d: bottom over top %.2f, %d inversions", seed, bottom/top, inversions)
		}
	}
}

func TestEverySpacingSamplesTheSameGeology(t *testing.T) {
	coarseGrid, fineGrid := section(20), section(10)
	for seed := range uint64(3) {
		coarse, fine := Generate(coarseGrid, seed, Options{WaterDepth: 200}), Generate(fineGrid, seed, Options{WaterDepth: 200})
		if d := distance(coarse, coarseGrid, func(ix, iz int) float32 { return fine[fineGrid.Index(2*ix, 0, 2*iz)] }); d > 0.015 {
			t.Errorf("seed %d: spacings differ by %.3f", seed, d)
		}
	}
}

func TestASectionIsTheMiddleOfTheCube(t *testing.T) {
	flat := section(40)
	cube := flat
	cube.Shape[grid.Y] = 21
	v, solid := Generate(flat, 5, Options{}), Generate(cube, 5, Options{})
	at := func(iy int) float64 {
		return distance(v, flat, func(ix, iz int) float32 { return solid[cube.Index(ix, iy, iz)] })
	}
	if middle, edge := at(10), at(0); middle > 0.005 || edge < 0.02 {
		t.Errorf("the section differs by %.4f from the middle and %.4f from the edge", middle, edge)
	}
}
