package segy

import (
	"cmp"
	"fmt"
	"math"
)

// isInterval reports whether a float64 field holds a believable interval in
// microseconds, rather than zero or junk.
func isInterval(micros float64) bool { return micros >= 1e-6 && micros <= 1e9 }

// settleInterval chooses between the binary header's interval and the traces'.
func settleInterval(d *detector) error {
	if d.options.Interval > 0 {
		d.interval = d.options.Interval
		return nil
	}
	first := d.stampAt(d.layout, d.layout.start)
	binary, trace, extended := 0.0, first.micros, false
	if !d.IsSU() {
		binary = float64(d.head.uint16(atInterval))
		if major, _ := d.head.revision(); major == 2 && isInterval(d.head.float64(atExtendedInterval)) {
			binary, extended = d.head.float64(atExtendedInterval), true
		}
	}
	if trace == 0 && binary == 0 { // The first trace may be a blank auxiliary one.
		trace = d.stampAt(d.layout, d.layout.place(d.Traces()-1).offset).micros
	}
	// Until revision 2 the fields were signed, so a large value may be a negative one.
	negative := func(micros float64) bool { return micros > math.MaxInt16 && micros <= math.MaxUint16 }
	binaryFits, traceFits := d.claimedSamples() == d.Samples(), first.samples == d.Samples()
	micros := binary
	switch {
	case binary == 0 && trace == 0:
		d.warn("no header gives the sample interval; set %s", override("interval"))
	case binary == 0:
		micros = trace
	case trace == 0 || extended || trace == binary:
	case math.Abs(trace-binary) < 1: // An extension has the digits that the binary header lacks.
		micros = trace
	case negative(binary) && !negative(trace):
		micros = trace
		d.warn("the binary header's interval is negative (%g µs); using the trace headers' %g µs", binary-(1<<16), trace)
	case negative(trace) && !negative(binary):
		d.warn("the trace headers' interval is negative (%g µs); using the binary header's %g µs", trace-(1<<16), binary)
	case binaryFits != traceFits && first.samples != 0 && d.claimedSamples() != 0 && d.layout.places == nil:
		// Resampling changes both numbers, so the header with the stale count has the stale interval.
		if traceFits {
			micros = trace
		}
		d.warn("the binary header gives an interval of %g µs and the trace headers %g µs; using %g µs, from the header whose sample count is right",
			binary, trace, micros)
	default:
		return d.refuse("the binary header gives a sample interval of %g µs and the trace headers %g µs, and nothing else in the file tells which is right; set %s to %g or %g",
			binary, trace, override("interval"), binary/1e6, trace/1e6)
	}
	d.interval, d.layout.micros = micros/1e6, cmp.Or(trace, micros)
	return nil
}

// twoIntervals describes a file whose sampling changes at a trace, counted from 1.
func twoIntervals(trace int, micros, usual float64) string {
	return fmt.Sprintf("trace %d is sampled every %g ms and the file starts at %g ms, but a file can have only one interval; split the file by interval",
		trace, micros/1e3, usual/1e3)
}
