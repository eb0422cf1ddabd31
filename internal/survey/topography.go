package survey

import (
	"cmp"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"skipless/internal/fault"
	"skipless/internal/grid"
	"skipless/internal/textfile"
)

// profile is the elevation of the ground along x.
type profile struct {
	path   string
	points []profilePoint // by x
}

type profilePoint struct {
	x, elevation float64
	line         int
}

var profileColumns = []textfile.Column{
	{Name: "x", Aliases: []string{"distance", "position", "chainage"}, Unit: "m"},
	{Name: "elevation", Aliases: []string{"elev", "height", "altitude", "z"}, Unit: "m"},
	{Name: "depth", Unit: "m"}, // so that it is not taken for an elevation
}

func parseProfile(file namedText) (*profile, error) {
	if strings.EqualFold(filepath.Ext(file.path), ".sgt") {
		file.text = stationsOfSGT(file.text)
	}
	table, err := textfile.ParseTable(file.path, file.text, profileColumns, []string{"x", "elevation"})
	if err != nil {
		return nil, err
	}
	if table.Numbers["x"] == nil || table.Numbers["elevation"] == nil {
		return nil, fault.Input("%s needs the columns x and elevation, which is positive upwards", file.path)
	}
	p := &profile{path: file.path}
	for row, line := range table.Lines {
		point := profilePoint{x: table.Numbers["x"][row], elevation: table.Numbers["elevation"][row], line: line}
		if math.IsNaN(point.x + point.elevation) {
			return nil, fault.Input("%s, line %d lacks its x or its elevation; fill it in, or remove the line", file.path, line)
		}
		p.points = append(p.points, point)
	}
	slices.SortStableFunc(p.points, func(a, b profilePoint) int { return cmp.Compare(a.x, b.x) })
	for i, point := range p.points[1:] {
		if before := p.points[i]; before.x == point.x && before.elevation != point.elevation {
			return nil, fault.Input("%s: lines %d and %d give two elevations at x = %g; remove one", file.path, before.line, point.line, point.x)
		}
	}
	return p, nil
}

// stationsOfSGT keeps the first block of a pyGIMLi file: a count, then that many
// rows of x and elevation. The picks follow it.
func stationsOfSGT(text string) string {
	var kept strings.Builder
	left := -1
	for line := range strings.Lines(text) {
		values, _, _ := strings.Cut(line, "#")
		switch count, err := strconv.Atoi(strings.TrimSpace(values)); {
		case strings.TrimSpace(values) == "":
		case left < 0 && err == nil:
			left = count
		case left == 0:
			return kept.String()
		default:
			left--
			kept.WriteString(strings.Join(withoutZeroAxis(strings.Fields(values)), " "))
		}
		kept.WriteString("\n")
	}
	return kept.String()
}

// withoutZeroAxis makes x and elevation of a point with three coordinates, of
// which pyGIMLi leaves the second or the third at zero on a line.
func withoutZeroAxis(words []string) []string {
	for axis := len(words) - 1; axis > 0 && len(words) == 3; axis-- {
		if value, err := strconv.ParseFloat(words[axis], 64); err == nil && value == 0 {
			return slices.Delete(words, axis, axis+1)
		}
	}
	return words
}

// at interpolates linearly, and holds the elevation level beyond the ends.
func (p *profile) at(x float64) float64 {
	i, _ := slices.BinarySearchFunc(p.points, x, func(point profilePoint, x float64) int { return cmp.Compare(point.x, x) })
	if i == 0 || i == len(p.points) {
		return p.points[min(i, len(p.points)-1)].elevation
	}
	before, after := p.points[i-1], p.points[i]
	return before.elevation + (after.elevation-before.elevation)*(x-before.x)/(after.x-before.x)
}

// maxOverhang is the part of a profile's length by which stations may lie beyond
// it, as off-end shots do. Farther out, it is in other units or for another line.
const maxOverhang = 0.5

// standOnProfile gives every source and receiver the elevation of [data] topography.
func standOnProfile(l *traceList, p *profile) error {
	if p == nil {
		return nil
	}
	var stations box
	replaced := false
	for i := range l.traces {
		for _, station := range []*grid.Point{&l.traces[i].source, &l.traces[i].receiver} {
			stations.add(*station)
			replaced = replaced || station[grid.Z] != 0
			station[grid.Z] = -p.at(station[grid.X])
		}
	}
	first, last := p.points[0].x, p.points[len(p.points)-1].x
	low, high := stations.low[grid.X], stations.high[grid.X]
	overhang := max(first-low, high-last)
	switch {
	case overhang > maxOverhang*(last-first):
		return fault.Input("%s runs from x = %g to %g m, and the stations from %g to %g m; give the ground under all of them, in the same x", p.path, first, last, low, high)
	case stations.high[grid.Y]-stations.low[grid.Y] > high-low:
		return fault.Input("%s gives the ground along x, but the stations spread farther along y; give each its elevation in [data] source_positions and receiver_positions", p.path)
	case overhang > 0:
		l.warn("%s runs from x = %g to %g m, and the stations from %g to %g m; beyond its ends the ground is taken as level", p.path, first, last, low, high)
	}
	if replaced {
		l.warn("%s replaces the elevations that the stations had", p.path)
	}
	return nil
}
