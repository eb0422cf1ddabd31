package survey

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"skipless/internal/fault"
	"skipless/internal/grid"
	"skipless/segy"
)

const foot = 0.3048

// unitsByCode names the values of the coordinate units header, bytes 89-90.
var unitsByCode = map[int16]string{2: "arcseconds", 3: "degrees", 4: "dms"}

// scale applies a SEG-Y scalar: a positive one multiplies, a negative one
// divides, and zero does nothing.
func scale(value, scalar float64) float64 {
	switch {
	case scalar > 0:
		return value * scalar
	case scalar < 0:
		return value / -scalar
	}
	return value
}

// isStandard reports whether SEG-Y allows a scalar.
func isStandard(scalar int16) bool {
	return slices.Contains([]int16{0, 1, 10, 100, 1000, 10000}, max(scalar, -scalar))
}

// toMetres turns the header values of every trace into metres and seconds.
func (b *builder) toMetres() error {
	if other := slices.IndexFunc(b.files, func(f scannedFile) bool { return f.feet != b.files[0].feet }); other >= 0 && b.Units == "" {
		b.warn("of %s and %s, only one says that its lengths are in feet, and each is read as it says ([data] units sets one unit for all)",
			DisplayPath(b.files[0].Path), DisplayPath(b.files[other].Path))
	}
	for i := range b.traces {
		b.traces[i].offset *= b.lengthUnit(&b.traces[i])
		if b.OffsetScalar != nil {
			b.traces[i].offset *= *b.OffsetScalar
		}
	}
	if err := b.checkLostScalars(); err != nil {
		return err
	}
	if err := b.scaleCoordinates(); err != nil {
		return err
	}
	b.scaleDelays()
	return b.scaleElevations()
}

// lengthUnit is the metres in one unit of a trace's lengths.
func (b *builder) lengthUnit(t *trace) float64 {
	if b.Units == "feet" || b.Units != "metres" && b.files[t.file].feet {
		return foot
	}
	return 1
}

// sample returns up to a thousand traces, spread through the survey.
func (b *builder) sample() []trace {
	count := min(len(b.traces), 1000)
	chosen := make([]trace, count)
	for i := range chosen {
		chosen[i] = b.traces[Scatter(i, count, len(b.traces))]
	}
	return chosen
}

// Scatter returns the ith of count indices below total, one from each equal
// stretch. Its place in the stretch varies, or every pick could be of one channel.
func Scatter(i, count, total int) int {
	from, to := i*total/count, (i+1)*total/count
	return from + int(uint64(i)*0x9e3779b97f4a7c15>>33)%(to-from)
}

// offsetsAgree reports whether the offset headers confirm the distances that
// measure gives, to within their rounding and a percent or two.
func (b *builder) offsetsAgree(measure func(*trace) float64) bool {
	return b.offsetsAgreeWhere(func(*trace) bool { return true }, measure)
}

// offsetsAgreeWhere is offsetsAgree for the traces that pass a test.
func (b *builder) offsetsAgreeWhere(test func(*trace) bool, measure func(*trace) float64) bool {
	const leastShare = 0.8
	var tested, agreeing float64
	for _, t := range b.sample() {
		if t.offset != 0 && test(&t) {
			tested++
			if t.offsetAgrees(measure(&t)) {
				agreeing++
			}
		}
	}
	return tested > 0 && agreeing >= leastShare*tested
}

// offsetSlack is the share by which an offset header may be out, beyond its rounding to a metre.
const offsetSlack = 0.02

func (t *trace) offsetAgrees(distance float64) bool {
	offset := math.Abs(t.offset)
	return math.Abs(distance-offset) <= 1+offsetSlack*offset
}

func (t *trace) mapOffset() float64 { return mapDistance(t.source, t.receiver) }

func (b *builder) any(test func(*trace) bool) bool { return b.first(test) != nil }

func (b *builder) first(test func(*trace) bool) *trace {
	for i := range b.traces {
		if test(&b.traces[i]) {
			return &b.traces[i]
		}
	}
	return nil
}

func (b *builder) count(test func(*trace) bool) (count int) {
	for i := range b.traces {
		if test(&b.traces[i]) {
			count++
		}
	}
	return count
}

func onMap(p grid.Point) bool { return p[grid.X] != 0 || p[grid.Y] != 0 }

func (t *trace) hasCoordinates() bool { return onMap(t.source) || onMap(t.receiver) }

func (t *trace) mapCoordinates(change func(x, y float64) (float64, float64)) {
	for _, p := range []*grid.Point{&t.source, &t.receiver} {
		p[grid.X], p[grid.Y] = change(p[grid.X], p[grid.Y])
	}
}

