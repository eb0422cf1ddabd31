package landscape

import (
	"slices"
	"testing"
)

func TestMinimaOfSmallLandscapes(t *testing.T) {
	for name, c := range map[string]struct {
		values    []float64
		rowLength int
		want      []Minimum
	}{
		"a bowl":     {[]float64{3, 1, 0, 2}, 1, []Minimum{{2, 1, 1, false}}},
		"a slope":    {[]float64{3, 2, 1, 0}, 4, []Minimum{{3, 1, 1, true}}},
		"level":      {[]float64{5, 5, 5, 5}, 2, []Minimum{{0, 1, 1, true}}},
		"a shelf":    {[]float64{4, 2, 2, 2, 1, 0, 0, 3}, 1, []Minimum{{5, 1, 1, false}}},
		"three dips": {[]float64{8, 4, 6, 0, 3, 7, 8, 7.5}, 1, []Minimum{{3, 1, 0.625, false}, {1, 0.25, 0.25, false}, {7, 0.0625, 0.125, true}}},
		"a diagonal valley": {[]float64{
			2, 9, 9,
			9, 0, 9,
			9, 9, 1}, 3, []Minimum{{4, 1, 1, false}}},
		"a ridge with a pass": {[]float64{
			0, 8, 7, 2,
			1, 4, 3, 5}, 4, []Minimum{{0, 1, 0.5, true}, {3, 0.25, 0.5, true}}},
	} {
		if got := Minima(c.values, c.rowLength); !slices.Equal(got, c.want) {
			t.Errorf("%s: %v, want %v", name, got, c.want)
		}
	}
}
