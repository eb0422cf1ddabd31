package survey

import (
	"fmt"
	"math"
	"strings"

	"skipless/internal/fault"
	"skipless/internal/grid"
	"skipless/segy"
)

// checkNotFloats refuses coordinates that are floats in the place of the standard's
// integers. Read as integers, they are all near a thousand million.
func (u *unitConverter) checkNotFloats() error {
	const leastFloatWord = 0x3c000000 // about 0.01 as an IEEE float, and less as an IBM one
	if u.HeaderBytes.SourceX != "" || u.HeaderBytes.ReceiverX != "" {
		return nil
	}
	isWord := func(v float64) bool { return v == 0 || v == math.Trunc(v) && math.Abs(v) >= leastFloatWord }
	if !u.any((*trace).hasCoordinates) || u.any(func(t *trace) bool {
		return t.midpoint && t.hasCoordinates() || !isWord(t.source[grid.X]) || !isWord(t.receiver[grid.X]) || !isWord(t.source[grid.Y]) || !isWord(t.receiver[grid.Y])
	}) {
		return nil
	}
	scaled := func(t *trace, distance float64) float64 {
		if u.CoordinateScalar != nil {
			return scale(distance, *u.CoordinateScalar) * u.lengthUnit(t)
		}
		return scale(distance, float64(t.coordinateScalar)) * u.lengthUnit(t)
	}
	if u.offsetsAgree(func(t *trace) float64 { return scaled(t, t.mapOffset()) }) {
		return nil
	}
	for _, format := range []segy.Format{segy.IEEE, segy.IBM} {
		asFloats := func(t *trace) float64 {
			floats := *t
			floats.mapCoordinates(func(x, y float64) (float64, float64) { return decodeWord(int(x), format), decodeWord(int(y), format) })
			return floats.mapOffset()
		}
		cure := floatCure(u.traceList, format)
		switch {
		case u.offsetsAgree(func(t *trace) float64 { return scale(asFloats(t), float64(t.coordinateScalar)) * u.lengthUnit(t) }):
		case u.offsetsAgree(func(t *trace) float64 { return asFloats(t) * u.lengthUnit(t) }):
			cure += " and coordinate_scalar = 1"
		default:
			continue
		}
		return fault.Input("%s: the coordinates are stored as %s floats, not as the standard's integers; set [data] %s, which matches the offset headers",
			u.name(), strings.ToUpper(format.String()), cure)
	}
	u.floatsPossible = true
	return nil
}

// floatCure is the header_bytes that reads the coordinates in use as floats.
func floatCure(l *traceList, format segy.Format) string {
	cure := fmt.Sprintf(`source_x = "73 %s", receiver_x = "81 %[1]s"`, format)
	if l.any(func(t *trace) bool { return t.source[grid.Y] != 0 || t.receiver[grid.Y] != 0 }) {
		cure += fmt.Sprintf(`, source_y = "77 %s", receiver_y = "85 %[1]s"`, format)
	}
	return "header_bytes = { " + cure + " }"
}
