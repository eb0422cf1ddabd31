package seg2

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"skipless/internal/dsp"
)

// Timing is a reading of a positive DELAY. By the standard, recording starts
// that long after the shot. Some seismographs mean that it starts that long before.
type Timing struct {
	// Delay is the file's positive DELAY in seconds, or 0 if there is none and so no doubt.
	Delay float64
	// PreTrigger reports that recording starts before the shot.
	PreTrigger bool
	// Proven reports that the arrivals rule out the other reading.
	Proven bool
}

// Start is the time of a trace's first sample after the shot, in seconds.
func (t Timing) Start(trace Trace) float64 {
	if t.PreTrigger && trace.Delay > 0 {
		return -trace.Delay
	}
	return trace.Delay
}

// String says which reading was taken, why, and how to take the other.
func (t Timing) String() string {
	when, other, reason := "after", -t.Delay, "as the standard says; the arrivals do not show which is right"
	if t.PreTrigger {
		when, other, reason = "before", t.Delay, "as this make of seismograph writes it; the arrivals do not show which is right"
	}
	if t.Proven {
		reason = "as the arrivals show"
	}
	return fmt.Sprintf("DELAY %g is taken to mean that recording starts %[1]g s %s the shot, %s (`delay = %g` under [data] takes the other sign)",
		t.Delay, when, reason, other)
}

// What the arrivals are tested against.
const (
	// No first arrival is slower than in loose dry soil, or faster than in fresh crystalline rock; m/s.
	slowestGround = 100.0
	fastestGround = 7000.0
	// onsetSlack, in seconds, allows for a late trigger, and for the rise of a
	// hammer's pulse from its first break to onsetLevel.
	onsetSlack = 0.02
	// onsetLevel is the fraction of a trace's peak that marks its onset: above
	// the noise of a near trace, and below its first strong swing.
	onsetLevel = 0.2
	// onsetTraces is how many of the loudest traces are timed, so that two bad channels are outvoted.
	onsetTraces = 5
	// promptFraction is the part of a pre-trigger record's delay within which
	// the nearest traces respond. A later onset is no sign of a shot at that time.
	promptFraction = 0.5
)

// Timing tests both readings of a positive DELAY against the time at which the
// loudest traces set in. Where neither is ruled out, it follows the make's habit.
func (f *File) Timing() (Timing, error) {
	timing := Timing{PreTrigger: strings.Contains(strings.ToUpper(f.Instrument()), "SUMMIT")}
	for _, trace := range f.traces {
		timing.Delay = max(timing.Delay, trace.Delay)
	}
	if timing.Delay == 0 {
		return Timing{}, nil
	}
	onset, found, err := f.onset()
	if !found {
		return timing, err
	}
	// The travel time to the nearest receivers, by each reading.
	ifBefore, ifAfter := onset-timing.Delay, onset+timing.Delay
	offset := f.nearestOffset()
	switch {
	case ifBefore < offset/fastestGround-onsetSlack:
		timing.PreTrigger, timing.Proven = false, true
	case ifAfter > offset/slowestGround+2*onsetSlack && ifBefore < promptFraction*timing.Delay:
		timing.PreTrigger, timing.Proven = true, true
	}
	return timing, nil
}

// onset is the median time, from the first sample, at which the loudest traces set in.
func (f *File) onset() (seconds float64, found bool, err error) {
	type timed struct{ peak, onset float64 }
	var all []timed
	samples := make([]float32, f.samples)
	for i, trace := range f.traces {
		if trace.Code != codeSeismic || trace.Delay <= 0 {
			continue
		}
		if err := f.ReadTrace(i, samples[:trace.Samples]); err != nil {
			return 0, false, err
		}
		if peak, at := Onset(samples[:trace.Samples]); peak > 0 {
			all = append(all, timed{peak, float64(at) * f.interval})
		}
	}
	slices.SortFunc(all, func(p, q timed) int { return cmp.Compare(q.peak, p.peak) })
	var onsets []float64
	for _, loud := range all[:min(len(all), onsetTraces)] {
		onsets = append(onsets, loud.onset)
	}
	return dsp.Median(onsets), len(onsets) > 0 && f.interval > 0, nil
}

// Onset returns a raw trace's largest swing about its mean, and the first sample
// that comes near that. The peak is 0 for a trace that is dead or not finite.
func Onset(samples []float32) (peak float64, at int) {
	var mean float64
	for _, value := range samples {
		mean += float64(value) / float64(len(samples))
	}
	for _, value := range samples {
		peak = max(peak, math.Abs(float64(value)-mean))
	}
	if !(peak > 0) || math.IsInf(peak, 0) || slices.Min(samples) == slices.Max(samples) {
		return 0, 0
	}
	return peak, slices.IndexFunc(samples, func(value float32) bool { return math.Abs(float64(value)-mean) >= onsetLevel*peak })
}

// nearestOffset is in metres, and 0 where the strings give no locations.
func (f *File) nearestOffset() float64 {
	nearest := math.Inf(1)
	for _, trace := range f.traces {
		if trace.Source.Given == 0 || trace.Receiver.Given == 0 {
			return 0
		}
		from, to := trace.Source.Location, trace.Receiver.Location
		nearest = min(nearest, math.Hypot(to[0]-from[0], to[1]-from[1]))
	}
	if f.Feet() {
		return nearest * foot
	}
	return nearest
}

// foot is in metres.
const foot = 0.3048

// Vote returns the reading that most of the proven timings have, or the first
// timing, unproven, if they are even.
func Vote(timings []Timing) Timing {
	lead := 0
	for _, timing := range timings {
		if timing.Proven && timing.PreTrigger {
			lead++
		} else if timing.Proven {
			lead--
		}
	}
	if lead == 0 {
		return Timing{Delay: timings[0].Delay, PreTrigger: timings[0].PreTrigger}
	}
	return Timing{Delay: timings[0].Delay, PreTrigger: lead > 0, Proven: true}
}
