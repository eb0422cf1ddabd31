package segy

import (
	"bytes"
	"cmp"
	"math"
	"slices"
)

// findSU reports whether the file is SU, which has no mark but that its trace
// headers recur, and if so finds its traces.
func (d *detector) findSU() (found bool, err error) {
	if d.size <= headerSize {
		return false, nil
	}
	first := d.peek(make([]byte, headerSize), 0)
	if bytes.Equal(first[4:], first[:headerSize-4]) { // a blank text header, or a raw model's constant top
		return false, nil
	}
	// Every real header leaves some fields at zero, as the words of a raw model are not.
	const blankBytes = 16
	sparse := bytes.Contains(first, make([]byte, blankBytes))
	var readings []reading
	for _, order := range d.options.orders() {
		l := layout{order: order, format: cmp.Or(d.options.Format, IEEE), headers: 1}
		l.samples = cmp.Or(d.options.Samples, d.stampAt(l, 0).samples)
		if l.samples == 0 {
			continue
		}
		r := d.choose([]layout{l}, d.size)
		told := d.options.Samples > 0 && r.damage == "" && r.aligned*2 >= r.probes && !d.hasFormatCode()
		// The columns of a level model recur as headers do, so recurrence alone is not enough.
		whole := r.damage == "" && (sparse || r.bearsOutHeader())
		if told || r.stamped() && r.aligned*2 >= r.probes && (whole || sparse && r.aligned > 0) {
			readings = append(readings, r)
		}
	}
	if len(readings) == 0 {
		return false, nil
	}
	if len(readings) == 2 {
		big, little := readings[0], readings[1]
		lead := cmp.Or(
			cmp.Compare(big.merit(), little.merit()),
			cmp.Compare(d.wildSamples(little.layout), d.wildSamples(big.layout)),
			bigEndianLead(first, commonSpans))
		if lead == 0 {
			return true, d.refuse("this SU file reads as well big-endian (%d samples a trace) as little-endian (%d); set %s",
				big.samples, little.samples, override("byte_order"))
		}
		if lead < 0 {
			slices.Reverse(readings)
		}
	}
	return true, d.adopt(readings[0])
}

// hasFormatCode reports whether the file has a valid code where SEG-Y would.
func (d *detector) hasFormatCode() bool {
	code := d.peek(make([]byte, 2), atFormat-1)
	return Format(BigEndian.uint16(code)).size() > 0 || Format(LittleEndian.uint16(code)).size() > 0
}

// bearsOutHeader reports whether the first trace is as long as its header says.
func (r reading) bearsOutHeader() bool { return r.first.samples == r.samples || r.places != nil }

// merit ranks the two byte orders' readings of an SU file.
func (r reading) merit() int {
	merit := 0
	if r.bearsOutHeader() {
		merit += 2
	}
	if r.damage == "" {
		merit++
	}
	return merit
}

// wildSamples counts the values of no earthly size among some of a file's.
func (d *detector) wildSamples(l layout) int {
	const faintest, loudest = 1e-25, 1e20 // beyond any recorder's unit
	wild := 0
	for _, raw := range excerpts(d, l) {
		values := make([]float32, len(raw)/l.format.size())
		decode(values, raw, l.format, l.order)
		for _, value := range values {
			if size := math.Abs(float64(value)); size != 0 && !(size > faintest && size < loudest) {
				wild++
			}
		}
	}
	return wild
}
