package jobs

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"os"
	"slices"
	"strings"

	"skipless/internal/dsp"
	"skipless/internal/fault"
	"skipless/internal/gather"
	"skipless/internal/grid"
	"skipless/internal/jobfile"
	"skipless/internal/recipe"
)

// This file runs a job that has no stages: it measures what the recipe asks about,
// and carries out its decisions.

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
		f.Band.Low = threeFigures(min(f.Signal.Band.Low, f.Band.High) / 1.6)
	}
	p.matchWavelet()
	first := jobfile.Stage{Band: []float64{f.Band.Low, f.FirstBand()}}
	if p.purpose != inverting {
		return []jobfile.Stage{first}, nil
	}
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

// takeUpRecipe gives a resumed job the stages that were chosen for it. A job that
// now states its stages goes on with those, if they begin alike.
func (p *plan) takeUpRecipe(s *state) error {
	switch {
	case p.recipe == nil:
		s.Recipe, s.fallback = nil, nil
		return nil
	case s.Recipe == nil:
		return fault.Input("%s: the job has no stages, but the run in %s began with some; put them back, choose another output folder, or pass --fresh to set the old results aside and start over", p.file.Path, p.output())
	}
	return p.setStages(s.Recipe.Stages)
}

// runRecipe runs the stages that have been chosen, and has more chosen, until the
// recipe stops. A decision is saved with the first state of the stage that it
// leads to; a run that is stopped before that makes the same one again.
func (r *inversion) runRecipe(ctx context.Context) error {
	if r.state.Recipe == nil {
		if err := r.measureStart(ctx); err != nil {
			return err
		}
	}
	for {
		if err := r.runStages(ctx, len(r.state.Recipe.Stages)); err != nil {
			return err
		}
		mean, _ := dsp.Moments(r.state.velocity)
		review := recipe.Review{Skipped: r.skips.skipped, Where: r.skips.where, Match: r.skips.match, Remaining: r.state.Misfit / cmp.Or(r.state.First, 1), Velocity: mean}
		next, decisions := r.state.Recipe.Next(*r.plan.recipe, review)
		for _, d := range decisions {
			r.log.Info("decision").Int("stage", d.Stage).Str("action", d.Action).Str("reason", d.Reason).Msg(d.Reason)
			switch d.Action {
			case recipe.Stop:
				return nil
			case recipe.Discard:
				r.goBack(d.Stage - 1)
			}
		}
		if r.state.Recipe, r.state.fallback = &next, nil; next.Trial != nil {
			r.state.fallback = r.state.velocity
		}
		if err := r.plan.setStages(next.Stages); err != nil {
			return err
		}
		if err := r.Lead(r.plan.writeResolved); err != nil {
			return err
		}
		r.ended = r.state.Stage
	}
}

// measureStart starts the recipe with how the start model fits the first breaks.
func (r *inversion) measureStart(ctx context.Context) error {
	if r.state.Recipe = new(recipe.State); r.plan.recipe.NoPicks {
		return nil
	}
	st := r.plan.stages[0]
	e, err := r.newEvaluator(r.plan, st)
	if err != nil {
		return err
	}
	defer e.close()
	fit, err := e.fitFirstBreaks(ctx, st.mesh.grid, st.mesh.velocity(r.state.velocity), fullTrust, false)
	r.state.Recipe = &recipe.State{Picks: int(fit.picks), Missed: float64(fit.missed) / float64(max(fit.picks, 1))}
	return err
}

// goBack returns to the model at the end of a stage, and removes the files of the
// later ones, whose numbers are used again.
func (r *inversion) goBack(stage int) {
	for later := stage + 1; later <= r.state.Stage && r.Leads(); later++ {
		entries, _ := os.ReadDir(r.plan.output()) // What cannot be removed is written over.
		for _, entry := range entries {
			if rest, ofStage := strings.CutPrefix(entry.Name(), fmt.Sprintf("stage-%02d", later)); ofStage && strings.IndexAny(rest, ".-") == 0 {
				_ = os.Remove(r.plan.outputFile(entry.Name()))
			}
		}
	}
	r.state.Stage, r.state.velocity = stage, r.state.fallback
}
