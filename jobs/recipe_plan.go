package jobs

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"skipless/internal/dsp"
	"skipless/internal/gather"
	"skipless/internal/grid"
	"skipless/internal/inversion/recipe"
	"skipless/internal/jobfile"
	"skipless/internal/textfile/words"
)

// This file gathers the facts that the recipe chooses by.

// planRecipe returns the stages that stand for the recipe's until it has chosen.
// Only an inversion has a use for more than the first band.
func (p *plan) planRecipe() ([]jobfile.Stage, error) {
	table, weights := p.file.Recipe, p.file.Processing
	p.file.Recipe = jobfile.Recipe{} // The resolved job has stages in its place.
	f := recipe.Facts{
		Signal: p.data.Signal, Band: jobfile.ToBand(table.Band), Duration: p.recorded.End() - p.recorded.Start,
		Axes: len(p.earth.grid.Axes()), Shots: len(p.active), Solves: table.Solves, Budget: cmp.Or(table.Budget, recipe.DefaultBudget),
		Gained: weights.TimeGain != nil, Windowed: weights.Window != nil && weights.Window.After > 0,
	}
	if table.Band == nil {
		f.Band.High = p.defaultHigh()
	}
	if f.Band.Low == 0 && f.Signal.Below > 0.02 {
		// The corner's slope ends where the signal begins.
		f.Band.Low = words.ThreeFigures(min(f.Signal.Band.Low, f.Band.High) / 1.6)
	}
	first := jobfile.Stage{Band: []float64{f.Band.Low, f.FirstBand()}}
	if p.purpose != inverting {
		return []jobfile.Stage{first}, nil
	}
	p.matchWavelet()
	if err := p.checkBand(f.Band); err != nil {
		return nil, err
	}
	st, err := p.newStage(1, first)
	if err != nil {
		return nil, err
	}
	f.Encodable, f.NoPicks = p.checkEncodable(st) == nil, table.FirstBreaks != nil && !*table.FirstBreaks
	_, afloat := p.earth.fixedVelocityAt(p.survey.Shots[p.active[0]].Source)
	f.Land, f.Untimed = !afloat, p.file.Source.Estimate && !afloat
	f.Cell = p.earth.grid.Spacing[grid.Z]
	f.Cutoff, f.TrainingCost = p.priceExtrapolation(f)
	p.recipe = &f
	return recipe.Outline(f, p.earth.typical), nil
}

// matchWavelet has the source estimated if the wavelet holds lows that the data
// lack, as when only the gathers have been filtered. No model could remove those.
func (p *plan) matchWavelet() {
	source, lowest := &p.file.Source, p.data.Signal.Band.Low
	if source.Estimate || p.data.Signal.Noise > 0.1 || p.file.Solver.FreeSurface || p.file.Processing.Geophones() {
		return // Noise, a ghost or a geophone would explain it.
	}
	// A short wavelet is padded, for its spectrum to have samples among the lows.
	padded := gather.Gather{Axis: p.wavelets.Axis, Data: slices.Concat(p.wavelets.Trace(0), make([]float32, 7*p.wavelets.Samples))}
	padded.Samples = len(padded.Data)
	if own := dsp.UsableBand(padded, 0.2).Low; own < 0.7*lowest {
		source.Estimate, source.EstimatePer = true, jobfile.PerSurvey
		p.warnings = append(p.warnings, fmt.Sprintf("the wavelet reaches down to %.3g Hz but the data only to %.3g Hz, so the recipe estimates the source; a wavelet that is filtered as the data were does better", own, lowest))
	}
}

// priceExtrapolation returns the frequency below which lows could be predicted,
// or zero, and roughly what training takes, in the recipe's unit of work.
func (p *plan) priceExtrapolation(f recipe.Facts) (cutoff, cost float64) {
	const (
		stepUpdates = 5e7 // a step of training takes as long as a gradient of this many cell updates
		forward     = 0.4 // of a gradient
	)
	trial := *p
	top, err := trial.newStage(1, jobfile.Stage{Band: []float64{0, f.Band.High}})
	if err != nil || f.Windowed || trial.planExtrapolation() != nil {
		return 0, 0
	}
	x := trial.extrapolation
	if x.network != nil && x.Network != "" {
		return x.Cutoff, 0
	}
	// One in the output folder is priced as if it were not, so that a resumed run decides alike.
	steps, models := float64(cmp.Or(p.file.Extrapolation.Steps, 2000)), float64(cmp.Or(p.file.Extrapolation.Models, 128))
	return x.Cutoff, steps*stepUpdates/top.iterationCost + forward*models*math.Pow(x.High/f.Band.High, float64(f.Axes+1))/float64(f.Shots)
}
