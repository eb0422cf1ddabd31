// Package warp finds the time shifts between a synthetic gather and an observed
// one, by dynamic warping (Hale 2013), and compares gathers under such shifts.
//
// A shift τ means that synthetic(t) resembles observed(t+τ): it is positive where
// the model is too fast. Band-limited arrivals match almost as well a cycle away,
// so most of the work goes into choosing the cycle:
//
//   - the direct wave is weakened, and amplitudes are balanced;
//   - shifts live on knots, a period apart, that follow the synthetic's first
//     arrival, so that continuity along offset follows an arrival;
//   - they are limited near the source, and tracked outwards from there;
//   - the rise of each trace's energy, which has no cycles, is matched as well;
//   - the local phase then gives the fraction of a sample, and the local
//     correlation a confidence.
//
// Each run of traces that leads away from the source is searched by itself, so a
// gather may be a split spread, a streamer or any number of receiver lines.
package warp

import (
	"math"

	"skipless/internal/gather"
)

// Options steer Find. Start from Defaults.
type Options struct {
	Period float64 // the dominant period, s
	// Window is how long after the start of the first arrival shifts are sought,
	// in seconds. Zero takes whole traces.
	Window float64
	// Direct is the share of the direct wave that is removed; see DirectFilter.
	Direct float64
	// Floor is the weakest arrival that balancing raises to full strength, as a
	// fraction of its trace's peak. Zero leaves amplitudes as they are.
	Floor float64
	// Strain limits the change of shift with time. OffsetStrain limits its change
	// with offset, as a fraction of the first arrival's mean moveout.
	Strain, OffsetStrain float64
	// StepCost is the price of using up either strain from one knot to the next.
	// Unrelated arrivals have an error of 2 at each knot.
	StepCost float64
	// Limit gives the largest shift in seconds at a distance from the source.
	// If it is nil, the limit grows with the time that the waves have travelled.
	Limit func(distance float64) float64
	// Pinned holds the shift at zero at both ends of the record.
	Pinned bool
	// Onsets matches the rise of energy as well as the waveform. It needs a Floor.
	Onsets bool
	// Guide, unless nil, gives the sign that shifts must have at a signed offset,
	// or zero for either.
	Guide func(offset float64) int
	// Passes is the number of searches. Each warps the result of the last, within
	// the strains. FinePasses then each correct up to a quarter period either way.
	Passes, FinePasses int
	// Penalty weighs the squared shift in radians, times the synthetic's local
	// power, against the squared difference.
	Penalty float64
}

// Defaults are the options for following early arrivals of a dominant period.
// They were tuned on simulated Marmousi data.
func Defaults(period float64) Options {
	return Options{
		Period:       period,
		Window:       7 * period, // the diving waves, and few of the reflections
		Direct:       0.8,        // Removing all of it would expose reflections that a smooth model lacks.
		Floor:        0.05,       // the level at which a first arrival is taken to start
		Onsets:       true,
		Strain:       0.4, // as from a velocity that is wrong by this share
		OffsetStrain: 0.6, // more, since a wrong model also changes which wave comes first
		StepCost:     0.3, // small beside the error of a wrong cycle
		Passes:       1,
		FinePasses:   1,
	}
}

// Field holds shifts and what is known of them, on knots.
type Field struct {
	Knots
	Period float64   // samples
	Lead   int       // the knot at which the first arrival starts
	Shifts []float32 // samples
	// Confidence runs from 0, where either gather is quiet or an arrival has no
	// partner, to nearly 1 where the warped data match.
	Confidence []float32
	// Moveout is each trace's distance from the source, in the distances over
	// which first arrivals move out by a period.
	Moveout []float64
	// Penalty is half the penalty on Shifts, summed over samples, in the squared
	// unit of the data. It is zero if amplitudes were balanced.
	Penalty float64

	direct   DirectFilter
	gain     gather.Gather // strips that balance the filtered synthetic
	observed gather.Gather // filtered and balanced
}

// problem is what the steps of Find share.
type problem struct {
	Options
	period, timeZero            float64 // samples
	synthetic, observed         gather.Gather
	syntheticRise, observedRise gather.Gather
	branches                    []branch
	onsets                      []float64 // samples
	silent                      []bool    // traces with no arrival in one gather or the other
	knots                       Knots
	lead                        int
	stiffness                   []float32 // on the knots: the penalty for a radian
}

