package slab

import "math"

// Sum adds up what term returns for each plane of the array. It is given the plane's
// place in this rank's part.
func (l Layout) Sum(term func(first, end int) float64) float64 {
	low, high := l.Planes()
	terms := make([]int64, l.fields*l.planes)
	first := 0
	for field := range l.fields {
		for plane := low; plane < high; plane++ {
			terms[field*l.planes+plane] = int64(math.Float64bits(term(first, first+l.planeLength)))
			first += l.planeLength
		}
	}
	if l.shared { // All ranks but one leave each term zero, so its bits survive the sum.
		l.note(l.ranks.Allreduce(terms))
	}
	sum := 0.0
	for _, bits := range terms {
		sum += math.Float64frombits(uint64(bits))
	}
	return sum
}

// Dot is the product of two arrays, from this rank's parts of them.
func (l Layout) Dot(a, b []float32) float64 {
	return l.Sum(func(first, end int) float64 { return dot(a[first:end], b[first:end]) })
}

func dot(a, b []float32) float64 {
	b = b[:len(a)]
	var s0, s1, s2, s3 float64
	i := 0
	for ; i+3 < len(a); i += 4 {
		s0 += float64(a[i]) * float64(b[i])
		s1 += float64(a[i+1]) * float64(b[i+1])
		s2 += float64(a[i+2]) * float64(b[i+2])
		s3 += float64(a[i+3]) * float64(b[i+3])
	}
	for ; i < len(a); i++ {
		s0 += float64(a[i]) * float64(b[i])
	}
	return s0 + s1 + s2 + s3
}

// Max returns the largest of the values that the ranks found in their parts, or zero
// if that is larger.
func (l Layout) Max(value float64) float64 {
	bits := []int64{int64(math.Float64bits(max(value, 0)))} // which order as the values do
	if l.shared {
		l.note(l.ranks.Maximum(bits))
	}
	return math.Float64frombits(uint64(bits[0]))
}
