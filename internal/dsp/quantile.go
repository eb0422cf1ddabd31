package dsp

import (
	"cmp"
	"slices"
)

// Quantile returns the value that has the given fraction of the values below
// it: of n values in rising order, the one at index floor(fraction * n). A
// fraction of 0 gives the least and 1 the greatest. The result is always one of
// the values, or zero if there are none. The values are left in their order.
//
// gonum's stat.Quantile takes float64 alone, panics on a NaN, and takes the
// lower neighbour where fraction * n is whole. This takes the upper.
func Quantile[T cmp.Ordered](values []T, fraction float64) T {
	if len(values) == 0 {
		var zero T
		return zero
	}
	sorted := slices.Clone(values)
	slices.Sort(sorted)
	index := int(fraction * float64(len(sorted)))
	return sorted[min(max(index, 0), len(sorted)-1)]
}

// Median returns the middle value, or the upper of the two middle values of an
// even number. It is zero if there are none.
func Median[T cmp.Ordered](values []T) T { return Quantile(values, 0.5) }
