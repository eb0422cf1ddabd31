package jobs

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"os"
	"strings"

	"skipless/internal/dsp"
	"skipless/internal/fault"
	"skipless/internal/inversion/recipe"
)

// This file runs a job that has no stages: it tells the recipe how each model fits,
// and carries out its decisions.

// takeUpRecipe gives a resumed job the stages that were chosen for it. A job that
// now states its stages goes on with those, if they begin alike.
func (p *plan) takeUpRecipe(s *state) error {
	switch {
	case p.recipe == nil:
		s.Recipe, s.fallback = nil, nil
		maps.DeleteFunc(s.Identity, func(key, _ string) bool { return strings.HasPrefix(key, recipePrefix) })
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
		r.state.Recipe, r.state.fallback = &next, nil
		if next.Trial != nil {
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
	r.state.Recipe = new(recipe.State)
	if r.plan.recipe.NoPicks {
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
