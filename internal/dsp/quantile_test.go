package dsp

import (
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"
)

// Counted from the top, the quantile is gonum's empirical one.
func TestQuantileMirrorsGonums(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for n := 1; n <= 40; n++ {
		values, negated := make([]float64, n), make([]float64, n)
		for i := range values {
			values[i] = random.NormFloat64()
			negated[i] = -values[i]
		}
		slices.Sort(negated)
		before := slices.Clone(values)
		for _, fraction := range []float64{0, 0.125, 0.25, 0.5, 0.75, 1} {
			want := -stat.Quantile(1-fraction, stat.Empirical, negated, nil)
			if got := Quantile(values, fraction); got != want {
				t.Errorf("quantile %g of %d values is %g, want %g", fraction, n, got, want)
			}
		}
		if !slices.Equal(values, before) {
			t.Fatal("the values were reordered")
		}
	}
}

func TestMedian(t *testing.T) {
	for _, c := range []struct {
		values []int
		want   int
	}{{nil, 0}, {[]int{7}, 7}, {[]int{9, 1, 5}, 5}, {[]int{4, 1, 3, 2}, 3}} {
		if got := Median(c.values); got != c.want {
			t.Errorf("Median(%v) = %d, want %d", c.values, got, c.want)
		}
	}
}
