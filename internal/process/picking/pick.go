// Package picking finds first breaks: the time at which the first wave reaches
// each receiver.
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
