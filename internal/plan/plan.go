// Package plan holds the stages of a job, given or chosen by the recipe, with what
// they need beside its setup. Making a plan solves nothing, and a plan never
// changes: other stages make another.
package plan

import (
	"context"
	"fmt"
	"slices"

	"skipless/internal/cost"
	"skipless/internal/extrapolate/predict"
	"skipless/internal/gather"
	"skipless/internal/inversion/recipe"
	"skipless/internal/jobfile"
	"skipless/internal/objective"
	"skipless/internal/ranks"
	"skipless/internal/setup"
	"skipless/internal/setup/stage"
)

// Plan is a job's stages with every choice made.
type Plan struct {
	Setup  *setup.Setup
	Stages []*stage.Stage
	// Recipe is nil unless the stages are to be chosen as the run goes. Until they
	// are, Stages is an outline of the likely ones.
	Recipe *recipe.Facts
	// Predictor is nil until a stage or a command has asked for predicted lows.
	Predictor *predict.Predictor
	// Warnings are those of the stages.
	Warnings []string
}

// Load reads and plans a job on every rank.
func Load(ctx context.Context, team *ranks.Team, file jobfile.File, purpose setup.Purpose) (Plan, error) {
	s, err := setup.Load(ctx, team, file, purpose)
	if err != nil {
		return Plan{}, err
	}
	p, err := New(s)
	if err != nil {
		return Plan{}, err
	}
	// A later stage that cannot fit must not come to light after hours of work.
	for _, st := range p.Stages {
		if _, err := cost.StageBudget(st, cost.Of(team)); err != nil {
			return Plan{}, err
		}
	}
	return p, nil
}

// New plans the stages that a job states, or those that stand for the recipe's.
func New(s *setup.Setup) (p Plan, err error) {
	p, tables := Plan{Setup: s}, s.File.Stages
	if len(tables) == 0 {
		if p.Recipe, tables, err = outlineRecipe(s); err != nil {
			return Plan{}, s.Naming(err)
		}
	}
	p, err = p.WithStages(tables)
	return p, s.Naming(err)
}

// WithStages returns the plan with these stages in place of its own.
func (p Plan) WithStages(tables []jobfile.Stage) (_ Plan, err error) {
	p.Stages, p.Warnings = nil, nil
	for i, table := range tables {
		if p, err = p.withStage(table); err != nil {
			return Plan{}, fmt.Errorf("stage %d: %w", i+1, err)
		}
	}
	return p, nil
}

func (p Plan) withStage(table jobfile.Stage) (_ Plan, err error) {
	var lows stage.Lows
	if table.Extrapolated() {
		if p, err = p.WithPredictor(); err != nil {
			return Plan{}, err
		}
		lows = p.Predictor.Lows()
	}
	st, err := stage.New(p.Setup, len(p.Stages)+1, table, lows)
	if err != nil {
		return Plan{}, err
	}
	p.Stages = append(p.Stages, st)
	for _, warning := range st.Warnings() {
		if !slices.Contains(p.Warnings, warning) {
			p.Warnings = append(p.Warnings, warning)
		}
	}
	return p, st.CheckFeasible()
}

// WithPredictor returns the plan with a Predictor, whether or not a stage needs one.
func (p Plan) WithPredictor() (_ Plan, err error) {
	if p.Predictor == nil {
		p.Predictor, err = predict.New(p.Setup)
	}
	return p, err
}

// Resolved is the job with every default filled in, and stages in place of the recipe.
func (p Plan) Resolved() jobfile.File {
	file := p.Setup.File
	file.Recipe, file.Stages = jobfile.Recipe{}, nil
	for _, st := range p.Stages {
		file.Stages = append(file.Stages, st.Stage)
	}
	if p.Predictor != nil {
		file.Extrapolation = p.Predictor.Table
	}
	return file
}

// Kernel names the kernel that all of the plan's solvers share.
func (p Plan) Kernel() string { return p.Stages[0].Solver.Kernel() }

// Announcement is what a command that runs the plan records of itself.
func (p Plan) Announcement(command string) setup.Announcement {
	return setup.Announcement{Command: command, Resolved: p.Resolved(), Stages: len(p.Stages), Solver: p.Stages[0].Solver, Warnings: p.Warnings}
}

// Begin claims the output folder for a command that runs the plan, and announces it.
func (p Plan) Begin(ctx context.Context, team *ranks.Team, command string) error {
	return p.Setup.Begin(ctx, team, p.Announcement(command))
}

// Simulator returns this rank's simulator for a stage. The caller must close it.
func (p Plan) Simulator(team *ranks.Team, st *stage.Stage) (*objective.Simulator, error) {
	read := p.Setup.Read
	if st.Extrapolated() {
		read = func(shot int) (gather.Gather, error) { return p.Predictor.Read(st, shot) }
	}
	return objective.NewSimulator(team, st, read)
}
