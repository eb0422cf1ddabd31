package modelio

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/stat"

	"skipless/internal/fault"
	"skipless/internal/grid"
)

// In the ground, velocity changes far more with depth than sideways, and on the
// whole it rises. A model read with its axes exchanged or reversed breaks that.
const (
	// uprightRatio is how many times more a model must vary sideways than with depth
	// to be doubted. Salt flanks and thrust belts stay under 1.
	uprightRatio = 2.0
	// trendRatio is the least ratio between the mean velocities of an axis's two
	// ends that counts as a rise or a fall.
	trendRatio = 1.1
	// fastestRock, in m/s, is beyond the upper mantle's velocity.
	fastestRock = 8600.0
	// The velocity of water, from cold and fresh to warm and salt, in ft/s.
	slowestWaterInFeet, fastestWaterInFeet = 4750.0, 5060.0
	// sedimentOverWater tells water over sediments, in ft/s, from hard rock in m/s, which varies less.
	sedimentOverWater = 1.4
)

// profile is a model's mean at each node of one axis.
type profile []float64

func profilesOf(values []float32, shape [3]int) (profiles [3]profile) {
	for axis := range profiles {
		profiles[axis] = make(profile, shape[axis])
	}
	for i := range shape[grid.X] * shape[grid.Y] {
		sum := 0.0
		for iz, value := range values[i*shape[grid.Z]:][:shape[grid.Z]] {
			profiles[grid.Z][iz] += float64(value)
			sum += float64(value)
		}
		profiles[grid.X][i/shape[grid.Y]] += sum
		profiles[grid.Y][i%shape[grid.Y]] += sum
	}
	for axis, p := range profiles {
		for i := range p {
			p[i] *= float64(shape[axis]) / float64(len(values))
		}
	}
	return profiles
}

func (p profile) spread() float64 { return stat.PopStdDev(p, nil) }

// ends returns the means of the first and the last quarter.
func (p profile) ends() (first, last float64) {
	quarter := (len(p) + 3) / 4
	return stat.Mean(p[:quarter], nil), stat.Mean(p[len(p)-quarter:], nil)
}

// CheckVelocities looks at a velocity model, as it was read from path with these
// options, for signs of another order, direction or unit. It refuses an array
// that is plainly on its side, unless AxisOrder is stated.
func (o Options) CheckVelocities(path string, values []float32, shape [3]int) (warnings []string, err error) {
	kind, err := Identify(path, shape)
	if err != nil {
		return nil, err
	}
	profiles := profilesOf(values, shape)
	sideways := grid.X
	if profiles[grid.Y].spread() > profiles[grid.X].spread() {
		sideways = grid.Y
	}
	order, _ := parseAxes(o.AxisOrder) // Open has checked it.
	vouchedFor := o.AxisOrder != "" && order == storageOrder
	first, last := profiles[sideways].ends()
	top, bottom := profiles[grid.Z].ends()
	switch upright := profiles[sideways].spread() > uprightRatio*profiles[grid.Z].spread() && max(first/last, last/first) > trendRatio; {
	case upright && !vouchedFor:
		doubt := fmt.Sprintf("%s: read with shape %s, the velocity goes from %.0f to %.0f m/s along %c and changes little with depth, as if its layers stood upright; %s",
			path, shapeText(shape), first, last, 'x'+sideways, o.uprightCure(kind, shape, sideways))
		if o.AxisOrder == "" && !kind.HasTraces() && last > first {
			return nil, fault.Input("%s", doubt)
		}
		warnings = append(warnings, doubt)
	case top > trendRatio*bottom:
		warnings = append(warnings, fmt.Sprintf("%s: the velocity falls from %.0f m/s at the top to %.0f at the bottom; "+
			"if the file is stored from the bottom up, or by elevation, turn it over, since each column starts at the surface", path, top, bottom))
	case kind == Raw && o.AxisOrder == "":
		warnings = append(warnings, doubtColumnLength(path, values, shape)...)
	}
	if lowest, highest := slices.Min(values), slices.Max(values); highest > fastestRock || lowest > slowestWaterInFeet && lowest < fastestWaterInFeet && highest > sedimentOverWater*lowest {
		warnings = append(warnings, fmt.Sprintf("%s: velocities from %.0f to %.0f are taken as m/s; if they are ft/s, multiply them by 0.3048", path, lowest, highest))
	}
	return warnings, nil
}

// uprightCure names the order in which the sideways axis is depth.
func (o Options) uprightCure(kind Kind, shape [3]int, sideways int) string {
	usual, turned := "xz", "zx"
	if shape[grid.Y] > 1 {
		usual, turned = "xyz", [...]string{grid.X: "zyx", grid.Y: "xzy"}[sideways]
	}
	switch {
	case kind.HasTraces():
		return fmt.Sprintf("if each trace is a row and not a column, convert the file to .npy and set axis_order = %q; if all is as meant, set axis_order = %q", turned, usual)
	case o.AxisOrder != "":
		return fmt.Sprintf("check axis_order = %q, which lists the array's axes from slowest to fastest", o.AxisOrder)
	}
	return fmt.Sprintf("if the array is saved as an image is, with depth slower than x, set axis_order = %q under [model]; if all is as meant, set axis_order = %q", turned, usual)
}

// doubtColumnLength finds a shape that has the right number of nodes and the
// wrong length of column, which shears the layers into stripes.
func doubtColumnLength(path string, values []float32, shape [3]int) []string {
	// True neighbours differ by under this part of what the stated columns do.
	const closer = 0.25
	// Fewer rows or columns than these make no model.
	const fewestRows, fewestColumns = 8, 4
	values = values[:min(len(values), inspected)]
	nz, count := shape[grid.Z], int(cells(shape))/shape[grid.Y]
	if dip(values, nz) < 1 {
		return nil
	}
	jump := seamOverStep * mismatch(values, 1)
	best, least := 0, closer*mismatch(values, nz)
	for length := fewestRows; length <= min(count, len(values))/fewestColumns; length++ {
		if count%length != 0 || length%nz == 0 {
			continue
		}
		// A column also ends in a jump, from the bottom back to the top.
		if apart := mismatch(values, length); apart < least && seam(values, length) > max(jump, apart) {
			best, least = length, apart
		}
	}
	if best == 0 {
		return nil
	}
	return []string{fmt.Sprintf("%s: its values repeat every %d, not in columns of %d; check whether shape is %s and not %s",
		path, best, nz, shapeText([3]int{count / best, shape[grid.Y], best}), shapeText(shape))}
}
