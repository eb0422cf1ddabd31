// Package picking finds first breaks: the time at which the first wave reaches
// each receiver.
//
// [Survey] picks the onsets of a land survey, and compares its shots to find
// mistimed ones, stray picks and reversed channels. [Pulses] times the arrivals of
// a survey whose source's delay is known, as it is in water. [Read] takes picks
// from a file. Each gives a [Result].
//
// One gather alone is picked by [FirstBreaks] on land, by [EnergyBreaks] in water,
// and by [Arrivals] where its wavelet is known or its noise is strong.
package picking

// Pick is the first break of one trace. A survey's picks are kept in one slice,
// in order of shot and then of trace. A trace with no first break has no Pick.
type Pick struct {
	// Shot indexes the survey's shots, and Trace the receivers of that shot.
	Shot, Trace int
	// Time is the travel time in seconds, with the shot's trigger error removed.
	Time float64
	// Error is the standard deviation of Time in seconds. It is above zero.
	Error float64
}
