package ground

import (
	"cmp"
	"slices"

	"skipless/internal/grid"
)

// profile is the ground of a 2D model: straight pieces between points.
type profile struct{ x, z []float64 }

func newProfile(points []grid.Point) profile {
	sorted := slices.SortedFunc(slices.Values(points), func(a, b grid.Point) int {
		return cmp.Or(cmp.Compare(a[grid.X], b[grid.X]), cmp.Compare(a[grid.Z], b[grid.Z]))
	})
	var p profile
	for len(sorted) > 0 {
		x, sum, count := sorted[0][grid.X], 0.0, 0
		for count < len(sorted) && sorted[count][grid.X] == x {
			sum += sorted[count][grid.Z]
			count++
		}
		p.x, p.z = append(p.x, x), append(p.z, sum/float64(count))
		sorted = sorted[count:]
	}
	return p
}

func (p profile) depth(x, _ float64) float64 {
	after, _ := slices.BinarySearch(p.x, x)
	switch after {
	case 0:
		return p.z[0]
	case len(p.x):
		return p.z[after-1]
	}
	share := (x - p.x[after-1]) / (p.x[after] - p.x[after-1])
	return p.z[after-1] + share*(p.z[after]-p.z[after-1])
}
