package setup

import (
	"fmt"
	"slices"
	"strings"

	"skipless/internal/grid"
	"skipless/internal/textfile/words"
)

// AlongAxes keeps the values of the axes along which the grid extends.
func AlongAxes[T int | float64](g grid.Grid, values [3]T) (kept []T) {
	for _, axis := range g.Axes() {
		kept = append(kept, values[axis])
	}
	return kept
}

// DescribeGrid reads "384 x 138 nodes at 24 m".
func DescribeGrid(g grid.Grid) string {
	var nodes, spacings []string
	for _, axis := range g.Axes() {
		nodes = append(nodes, fmt.Sprint(g.Shape[axis]))
		spacings = append(spacings, fmt.Sprintf("%.4g", g.Spacing[axis]))
	}
	if len(slices.Compact(slices.Clone(spacings))) == 1 {
		spacings = spacings[:1]
	}
	return strings.Join(nodes, " x ") + " nodes at " + strings.Join(spacings, " x ") + " m"
}

// DescribeExtent reads "x 0 to 9192 m, z 0 to 3288 m".
func DescribeExtent(g grid.Grid, low, high grid.Point) string {
	var parts []string
	for _, axis := range g.Axes() {
		parts = append(parts, fmt.Sprintf("%c %.9g to %.9g m", "xyz"[axis], words.FourDecimals(low[axis]), words.FourDecimals(high[axis])))
	}
	return strings.Join(parts, ", ")
}