// scaleCoordinates leaves the headers' coordinates in metres, or at zero where the
// table has no need of them.
func (b *builder) scaleCoordinates() error {
	if !b.table.hasEveryX() {
		return b.scaleHeaderCoordinates()
	}
	needsY := func(t *trace) bool {
		return !b.table.has("source_y") && t.source[grid.Y] != 0 || !b.table.has("receiver_y") && t.receiver[grid.Y] != 0
	}
	if b.any(needsY) {
		// A table with no y at all can stand alone, as distances along a line.
		if err := b.scaleHeaderCoordinates(); err == nil || b.table.hasAnyY() {
			return err
		}
	}
	for i := range b.traces {
		b.traces[i].mapCoordinates(func(_, _ float64) (float64, float64) { return 0, 0 })
	}
	return nil
}

func (b *builder) scaleHeaderCoordinates() error {
	if err := b.checkNotFloats(); err != nil {
		return err
	}
	ignoreOdd := false
	odd := b.first(func(t *trace) bool { return t.hasCoordinates() && !isStandard(t.coordinateScalar) })
	if odd != nil && b.CoordinateScalar == nil {
		switch {
		case b.offsetsAgree(func(t *trace) float64 { return scale(t.mapOffset(), float64(t.coordinateScalar)) * b.lengthUnit(t) }):
		case b.offsetsAgree(func(t *trace) float64 { return t.mapOffset() * b.lengthUnit(t) }):
			ignoreOdd = true
			b.warn("the coordinate scalar is %d, which SEG-Y does not allow; using 1, which matches the offset headers "+
				"([data] coordinate_scalar overrides this)", odd.coordinateScalar)
		default:
			return fault.Input("%s: the coordinate scalar is %d, which SEG-Y does not allow, and the offset headers do not show the right one; "+
				"set [data] coordinate_scalar (1 takes the coordinates as they are, -100 divides them by 100)", b.where(odd), odd.coordinateScalar)
		}
	}
	for i := range b.traces {
		t := &b.traces[i]
		scalar := float64(t.coordinateScalar)
		if b.CoordinateScalar != nil {
			scalar = *b.CoordinateScalar
		} else if ignoreOdd && !isStandard(t.coordinateScalar) {
			scalar = 1
		}
		t.mapCoordinates(func(x, y float64) (float64, float64) { return scale(x, scalar), scale(y, scalar) })
	}
	return b.convertCoordinates()
}

// checkNotFloats refuses coordinates that are floats in the place of the standard's
// integers. Read as integers, they are all near a thousand million.
func (b *builder) checkNotFloats() error {
	const leastFloatWord = 0x3c000000 // about 0.01 as an IEEE float, and less as an IBM one
	if b.HeaderBytes.SourceX != "" || b.HeaderBytes.ReceiverX != "" {
		return nil
	}
	isWord := func(v float64) bool { return v == 0 || v == math.Trunc(v) && math.Abs(v) >= leastFloatWord }
	if !b.any((*trace).hasCoordinates) || b.any(func(t *trace) bool {
		return t.midpoint && t.hasCoordinates() || !isWord(t.source[grid.X]) || !isWord(t.receiver[grid.X]) || !isWord(t.source[grid.Y]) || !isWord(t.receiver[grid.Y])
	}) {
		return nil
	}
	scaled := func(t *trace, distance float64) float64 {
		if b.CoordinateScalar != nil {
			return scale(distance, *b.CoordinateScalar) * b.lengthUnit(t)
		}
		return scale(distance, float64(t.coordinateScalar)) * b.lengthUnit(t)
	}
	if b.offsetsAgree(func(t *trace) float64 { return scaled(t, t.mapOffset()) }) {
		return nil
	}
	for _, format := range []segy.Format{segy.IEEE, segy.IBM} {
		asFloats := func(t *trace) float64 {
			floats := *t
			floats.mapCoordinates(func(x, y float64) (float64, float64) { return decodeWord(int(x), format), decodeWord(int(y), format) })
			return floats.mapOffset()
		}
		cure := b.floatCure(format)
		switch {
		case b.offsetsAgree(func(t *trace) float64 { return scale(asFloats(t), float64(t.coordinateScalar)) * b.lengthUnit(t) }):
		case b.offsetsAgree(func(t *trace) float64 { return asFloats(t) * b.lengthUnit(t) }):
			cure += " and coordinate_scalar = 1"
		default:
			continue
		}
		return fault.Input("%s: the coordinates are stored as %s floats, not as the standard's integers; set [data] %s, which matches the offset headers",
			b.name(), strings.ToUpper(format.String()), cure)
	}
	b.floatsPossible = true
	return nil
}

