package process

import (
	"cmp"
	"math"
	"slices"

	"skipless/internal/dsp"
	"skipless/internal/gather"
)

// Reason says why a trace is left out.
type Reason string

// The reasons for which a trace is left out.
const (
	NotFinite    Reason = "not finite"
	Dead         Reason = "dead"
	Weak         Reason = "weak"
	Noisy        Reason = "noisy"
	Killed       Reason = "killed"
	NoFirstBreak Reason = "no first break"
)

const (
	// A trace is compared with this many neighbours on each side.
	neighbourCount = 6
	// How many times louder, noisier or weaker than them it must be to be left out.
	loudFactor, noisyFactor, weakFactor = 10, 5, 1000
	// No instrument gives more; it is a misread float, and its square overflows.
	largestSample = 1e30
)

// levels describes a trace by root mean squares.
type levels struct {
	index int
	whole float64
	// quiet and loud are the lower quartile and the maximum over sixteen parts of the trace.
	quiet, loud float64
	// awake is false where the record ends as the first wave arrives, or before.
	awake bool
}

// Screen returns, for each trace, the reason to leave it out, or "". Traces are
// judged against those at similar distances from the source, so neither the
// loud ones beside it nor silent ones that no wave reached in time are at
// fault. Without `outliers` it finds only dead and non-finite traces.
func Screen(g gather.Gather, outliers bool) []Reason {
	reasons := make([]Reason, g.Traces())
	var live []levels
	var flat []int
	distance := func(r int) float64 {
		if g.Offsets == nil {
			return float64(r)
		}
		return math.Abs(g.Offsets[r])
	}
	for r := range reasons {
		switch l := measure(g.Trace(r), r); {
		case !(l.whole < largestSample):
			reasons[r] = NotFinite
		case l.whole == 0:
			flat = append(flat, r)
		default:
			live = append(live, l)
		}
	}
	slices.SortStableFunc(live, func(a, b levels) int { return cmp.Compare(distance(a.index), distance(b.index)) })
	for _, r := range flat {
		// Its neighbours in space tell, since one side of a spread may be reached first.
		if len(live) == 0 || g.Trace(r)[0] != 0 || besideAwake(live, r) {
			reasons[r] = Dead
		}
	}
	if !outliers {
		return reasons
	}
	var nearer []levels
	for i, l := range live {
		reasons[l.index] = judge(l, nearer[max(0, len(nearer)-neighbourCount):], live[i+1:min(len(live), i+1+2*neighbourCount)])
		if reasons[l.index] == "" {
			nearer = append(nearer, l)
		}
	}
	return reasons
}

func measure(trace []float32, index int) levels {
	const parts, earlyParts = 16, 13
	mean, deviation := dsp.Moments(trace)
	l := levels{index: index, whole: deviation}
	var powers [parts]float64
	var early float64
	for p := range powers {
		part := trace[p*len(trace)/parts : (p+1)*len(trace)/parts]
		if len(part) == 0 {
			continue
		}
		partMean, partDeviation := dsp.Moments(part)
		powers[p] = partDeviation*partDeviation + (partMean-mean)*(partMean-mean)
		if p < earlyParts {
			early += partDeviation * partDeviation / parts
		}
	}
	slices.Sort(powers[:])
	l.quiet, l.loud, l.awake = math.Sqrt(powers[parts/4]), math.Sqrt(powers[parts-1]), early > 0.01*deviation*deviation
	return l
}

// besideAwake reports whether the live trace next before or after r is awake.
func besideAwake(live []levels, r int) bool {
	before, after := levels{index: -1}, levels{index: math.MaxInt}
	for _, l := range live {
		if l.index < r && l.index > before.index {
			before = l
		} else if l.index > r && l.index < after.index {
			after = l
		}
	}
	return before.awake || after.awake
}

// judge compares a trace with sound ones nearer the source and with those farther off.
func judge(l levels, nearer, farther []levels) Reason {
	around := slices.Concat(nearer, farther[:min(len(farther), neighbourCount)])
	if len(around) < 3 {
		return ""
	}
	whole := func(l levels) float64 { return l.whole }
	quiet := func(l levels) float64 { return l.quiet }
	switch {
	// Amplitude falls with distance, so a sound trace is not far louder than all that are nearer.
	case len(nearer) >= 2 && quantile(nearer, whole, 1)*loudFactor < l.whole && quantile(farther, whole, 0.5)*loudFactor/2 < l.whole &&
		(l.awake || nearer[len(nearer)-1].awake):
		return Noisy
	// Noise goes on all the time, and a signal comes and goes.
	// The nearest trace may be clipped from end to end, and has none to be compared with.
	case len(nearer) > 0 && l.quiet > l.loud/8 && l.quiet > noisyFactor*quantile(around, quiet, 0.75) && l.quiet > quantile(around, whole, 0.5)/10:
		return Noisy
	case l.awake && len(farther) >= 2 && l.whole*weakFactor < quantile(around, whole, 0.25):
		return Weak
	}
	return ""
}

// quantile is zero for no traces.
func quantile(traces []levels, of func(levels) float64, fraction float64) float64 {
	values := make([]float64, len(traces))
	for i, l := range traces {
		values[i] = of(l)
	}
	return dsp.Quantile(values, fraction)
}
