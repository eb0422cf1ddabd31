package diagnose

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"skipless/internal/dsp"
	"skipless/internal/fault"
	"skipless/internal/grid"
	"skipless/internal/jobfile"
	"skipless/internal/model"
	"skipless/internal/setup"
	"skipless/internal/textfile/words"
)

// maxScanModels refuses a slip of the finger that would run for weeks.
const maxScanModels = 100_000

const (
	// defaultBottoms spans half the background's to one and a half times it in steps of 2.5 %.
	defaultBottoms = 41
	// leastSpan keeps the upper bound over the lower.
	leastSpan = 1.01
)

// family is the models of a scan, with strength varying fastest. Fixed nodes
// keep the job's velocity in all of them.
type family struct {
	velocity           model.Property
	background         jobfile.Ramp
	share              []float64 // for each row, or under a ground each node, how far down the ramp it lies, from 0 to 1
	bottoms, strengths []float64
	lower, upper       float64 // members are clipped at the first, and never reach past the second
}

func newFamily(m setup.Model, table jobfile.Model, options ScanOptions) (*family, error) {
	f := &family{velocity: m.Velocity(), bottoms: options.Bottoms, strengths: options.Strengths, lower: m.Velocity().Lower}
	unit := jobfile.Ramp{Bottom: 1}
	if table.Velocity.Ramp != nil {
		unit.From = table.Velocity.Ramp.From
	}
	g := m.Grid
	if m.Ground == nil { // One column stands for all.
		g.Shape[grid.X], g.Shape[grid.Y] = 1, 1
	}
	for _, share := range unit.Under(m.Ground, g, table.FixedAbove) {
		f.share = append(f.share, float64(share))
	}
	if !slices.ContainsFunc(f.velocity.Mask, func(w float32) bool { return w > 0 }) || slices.Max(f.share) == 0 {
		return nil, fault.Input("every node is fixed, so all the models of a scan would be the same; check fixed_above and mask")
	}
	switch ramp := options.Background; {
	case ramp != [2]float64{}:
		f.background = jobfile.Ramp{Top: ramp[0], Bottom: ramp[1]}
		if err := jobfile.CheckVelocities(min(ramp[0], ramp[1]), max(ramp[0], ramp[1])); err != nil {
			return nil, fault.Input("--background: %w", err)
		}
	case table.Velocity.Ramp != nil:
		f.background = *table.Velocity.Ramp
		if len(f.strengths) > 1 {
			return nil, fault.Input("the job's velocity is a ramp, which has no perturbation for --strength to scale; set velocity in [model] to a model file")
		}
	default:
		f.background = f.bestRamp()
	}
	if len(f.bottoms) == 0 {
		f.bottoms = floats.Span(make([]float64, defaultBottoms), f.background.Bottom/2, f.background.Bottom*3/2)
	}
	if len(f.strengths) == 0 {
		f.strengths = []float64{1}
	}
	return f, f.bound()
}

// bestRamp fits a ramp to the nodes that are not fixed, by least squares.
func (f *family) bestRamp() jobfile.Ramp {
	means, weights := make([]float64, len(f.share)), make([]float64, len(f.share))
	for i, v := range f.velocity.Start {
		if row := i % len(f.share); f.velocity.Mask[i] > 0 {
			weights[row]++
			means[row] += (float64(v) - means[row]) / weights[row]
		}
	}
	top, rise := stat.LinearRegression(f.share, means, weights, false)
	if !dsp.Finite(rise) { // One row is free.
		top, rise = stat.Mean(means, weights), 0
	}
	return jobfile.Ramp{Top: top, Bottom: top + rise}
}

// bound checks the ranges, and finds the upper bound that they need.
func (f *family) bound() error {
	rising := func(values []float64) bool { return slices.IsSorted(values) && dsp.Finite(floats.Sum(values)) }
	if !rising(f.bottoms) || !rising(f.strengths) || f.size() < 2 || f.size() > maxScanModels {
		return fault.Input("a scan takes 2 to %d models, at finite and rising values, and this one has %d x %d; give --bottom or --strength as FIRST:LAST:COUNT",
			maxScanModels, len(f.bottoms), len(f.strengths))
	}
	if err := jobfile.CheckVelocities(f.bottoms[0], slices.Max(f.bottoms)); err != nil {
		return fault.Input("--bottom: %w", err)
	}
	// Velocity rises with the bottom's and is linear in strength, so a corner is the fastest.
	fastest := max(float64(slices.Max(f.member(f.size()-1))), float64(slices.Max(f.member(f.size()-len(f.strengths)))), f.velocity.Greatest)
	if !(fastest <= jobfile.FastestVelocity) {
		return fault.Input("the scan's models reach %.0f m/s, faster than any rock; narrow --bottom or --strength", fastest)
	}
	f.upper = words.Figures(max(fastest, leastSpan*f.lower), 2, math.Ceil)
	return nil
}

func (f *family) size() int { return len(f.bottoms) * len(f.strengths) }

func (f *family) at(number int) (bottom, strength float64) {
	return f.bottoms[number/len(f.strengths)], f.strengths[number%len(f.strengths)]
}

func (f *family) member(number int) []float32 {
	bottom, strength := f.at(number)
	top := f.background.Top
	velocity := slices.Clone(f.velocity.Start)
	for i, v := range velocity {
		if share := f.share[i%len(f.share)]; f.velocity.Mask[i] > 0 {
			perturbation := float64(v) - (top + (f.background.Bottom-top)*share)
			velocity[i] = float32(max(top+(bottom-top)*share+strength*perturbation, f.lower))
		}
	}
	return velocity
}
