package dsp

import "math"

// Band is a zero-phase band-pass filter. Each side has half amplitude at its
// corner and rolls off as a raised cosine, whose response in time dies away as
// the inverse cube of time: from 0.5 to 1.5 times Low, and from 0.75 to 1.25
// times High. A corner of zero leaves that side open.
type Band struct{ Low, High float64 }

// The half-widths of the roll-offs, as fractions of their corners. The low one
// is wider since the length of the response is the inverse of a width in hertz.
const (
	lowRollOff  = 0.5
	highRollOff = 0.25
)

// reachCycles, over the half-width of a roll-off in hertz, is the time by which its
// response has died away; see Reach.
const reachCycles = 3

// Top is the frequency above which nothing passes; zero if there is none.
func (b Band) Top() float64 { return (1 + highRollOff) * b.High }

// Bottom is the frequency below which nothing passes.
func (b Band) Bottom() float64 { return (1 - lowRollOff) * b.Low }

// Gain is the filter's amplitude at a frequency in hertz.
func (b Band) Gain(frequency float64) float64 {
	gain := 1.0
	if b.Low > 0 {
		gain *= Ramp((frequency - b.Bottom()) / (2 * lowRollOff * b.Low))
	}
	if b.High > 0 {
		gain *= Ramp((b.Top() - frequency) / (2 * highRollOff * b.High))
	}
	return gain
}

// Reach is the time, in seconds either side of a spike, beyond which the
// filter's response is under about a ten-thousandth of its peak.
func (b Band) Reach() float64 {
	var reach float64
	if b.Low > 0 {
		reach = reachCycles / (lowRollOff * b.Low)
	}
	if b.High > 0 {
		reach = max(reach, reachCycles/(highRollOff*b.High))
	}
	return reach
}

// Ramp rises as a raised cosine from 0 at x ≤ 0 to 1 at x ≥ 1.
func Ramp(x float64) float64 {
	switch {
	case x <= 0:
		return 0
	case x >= 1:
		return 1
	}
	return 0.5 - 0.5*math.Cos(math.Pi*x)
}
