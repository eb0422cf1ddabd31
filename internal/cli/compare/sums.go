// Package compare measures how far one model or set of gathers is from another.
package compare

import "math"

// Sums accumulates what the measures need, over values given in any number of
// pieces. A is the one that is judged and B the reference.
type Sums struct {
	Count int
	// NotFinite counts the values of A and of B that are left out, with their partners.
	NotFinite [2]int
	// Largest is A − B where its magnitude is greatest, first at index LargestAt.
	Largest   float64
	LargestAt int

	seen             int
	aa, bb, ab, dd   float64
	centre           [2]float64 // the first pair; moments about it do not cancel
	u, v, uu, vv, uv float64
}

// Add takes in two pieces of one length.
func (s *Sums) Add(a, b []float32) {
	for i := range a {
		x, y := float64(a[i]), float64(b[i])
		d := x - y
		if d-d != 0 {
			for side, value := range [2]float64{x, y} {
				if value-value != 0 {
					s.NotFinite[side]++
				}
			}
			continue
		}
		if s.Count == 0 {
			s.centre = [2]float64{x, y}
		}
		if math.Abs(d) > math.Abs(s.Largest) {
			s.Largest, s.LargestAt = d, s.seen+i
		}
		s.Count++
		s.aa, s.bb, s.ab, s.dd = s.aa+x*x, s.bb+y*y, s.ab+x*y, s.dd+d*d
		x, y = x-s.centre[0], y-s.centre[1]
		s.u, s.v, s.uu, s.vv, s.uv = s.u+x, s.v+y, s.uu+x*x, s.vv+y*y, s.uv+x*y
	}
	s.seen += len(a)
}

// RelativeL2 is ‖A − B‖₂ / ‖B‖₂: the model error, where B is the true model.
// It is infinite if B alone is zero.
func (s *Sums) RelativeL2() float64 {
	if s.dd == 0 {
		return 0
	}
	return math.Sqrt(s.dd / s.bb)
}

// RMS is the root mean square of A − B.
func (s *Sums) RMS() float64 { return math.Sqrt(s.dd / float64(s.Count)) }

// Correlation is Pearson's coefficient. It is NaN if either side is constant.
func (s *Sums) Correlation() float64 {
	n := float64(s.Count)
	spread := math.Sqrt(s.uu-s.u*s.u/n) * math.Sqrt(s.vv-s.v*s.v/n)
	if !(spread > 0) {
		return math.NaN()
	}
	return min(max((s.uv-s.u*s.v/n)/spread, -1), 1)
}

// BestScale is the factor that brings A nearest to B, and the RelativeL2 that is then left.
func (s *Sums) BestScale() (scale, left float64) {
	scale = s.ab / s.aa
	return scale, math.Sqrt(max(0, 1-scale*s.ab/s.bb))
}
