package grid

import (
	"math"
	"math/rand/v2"
	"testing"
)

var testGrids = []Grid{
	{Shape: [3]int{61, 1, 37}, Spacing: [3]float64{10, 0, 7}},
	{Shape: [3]int{30, 25, 19}, Spacing: [3]float64{10, 12, 9}, Origin: Point{5, -40, 0}},
}

func noise(n int, seed uint64) []float32 {
	random := rand.New(rand.NewPCG(seed, 0))
	values := make([]float32, n)
	for i := range values {
		values[i] = float32(random.NormFloat64())
	}
	return values
}

func inner(a, b []float32) (sum float64) {
	for i := range a {
		sum += float64(a[i]) * float64(b[i])
	}
	return sum
}

func TestTransposeIsTheAdjoint(t *testing.T) {
	for _, g := range testGrids {
		for name, operator := range map[string]Operator{
			"coarsen": Transfer(g, Coarsened(g, 23)),
			"refine":  Transfer(Coarsened(g, 23), g),
			"smooth":  Smoother(g, [3]float64{30, 500, 8}),
		} {
			x := noise(Grid{Shape: operator.from}.Cells(), 1)
			ax := operator.Apply(x)
			y := noise(len(ax), 2)
			left, right := inner(ax, y), inner(x, operator.Transpose().Apply(y))
			if math.Abs(left-right) > 1e-5*math.Sqrt(inner(ax, ax)*inner(y, y)) {
				t.Errorf("%s on %v: <Ax,y> = %g, <x,A'y> = %g", name, g.Shape, left, right)
			}
		}
	}
}

func cosineAlongX(g Grid, halfCycles float64) []float32 {
	values := make([]float32, g.Cells())
	for i := range values {
		ix := i / (g.Shape[Y] * g.Shape[Z])
		values[i] = float32(math.Cos(math.Pi * halfCycles * float64(ix) / float64(g.Shape[X]-1)))
	}
	return values
}

func TestTransferKeepsLongWavesAndRemovesShortOnes(t *testing.T) {
	fine := testGrids[0]
	coarse := Coarsened(fine, 27)
	if Coarsest(coarse) > 27 || math.Abs(coarse.End()[X]-fine.End()[X]) > 1e-9 {
		t.Fatalf("coarsened to %+v", coarse)
	}
	long := Transfer(fine, coarse).Apply(cosineAlongX(fine, 12))
	short := Transfer(fine, coarse).Apply(cosineAlongX(fine, 40))
	for i, want := range cosineAlongX(coarse, 12) {
		if math.Abs(float64(long[i]-want)) > 0.02 || math.Abs(float64(short[i])) > 0.01 {
			t.Fatalf("node %d: long wave %g, want %g; short wave %g, want 0", i, long[i], want, short[i])
		}
	}
}

func TestSmootherDampsACosineAsAGaussianDoes(t *testing.T) {
	g := testGrids[0]
	wavenumber := math.Pi * 6 / g.End()[X]
	got := Smoother(g, [3]float64{30, 0, 30}).Apply(cosineAlongX(g, 6))[0]
	if want := math.Exp(-wavenumber * wavenumber * 30 * 30 / 2); math.Abs(float64(got)-want) > 0.005 {
		t.Errorf("gain %g, want %g", got, want)
	}
}

func TestBlurIsSymmetricAndAsWideAsAsked(t *testing.T) {
	g := Grid{Shape: [3]int{301, 1, 41}, Spacing: [3]float64{10, 0, 10}}
	for _, deviation := range []float64{20, 150} {
		blur := Blur(g, [3]float64{deviation, 0, 15}, nil)
		x, y := noise(g.Cells(), 1), noise(g.Cells(), 2)
		if left, right := inner(blur(x), y), inner(x, blur(y)); math.Abs(left-right) > 1e-5*inner(x, blur(x)) {
			t.Errorf("deviation %g: <Bx,y> = %g, <x,By> = %g", deviation, left, right)
		}
		wavenumber := math.Pi * 8 / g.End()[X]
		got := blur(cosineAlongX(g, 8))[g.Index(150, 0, 20)]
		if want := math.Exp(-wavenumber * wavenumber * deviation * deviation / 2); math.Abs(float64(got)-want) > 0.01 {
			t.Errorf("deviation %g: gain %g, want %g", deviation, got, want)
		}
	}
}

func TestRoughnessGradientMatchesFiniteDifferences(t *testing.T) {
	for _, g := range testGrids {
		for name, penalty := range map[string]Penalty{"tikhonov": Tikhonov, "total variation": TotalVariation} {
			values, direction := noise(g.Cells(), 3), noise(g.Cells(), 4)
			gradient := make([]float32, g.Cells())
			Roughness(g, values, penalty, 0.1, 3, gradient)
			at := func(step float32) float64 {
				moved := make([]float32, len(values))
				for i := range moved {
					moved[i] = values[i] + step*direction[i]
				}
				return Roughness(g, moved, penalty, 0.1, 3, make([]float32, len(values)))
			}
			got, want := inner(gradient, direction), (at(1e-3)-at(-1e-3))/2e-3
			if math.Abs(got-want) > 5e-3*math.Abs(want) {
				t.Errorf("%s on %v: slope %g, by differences %g", name, g.Shape, got, want)
			}
		}
	}
}
