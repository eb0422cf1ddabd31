package compare

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

func TestSumsInPiecesAgreeWithGonum(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	// A large mean would cancel the digits of a naive correlation.
	for _, mean := range []float64{0, 1e6} {
		var a, b []float32
		var x, y []float64
		for i := range 1000 {
			common := mean + random.NormFloat64()
			a, b = append(a, float32(common+random.NormFloat64())), append(b, float32(common))
			if i == 777 {
				a[i] -= 50
			}
			x, y = append(x, float64(a[i])), append(y, float64(b[i]))
		}
		var s Sums
		s.Add(a[:300], b[:300])
		s.Add(a[300:], b[300:])
		_, slope := stat.LinearRegression(x, y, nil, true)
		scale, left := s.BestScale()
		got := []float64{s.RelativeL2(), s.RMS(), s.Correlation(), scale, left, s.Largest, float64(s.LargestAt)}
		want := []float64{
			floats.Distance(x, y, 2) / floats.Norm(y, 2), floats.Distance(x, y, 2) / math.Sqrt(1000), stat.Correlation(x, y, nil),
			slope, floats.Distance(floats.ScaleTo(slices.Clone(x), slope, x), y, 2) / floats.Norm(y, 2), x[777] - y[777], 777,
		}
		if !floats.EqualApprox(got, want, 1e-8) {
			t.Errorf("mean %g:\n got %v\nwant %v", mean, got, want)
		}
	}
}
