package modelio

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"skipless/internal/fault"
	"skipless/internal/grid"
	"skipless/segy"
)

// Describe returns the grid that a SEG-Y or SU model's headers give. It is not
// ok for raw and .npy files, for gathers, or where the headers give no spacing.
//
// A file from another program counts as a model if its traces lie on a regular
// line or lattice, have no offsets, and hold velocities. One that does
// not follow the map's axes is given in its own frame, from x = y = 0, and
// [Reader.Site] places it.
func Describe(path string) (g grid.Grid, ok bool, err error) { return describe(path, nil) }

func describe(path string, ends *[2][2]float64) (g grid.Grid, ok bool, err error) {
	kind, err := Identify(path, [3]int{})
	if err != nil || !kind.HasTraces() {
		return grid.Grid{}, false, err
	}
	file, err := segy.Open(path, segy.Options{})
	if fault.IsInput(err) { // Whoever reads the file has the overrides, and reports this if they do not cure it.
		return grid.Grid{}, false, nil
	}
	if err != nil {
		return grid.Grid{}, false, err
	}
	defer file.Close()
	first, err := file.ReadHeader(0)
	if err != nil {
		return grid.Grid{}, false, err
	}
	stated, isStated := parseText(file.Text())
	// The samples are tried first, which spares a scan of every header of a survey.
	if !isStated && first.Get(segy.TraceKind) != suDepthTrace {
		if ok, err := holdsVelocities(file); !ok {
			return grid.Grid{}, false, err
		}
	}
	l, err := readLattice(file, ends)
	if err != nil || l.offsets {
		return grid.Grid{}, false, err
	}
	g.Shape = [3]int{l.nx, l.ny, file.Samples()}
	// Another program may have cut the model down and kept its text.
	if isStated && stated.Shape == g.Shape {
		return stated, true, nil
	}
	if !l.measure(file, &g) {
		return grid.Grid{}, false, nil
	}
	return g, true, nil
}

// Describe is the function of that name, for a file that is read with these
// options: an order of axes may exchange a cube's x and y.
func (o Options) Describe(path string) (grid.Grid, bool, error) {
	g, ok, err := describe(path, o.Ends)
	if g.Is3D() && strings.EqualFold(o.AxisOrder, "yxz") {
		g.Shape[0], g.Shape[1], g.Spacing[0], g.Spacing[1] = g.Shape[1], g.Shape[0], g.Spacing[1], g.Spacing[0]
		g.Origin[0], g.Origin[1] = g.Origin[1], g.Origin[0]
	}
	return g, ok, err
}

// holdsVelocities reports whether a few traces hold what could be velocities, and else only zeros.
func holdsVelocities(file *segy.File) (bool, error) {
	const probes = 8
	trace := make([]float32, file.Samples())
	positive := false
	// Floats may be in km/s or ft/s. Small integers are amplitudes with an offset.
	low, high := float32(0.01), float32(30000)
	if format := file.Format(); format != segy.IBM && format != segy.IEEE {
		low = 100
	}
	for probe := range probes {
		if err := file.ReadTrace(probe*file.Traces()/probes, trace); err != nil {
			return false, err
		}
		for _, value := range trace {
			if value != 0 && !(value >= low && value <= high) {
				return false, nil
			}
			positive = positive || value > 0
		}
	}
	return positive, nil
}

