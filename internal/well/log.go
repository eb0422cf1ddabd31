package well

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"skipless/internal/dsp"
	"skipless/internal/fault"
	"skipless/internal/grid"
)

// foot is in metres.
const foot = 0.3048

// The usual names of curves, in order of preference.
var (
	sonicCurves = []string{"DT", "DTC", "DTCO", "DTP", "DT4P", "AC", "SONIC", "VP", "PVEL", "VELP", "VEL"}
	depthCurves = []string{"TVDSS", "TVD", "DEPT", "DEPTH", "MD"}
)

// unitSpellings reduces a unit to the one form that the tables below use.
var unitSpellings = strings.NewReplacer(
	"USEC", "US", "\u039cS", "US", "USP", "US/", "SEC", "S", "FEET", "F", "FOOT", "F", "FT", "F", "METERS", "M", "METRES", "M", "METER", "M", "METRE", "M")

// The metres in a unit of depth, the s/m in one of slowness, and the m/s in one of velocity.
var (
	depthUnits    = map[string]float64{"M": 1, "F": foot}
	slownessUnits = map[string]float64{"US/M": 1e-6, "US/F": 1e-6 / foot}
	velocityUnits = map[string]float64{"M/S": 1, "KM/S": 1000, "F/S": foot}
)

// usualNulls stand for no value in many files, whatever their NULL says.
var usualNulls = []float64{-999, -999.25, -9999, -9999.25, -99999, 9999, 99999}

// readLog returns the P slowness of a LAS file against depth.
func readLog(path, text, curve string) (m measurements, err error) {
	f, err := parseLAS(path, text)
	if err != nil {
		return m, err
	}
	depth, metres, err := f.depthCurve()
	if err != nil {
		return m, err
	}
	sonic, toSlowness, err := f.sonicCurve(curve)
	if err != nil {
		return m, err
	}
	m.isLog = true
	var wild []sample
	err = f.eachRow(func(row []cell) error {
		at, err := f.value(row, depth)
		if err != nil {
			return err
		}
		value, err := f.value(row, sonic)
		s := sample{depth: at * metres, value: toSlowness(value), line: row[sonic].line}
		switch {
		case math.IsNaN(at + value):
		case s.value > 1/fastest && s.value < 1/slowest:
			m.samples = append(m.samples, s)
		default:
			wild = append(wild, s)
		}
		return err
	})
	name := f.curves[sonic].mnemonic
	switch {
	case err != nil:
		return m, err
	case len(wild) > len(m.samples):
		return m, fault.Input("%s, line %d: %s makes a velocity of %.4g m/s, and most of it is as impossible; correct its unit on line %d, or the file's NULL",
			path, wild[0].line, name, 1/wild[0].value, f.curves[sonic].line)
	case len(m.samples) < 2:
		return m, fault.Input("%s: the curve %s, on line %d, has under two values; name another with curve in [[well]]", path, name, f.curves[sonic].line)
	case wild != nil:
		m.warn("values of %s that are not velocities from %g to %g m/s are left out: %d, from line %d", name, slowest, fastest, len(wild), wild[0].line)
	}
	m.elevation, m.source = f.referenceElevation(depth, metres)
	return m, m.putInOrder(f, depth)
}

// putInOrder turns a log that was recorded upwards, and refuses one that goes both ways.
func (m *measurements) putInOrder(f *lasFile, depth int) error {
	// Some programs write the depth below sea level as a height.
	if f.curves[depth].mnemonic == "TVDSS" && m.samples[0].depth < 0 && m.samples[len(m.samples)-1].depth < m.samples[0].depth {
		m.warn("TVDSS is negative and falls, so it is taken as a height")
		for i := range m.samples {
			m.samples[i].depth *= -1
		}
	}
	if m.samples[0].depth > m.samples[len(m.samples)-1].depth {
		slices.Reverse(m.samples)
	}
	for i, s := range m.samples[1:] {
		if s.depth < m.samples[i].depth {
			return fault.Input("%s, line %d: the depth turns back, from %.6g to %.6g m; keep one pass of the tool, and of a deviated well the part that goes down",
				f.path, max(s.line, m.samples[i].line), m.samples[i].depth, s.depth)
		}
	}
	return nil
}

// value is NaN for the file's NULL.
func (f *lasFile) value(row []cell, curve int) (float64, error) {
	text := row[curve].text
	value, ok := parseNumber(text)
	null, hasNull := f.headers["NULL"].number()
	switch {
	case text == "" || strings.EqualFold(text, "NaN") || ok && (hasNull && value == null || slices.Contains(usualNulls, value)):
		return math.NaN(), nil
	case !ok:
		return 0, fault.Input("%s, line %d: %s is %.30q, not a number; correct it, or write the file's NULL", f.path, row[curve].line, f.curves[curve].mnemonic, text)
	}
	return value, nil
}