// Find returns the shifts between two gathers that share an axis and an order of
// traces. It changes and keeps neither.
func Find(synthetic, observed gather.Gather, o Options) *Field {
	p := &problem{Options: o, timeZero: -synthetic.Start / synthetic.Interval, silent: make([]bool, synthetic.Traces())}
	p.period = max(min(o.Period/synthetic.Interval, float64(synthetic.Samples)), 2)
	f := &Field{Period: p.period, direct: NewDirectFilter(synthetic, observed, o.Period, o.Direct)}
	p.synthetic, p.observed = f.direct.Apply(synthetic), f.direct.Apply(observed)
	peaks := p.tracePeaks(p.synthetic)
	f.Moveout = p.layOutKnots(peaks)
	f.Knots, f.Lead, f.observed = p.knots, p.lead, p.observed
	var units []float32
	if o.Floor > 0 {
		f.gain = p.balance(peaks)
	} else {
		f.gain, units = p.scale(peaks)
	}

	strips := f.newStrips()
	p.stiffness = f.New()
	for i := range f.First {
		f.cut(strips.Trace(i), i, p.synthetic.Trace(i))
		if o.Penalty > 0 {
			row := f.Row(p.stiffness, i)
			correlate(f.Knots, row, strips.Trace(i), strips.Trace(i))
			for k, power := range row {
				row[k] = float32(o.Penalty) * (power + quietStiffness)
			}
		}
	}
	f.Shifts = f.New()
	for _, b := range p.branches {
		p.newSearch(b).run(f.Shifts)
	}
	f.smoothAlongOffset(p.branches, groupSpans/2, f.Shifts)
	for pass := range max(o.FinePasses, 1) {
		p.refine(f, strips, pass < o.FinePasses)
	}
	for i, unit := range units {
		for k, shift := range f.Row(f.Shifts, i) {
			scaled := float64(unit) * f.Radians(shift)
			f.Penalty += float64(f.Row(p.stiffness, i)[k]) * scaled * scaled * float64(f.Step) / 2
		}
	}
	return f
}

// quietStiffness lets the penalty act where the synthetic is quiet too.
const quietStiffness = 1e-3

// Radians is a shift in samples as a phase at the dominant period.
func (f *Field) Radians(shift float32) float64 { return 2 * math.Pi * float64(shift) / f.Period }

// leadKnots come before the first arrival, since the observed one may be earlier.
const leadKnots = 2

// layOutKnots hangs the knots on the synthetic's first arrivals, and returns each
// trace's moveout.
func (p *problem) layOutKnots(peaks []float32) []float64 {
	traces, samples := p.synthetic.Traces(), p.synthetic.Samples
	p.branches, p.onsets = splitIntoBranches(p.observed.Offsets, traces), make([]float64, traces)
	moveout := make([]float64, traces)
	for n := range p.branches {
		b := &p.branches[n]
		b.followOnsets(p.onsets, p.synthetic, peaks, p.period)
		for j, i := range b.traces {
			moveout[i] = b.distances[j] / b.span
		}
	}
	step := int(math.Round(p.period))
	p.knots, p.lead = Knots{First: make([]int, traces), Step: step, Count: 2}, leadKnots
	if p.Window == 0 {
		for _, onset := range p.onsets {
			p.lead = max(p.lead, int(math.Round(onset))/step+1)
		}
	}
	for i, onset := range p.onsets {
		p.knots.First[i] = int(math.Round(onset)) - p.lead*step
		p.knots.Count = max(p.knots.Count, (samples-p.knots.First[i])/step+2)
	}
	if p.Window > 0 {
		knots := float64(p.lead+1) + math.Ceil(p.Window/p.synthetic.Interval/float64(step))
		p.knots.Count = int(min(float64(p.knots.Count), knots))
	}
	return moveout
}

// refine measures the confidence and, if asked, corrects the shifts by the local
// phase difference that they leave.
func (p *problem) refine(f *Field, synthetic gather.Gather, correct bool) {
	// Balanced powers under about these count as quiet. An arrival has about 1.
	const phaseFloor, confidenceFloor = 0.02, 0.1
	t := newTarget(f.Knots, p.observed, f.Shifts)
	withValue, withSlope, own := f.New(), f.New(), f.New()
	for i := range f.First {
		strip := synthetic.Trace(i)
		correlate(f.Knots, f.Row(withValue, i), strip, t.values.Trace(i))
		correlate(f.Knots, f.Row(withSlope, i), strip, t.slopes.Trace(i))
		correlate(f.Knots, f.Row(own, i), strip, strip)
	}
	f.smoothAlongOffset(p.branches, groupSpans, withValue, withSlope, own, t.power, t.cross, t.slopePower)
	f.Confidence = f.New()
	for knot, shift := range f.Shifts {
		inPhase := max(float64(withValue[knot]), 0)
		if !p.silent[knot/f.Count] {
			f.Confidence[knot] = float32(2 * inPhase / (float64(own[knot]+t.power[knot]) + confidenceFloor))
		}
		if !correct {
			continue
		}
		ofSlope, ofValue := t.quadrature(knot)
		phase := math.Atan2(ofSlope*float64(withSlope[knot])+ofValue*float64(withValue[knot]), inPhase+phaseFloor)
		// The difference and the penalty pull on the shift like two springs.
		pull, stiffness := inPhase+phaseFloor, float64(p.stiffness[knot])
		f.Shifts[knot] = float32((float64(shift) + phase*f.Period/(2*math.Pi)) * pull / (pull + stiffness))
	}
}

// Warp returns a gather read at t plus the given shifts on the knots, in samples.
// Outside the knots it is unchanged.
func (f *Field) Warp(g gather.Gather, shifts []float32) gather.Gather {
	warped, along, strip := g.Clone(), f.newStrip(), f.newStrip()
	for i, first := range f.First {
		f.spread(along, f.Row(shifts, i))
		resample(strip, nil, g.Trace(i), first, along)
		f.paste(warped.Trace(i), i, strip)
	}
	return warped
}