// floatCure is the header_bytes that reads the coordinates in use as floats.
func (b *builder) floatCure(format segy.Format) string {
	cure := fmt.Sprintf(`source_x = "73 %s", receiver_x = "81 %[1]s"`, format)
	if b.any(func(t *trace) bool { return t.source[grid.Y] != 0 || t.receiver[grid.Y] != 0 }) {
		cure += fmt.Sprintf(`, source_y = "77 %s", receiver_y = "85 %[1]s"`, format)
	}
	return "header_bytes = { " + cure + " }"
}

// toDegrees converts from each angular unit.
var toDegrees = map[string]func(float64) float64{
	"degrees":    func(v float64) float64 { return v },
	"arcseconds": func(v float64) float64 { return v / 3600 },
	"dms": func(v float64) float64 {
		return math.Trunc(v/1e4) + math.Trunc(math.Mod(v, 1e4)/100)/60 + math.Mod(v, 100)/3600
	},
}

// convertCoordinates turns feet and angles into metres.
func (b *builder) convertCoordinates() error {
	example := b.first((*trace).hasCoordinates)
	if example == nil {
		return nil
	}
	units := b.Units
	if units == "" {
		units = unitsByCode[example.units]
		if other := b.first(func(t *trace) bool { return t.hasCoordinates() && unitsByCode[t.units] != units }); other != nil {
			if !b.offsetsAgree(func(t *trace) float64 { return t.mapOffset() * b.lengthUnit(t) }) {
				return fault.Input("%s has its coordinates in %s and %s in %s (bytes 89-90); set [data] units if they are all in one, "+
					"or give the positions with [data] geometry", b.where(example), cmp.Or(units, "a length"), b.where(other), cmp.Or(unitsByCode[other.units], "a length"))
			}
		}
	}
	if degrees := toDegrees[units]; degrees != nil {
		offGlobe := func(p grid.Point) bool {
			return math.Abs(degrees(p[grid.X])) > 360 || math.Abs(degrees(p[grid.Y])) > 90
		}
		wild := b.first(func(t *trace) bool { return offGlobe(t.source) || offGlobe(t.receiver) })
		switch {
		case b.Units == "" && b.offsetsAgree(func(t *trace) float64 { return t.mapOffset() * b.lengthUnit(t) }):
			b.warn("the headers say that coordinates are in %s, but as lengths they match the offset headers; using them as lengths "+
				"([data] units overrides this)", units)
		case wild != nil:
			return fault.Input("%s: coordinates are said to be in %s, but the source at (%g, %g) and receiver at (%g, %g) are not both on the globe; "+
				`set [data] units = "metres" or "feet", or coordinate_scalar`, b.where(wild), units,
				wild.source[grid.X], wild.source[grid.Y], wild.receiver[grid.X], wild.receiver[grid.Y])
		default:
			b.projectAngles(units, degrees)
			return nil
		}
	}
	for i := range b.traces {
		unit := b.lengthUnit(&b.traces[i])
		b.traces[i].mapCoordinates(func(x, y float64) (float64, float64) { return x * unit, y * unit })
	}
	return nil
}

func (b *builder) projectAngles(units string, degrees func(float64) float64) {
	var all box
	b.eachPosition(func(p grid.Point) {
		if onMap(p) {
			all.add(p)
		}
	})
	zone := zoneAt(degrees(all.low[grid.X]), degrees(all.low[grid.Y]))
	for i := range b.traces {
		b.traces[i].mapCoordinates(func(x, y float64) (float64, float64) {
			if x == 0 && y == 0 { // a position that was not filled in
				return 0, 0
			}
			return zone.project(degrees(x), degrees(y))
		})
	}
	b.warn("coordinates are in %s; they were projected to UTM zone %d%s (WGS 84), and [model] line is in those metres",
		units, zone.number, map[bool]string{false: "N", true: "S"}[zone.south])
}

// scaleDelays turns the recording delays into seconds.
func (b *builder) scaleDelays() {
	for i := range b.traces {
		t := &b.traces[i]
		switch {
		case b.Delay != nil:
			t.delay = *b.Delay
		case b.TimeScalar != nil:
			t.delay = scale(t.delay, *b.TimeScalar) / 1000
		default:
			t.delay = headerDelay(t.delay, t.timeScalar)
		}
	}
}

// headerDelay is a stored delay in seconds. Before revision 1, and in SU, the
// bytes of the time scalar were free for any use, so an odd one means nothing.
func headerDelay(milliseconds float64, scalar int16) float64 {
	if !isStandard(scalar) {
		scalar = 1
	}
	return scale(milliseconds, float64(scalar)) / 1000
}