// measure sets the spacing and origin from the trace headers, if they give them.
func (l *lattice) measure(file *segy.File, g *grid.Grid) bool {
	if l.regular() {
		aligned := true
		for _, axis := range g.Axes()[:len(g.Axes())-1] {
			step := l.step(axis)
			g.Spacing[axis] = rounded(math.Hypot(step[0], step[1]), 10)
			aligned = aligned && step[axis] > 0 && (step.along(axis) || !g.Is3D() && math.Abs(step[grid.Y]) < maxSkew*step[grid.X])
		}
		if aligned {
			g.Origin[grid.X], g.Origin[grid.Y] = l.at(0, 0)[0], l.at(0, 0)[1]
		} else { // Rounded coordinates are all that a rotated grid's further digits hold.
			g.Spacing[grid.X], g.Spacing[grid.Y] = rounded(g.Spacing[grid.X], 4), rounded(g.Spacing[grid.Y], 4)
		}
	}
	// The interval field holds the depth step in millimetres or in metres. No cell
	// is so many times taller than it is wide.
	const tallestCell = 30
	step := rounded(file.Interval()*1e6, 10)
	if step > tallestCell*g.Spacing[grid.X] {
		step /= 1000
	}
	g.Spacing[grid.Z], g.Origin[grid.Z] = step, l.first.Scaled(segy.Delay)
	if file.IsSU() {
		l.measureSU(g)
	}
	if !g.Is3D() {
		g.Spacing[grid.Y], g.Origin[grid.Y] = 0, 0
	}
	for _, axis := range g.Axes() {
		g.Spacing[axis], g.Origin[axis] = g.Spacing[axis]*l.unit, g.Origin[axis]*l.unit
		if !(g.Spacing[axis] > 0) {
			return false
		}
	}
	return true
}

// measureSU prefers SU's own fields for the axes of data that are not seismic traces.
func (l *lattice) measureSU(g *grid.Grid) {
	dz, dx := suFloat(&l.first, suDepthStep), suFloat(&l.first, suColumnStep)
	if isStep(dz) {
		g.Spacing[grid.Z], g.Origin[grid.Z] = dz, suFloat(&l.first, suFirstDepth)
	}
	if isStep(dx) && !g.Is3D() {
		if g.Spacing[grid.X] == 0 {
			g.Origin[grid.X] = suFloat(&l.first, suFirstColumn)
		}
		g.Spacing[grid.X] = dx
	}
}

// isStep reports whether a length, in metres, could be a grid's step and not junk:
// from that of a laboratory model to that of a global one.
func isStep(length float64) bool { return length >= 1e-4 && length <= 1e5 }

// SU's float32 fields d1, f1, d2 and f2 lie where SEG-Y has these integers.
const (
	suDepthStep   = segy.EnsembleX
	suFirstDepth  = segy.EnsembleY
	suColumnStep  = segy.Inline
	suFirstColumn = segy.Crossline
	suDepthTrace  = 130 // trid of depth-range traces
)

// suFloat returns the shortest decimal that a float32 field stands for, or 0.
func suFloat(h *segy.Header, field segy.Field) float64 {
	stored := math.Float32frombits(uint32(h.Get(field)))
	if stored-stored != 0 {
		return 0
	}
	value, _ := strconv.ParseFloat(fmt.Sprint(stored), 64) // It was just printed.
	return value
}

func rounded(value float64, digits int) float64 {
	value, _ = strconv.ParseFloat(strconv.FormatFloat(value, 'g', digits, 64), 64) // It was just printed.
	return value
}

// The text header states the grid in full, which integer fields cannot.
const (
	textTitle = "Skipless depth model, version 1"
	textAxis  = "%c: %d nodes, first %g step %g"
)

func gridText(g grid.Grid) string {
	lines := []string{textTitle, "A trace for each column, y faster than x. Metres; depth z grows downwards."}
	for axis := range g.Shape {
		lines = append(lines, fmt.Sprintf(textAxis, 'x'+axis, g.Shape[axis], g.Origin[axis], g.Spacing[axis]))
	}
	return strings.Join(lines, "\n")
}

func parseText(text string) (g grid.Grid, ok bool) {
	lines := strings.Split(text, "\n")
	if len(lines) < 5 || !strings.HasSuffix(lines[0], textTitle) {
		return g, false
	}
	var err error
	for axis := range g.Shape {
		var card int
		var letter rune
		_, failure := fmt.Sscanf(lines[2+axis], "C %d "+textAxis, &card, &letter, &g.Shape[axis], &g.Origin[axis], &g.Spacing[axis])
		err = errors.Join(err, failure)
	}
	return g, err == nil && checkGrid(g) == nil
}

// StatesGrid reports whether a file is a model as this package writes them,
// whose headers hold nothing but its grid.
func StatesGrid(file *segy.File) bool {
	if _, ok := parseText(file.Text()); ok {
		return true
	}
	first, err := file.ReadHeader(0)
	return err == nil && file.IsSU() && first.Get(segy.TraceKind) == suDepthTrace
}
