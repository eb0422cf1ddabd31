package plan

import (
	"cmp"
	"fmt"
	"slices"

	"skipless/internal/cost"
	"skipless/internal/inversion/recipe"
)

// This file relates a plan to the ranks that it runs on. They change a result only
// where the job's [recipe] has use_allocation.

func (p Plan) usesAllocation() bool { return p.Recipe != nil && p.Setup.File.Recipe.UseAllocation }

// SolvesFor returns the number of solves in a step of the recipe that fills an
// allocation, or zero if the job does not ask for that.
func (p Plan) SolvesFor(a cost.Allocation) (int, error) {
	if !p.usesAllocation() {
		return 0, nil
	}
	// The last band takes the most memory, which may allow fewer solves at once than threads.
	widest, err := p.WithSolves(a.Ranks * a.Threads)
	if err != nil {
		return 0, err
	}
	budget, err := cost.StageBudget(widest.Stages[len(widest.Stages)-1], a)
	return min(max(a.Ranks*budget.Workers, p.Recipe.StepSolves()), p.Recipe.Shots), err
}

// WithSolves returns the plan of a recipe that has so many solves in a step. Zero changes nothing.
func (p Plan) WithSolves(solves int) (Plan, error) {
	if solves == 0 || p.Recipe == nil {
		return p, nil
	}
	facts := *p.Recipe
	facts.Solves = solves
	p.Recipe = &facts
	return p.WithStages(recipe.Outline(facts, p.Setup.Velocity().Mean))
}

// UsableRanks returns how many ranks have a solve during at least half of the work,
// given the stages' estimates on an allocation.
func (p Plan) UsableRanks(stages []cost.Estimate, a cost.Allocation) int {
	if p.usesAllocation() {
		return p.Recipe.Shots
	}
	work := func(e cost.Estimate) float64 { return e.Seconds * float64(min(e.Solves, a.Ranks*a.Threads)) }
	widestFirst := slices.SortedFunc(slices.Values(stages), func(a, b cost.Estimate) int { return cmp.Compare(b.Solves, a.Solves) })
	total, covered := 0.0, 0.0
	for _, e := range stages {
		total += work(e)
	}
	for _, e := range widestFirst {
		covered += work(e)
		if covered >= total/2 {
			return e.Solves
		}
	}
	return 1
}

// IdleRanksWarning says how to use so many ranks, if the recipe would leave some idle
// for most of the run; otherwise it returns "".
func (p Plan) IdleRanksWarning(ranks int) string {
	if p.Recipe == nil || p.usesAllocation() || p.Recipe.Windowed {
		return ""
	}
	solves := p.Recipe.StepSolves()
	if ranks <= solves || 2*solves >= p.Recipe.Shots { // Steps of half the shots or more take them all.
		return ""
	}
	return fmt.Sprintf("the recipe's steps have %d solves, so %d of the %d ranks have none: run fewer ranks, or in [recipe] set solves = %d or use_allocation = true, which take fewer and larger steps",
		solves, ranks-solves, ranks, min(ranks, p.Recipe.Shots))
}
