package survey

import (
	"math"
	"slices"

	"skipless/internal/fault"
	"skipless/internal/grid"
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
	for i := range b.traces {
		b.traces[i].offset *= b.lengthUnit(&b.traces[i])
		if b.OffsetScalar != nil {
			b.traces[i].offset *= *b.OffsetScalar
		}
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
	var tested, agreeing int
	for _, t := range b.sample() {
		if offset := math.Abs(t.offset); offset != 0 {
			tested++
			if math.Abs(measure(&t)-offset) <= 1+0.02*offset {
				agreeing++
			}
		}
	}
	return tested > 0 && 10*agreeing >= 8*tested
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

func onMap(p grid.Point) bool { return p[grid.X] != 0 || p[grid.Y] != 0 }

func (t *trace) hasCoordinates() bool { return onMap(t.source) || onMap(t.receiver) }

func (t *trace) mapCoordinates(change func(x, y float64) (float64, float64)) {
	for _, p := range []*grid.Point{&t.source, &t.receiver} {
		p[grid.X], p[grid.Y] = change(p[grid.X], p[grid.Y])
	}
}

func (b *builder) scaleCoordinates() error {
	if b.table.has("source_x") && (b.table.has("receiver_x") || b.table.has("offset")) {
		for i := range b.traces {
			b.traces[i].mapCoordinates(func(_, _ float64) (float64, float64) { return 0, 0 })
		}
		return nil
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

// scaleElevations leaves in each z the depth of the ground or sensor below the datum.
func (b *builder) scaleElevations() error {
	sourceFromHeaders := b.SourceDepth == nil && !b.table.has("source_depth") && !b.table.has("source_elevation")
	receiverFromHeaders := b.ReceiverDepth == nil && !b.table.has("receiver_depth") && !b.table.has("receiver_elevation")
	for i := range b.traces {
		t := &b.traces[i]
		scalar := float64(t.elevationScalar)
		used := sourceFromHeaders && (t.source[grid.Z] != 0 || t.burial != 0) || receiverFromHeaders && t.receiver[grid.Z] != 0
		if b.ElevationScalar != nil {
			scalar = *b.ElevationScalar
		} else if !isStandard(t.elevationScalar) {
			if used {
				return fault.Input("%s: the elevation scalar is %d, which SEG-Y does not allow; set [data] elevation_scalar "+
					"(1 takes depths and elevations as they are), or source_depth and receiver_depth", b.where(t), t.elevationScalar)
			}
			t.water = 0
		}
		for _, length := range []*float64{&t.source[grid.Z], &t.receiver[grid.Z], &t.burial} {
			*length = scale(*length, scalar) * b.lengthUnit(t)
		}
		t.water = float32(scale(float64(t.water), scalar) * b.lengthUnit(t))
	}
	if sourceFromHeaders && receiverFromHeaders {
		b.fillSourceElevations()
	}
	return nil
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