// find returns the first curve of the first name that there is one of, or -1.
func (f *lasFile) find(names ...string) int {
	for _, name := range names {
		if i := slices.IndexFunc(f.curves, func(e entry) bool { return strings.EqualFold(e.mnemonic, name) }); i >= 0 {
			return i
		}
	}
	return -1
}

func (f *lasFile) listCurves() string {
	const most = 20
	var names []string
	for _, e := range f.curves[:min(len(f.curves), most)] {
		names = append(names, e.mnemonic)
	}
	return cmp.Or(strings.Join(names, ", "), "none")
}

// depthCurve prefers a vertical depth to the depth along the hole.
func (f *lasFile) depthCurve() (curve int, metres float64, err error) {
	curve = f.find(depthCurves...)
	if curve < 0 {
		return 0, 0, fault.Input("%s has no curve of depths, named %s; its curves are %s", f.path, strings.Join(depthCurves, ", "), f.listCurves())
	}
	e := f.curves[curve]
	metres, known := depthUnits[unitSpellings.Replace(cmp.Or(e.unit, f.headers["STRT"].unit))]
	if !known {
		return 0, 0, fault.Input("%s, line %d: the unit of %s is %.20q; write %[3]s.M or %[3]s.FT", f.path, e.line, e.mnemonic, e.unit)
	}
	return curve, metres, nil
}

// sonicCurve finds the named curve, or with no name a usual one.
func (f *lasFile) sonicCurve(name string) (curve int, toSlowness func(float64) float64, err error) {
	names := sonicCurves
	if name != "" {
		names = []string{name}
	}
	curve = f.find(names...)
	if curve < 0 {
		return 0, nil, fault.Input("%s has no curve %s; its curves are %s; name that of the P slowness or velocity with curve in [[well]]",
			f.path, strings.Join(names, ", "), f.listCurves())
	}
	e := f.curves[curve]
	if factor, known := slownessUnits[unitSpellings.Replace(e.unit)]; known {
		return curve, func(slowness float64) float64 { return slowness * factor }, nil
	}
	if factor, known := velocityUnits[unitSpellings.Replace(e.unit)]; known {
		return curve, func(velocity float64) float64 { return 1 / (velocity * factor) }, nil
	}
	return 0, nil, fault.Input("%s, line %d: the unit of %s is %.20q; after its dot write US/F, US/M, M/S, KM/S or FT/S", f.path, e.line, e.mnemonic, e.unit)
}

// referenceElevation returns the elevation of the depths' zero, in metres, and the entry that gives it.
func (f *lasFile) referenceElevation(depth int, metres float64) (*float64, string) {
	if f.curves[depth].mnemonic == "TVDSS" {
		return new(0.0), "curve TVDSS"
	}
	// The depths count from the kelly bushing, unless the file names the drill floor or the ground.
	names := []string{"EREF", "EKB", "KB", "EDF", "DF"}
	switch from := strings.ToUpper(cmp.Or(f.headers["LMF"].value, f.headers["DREF"].value)); {
	case strings.HasPrefix(from, "G"):
		names = []string{"EREF", "EGL", "GL"}
	case strings.HasPrefix(from, "D"):
		names = []string{"EREF", "EDF", "DF"}
	}
	for _, name := range names {
		e := f.headers[name]
		if value, ok := e.number(); ok && !slices.Contains(usualNulls, value) {
			return new(value * cmp.Or(depthUnits[unitSpellings.Replace(e.unit)], metres)), name
		}
	}
	return nil, ""
}

// averageAtNodes returns a log's velocity in each cell that it fills at least half
// of. It is the mean of the slowness, which keeps the time through the cell.
func averageAtNodes(samples []sample, g grid.Grid) (depths, velocities []float32) {
	// gapSteps is the most of its usual steps that a log may skip and still be whole.
	const gapSteps = 3
	steps := make([]float64, len(samples)-1)
	for i := range steps {
		steps[i] = samples[i+1].depth - samples[i].depth
	}
	longest, spacing, rows := gapSteps*dsp.Median(steps), g.Spacing[grid.Z], g.Shape[grid.Z]
	// In cells from the top of the first.
	place := func(s sample) float64 { return (s.depth-g.Origin[grid.Z])/spacing + 0.5 }
	filled, slowness := make([]float64, rows), make([]float64, rows)
	for i, step := range steps {
		from, to := max(place(samples[i]), 0), min(place(samples[i+1]), float64(rows))
		if step > longest || from >= to {
			continue
		}
		for iz := int(from); float64(iz) < to; iz++ {
			part := min(to, float64(iz+1)) - max(from, float64(iz))
			filled[iz] += part
			slowness[iz] += part * (samples[i].value + samples[i+1].value) / 2
		}
	}
	for iz := range rows {
		if filled[iz] >= 0.5 {
			depths, velocities = append(depths, float32(g.Coordinate(grid.Z, iz))), append(velocities, float32(filled[iz]/slowness[iz]))
		}
	}
	return depths, velocities
}
