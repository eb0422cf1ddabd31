package survey

import (
	"math"

	"skipless/segy"
)

// recording is what a SEG-Y header says of how its trace was recorded and treated.
// None of it is applied, but it can make the samples other than they seem.
type recording struct {
	// transduction turns a sample into the sensor's own unit.
	transduction float32
	// gain is in decibels, and weighting is a factor that the reader has not applied.
	gain, weighting int16
	// static and lag are in milliseconds, before the time scalar.
	static, lag int16
	// uncorrelated marks a raw vibrator record, and test a trace that is not production data.
	uncorrelated, test bool
}

// standardField is for places in the standard header, which FieldAt accepts.
func standardField(position, size int) segy.Field {
	f, _ := segy.FieldAt(position, size)
	return f
}

var (
	dataUseField           = standardField(35, 2) // 1 production, 2 test
	totalStaticField       = standardField(103, 2)
	lagAField              = standardField(105, 2)
	lagBField              = standardField(107, 2)
	gainField              = standardField(121, 2)
	correlatedField        = standardField(125, 2) // 1 no, 2 yes
	sweepLengthField       = standardField(131, 2)
	transductionField      = standardField(205, 4) // from revision 1, like the next
	transductionPowerField = standardField(209, 2)
)

func readRecording(h *segy.Header, revision int) recording {
	r := recording{
		gain: int16(h.Get(gainField)), static: int16(h.Get(totalStaticField)), lag: int16(h.Get(lagAField) + h.Get(lagBField)),
		uncorrelated: h.Get(correlatedField) == 1 && h.Get(sweepLengthField) > 0, test: h.Get(dataUseField) == 2,
	}
	if !h.Weighted() {
		r.weighting = int16(h.Get(segy.WeightingFactor))
	}
	if mantissa := h.Get(transductionField); revision > 0 && mantissa != 0 {
		r.transduction = float32(float64(mantissa) * math.Pow10(h.Get(transductionPowerField)))
	}
	return r
}

// warnOfRecording warns of headers that say something which is not acted on.
func warnOfRecording(l *traceList) {
	first := &l.traces[0]
	for _, level := range []struct {
		name    string
		differs func(*trace) bool
	}{
		{name: "instrument gain (bytes 121-122)", differs: func(t *trace) bool { return t.gain != first.gain }},
		{name: "trace weighting factor (bytes 169-170)", differs: func(t *trace) bool { return t.weighting != first.weighting }},
		{name: "transduction constant (bytes 205-210)", differs: func(t *trace) bool { return t.transduction != first.transduction }},
	} {
		if t := l.first(level.differs); t != nil {
			l.warn("the %s varies, first at %s, and is not applied; if the samples still need it, set [processing] normalize = true", level.name, l.where(t))
		}
	}
	if t := l.first(func(t *trace) bool { return t.static != 0 }); t != nil {
		l.warn("%s has been shifted by a static of %g ms (bytes 103-104), which is not undone; an inversion needs the times as they were recorded",
			l.where(t), 1000*headerDelay(float64(t.static), t.timeScalar))
	}
	if t := l.first(func(t *trace) bool { return t.lag != 0 && t.delay == 0 }); t != nil && l.Delay == nil {
		l.warn("%s has a lag time of %g ms (bytes 105-108) and no recording delay, so its first sample is taken to be at the shot; "+
			"if it is not, set [data] delay", l.where(t), 1000*headerDelay(float64(t.lag), t.timeScalar))
	}
	if t := l.first(func(t *trace) bool { return t.uncorrelated }); t != nil {
		l.warn("%s is a vibrator record that is marked as not correlated (bytes 125-126); correlate the gathers with the sweep first", l.where(t))
	}
	if t := l.first(func(t *trace) bool { return t.test }); t != nil && l.any(func(t *trace) bool { return !t.test }) {
		l.warn("%d traces are marked as test data (bytes 35-36), first %s (record %d), and are used like the rest; [processing] kill leaves them out",
			l.count(func(t *trace) bool { return t.test }), l.where(t), t.record)
	}
}
