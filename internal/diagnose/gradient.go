// Package diagnose shows what an inversion would see, without inverting: a
// gradient, one shot through a misfit, and misfits over a family of models.
package diagnose

import (
	"context"
	"slices"

	"skipless/internal/dsp"
	"skipless/internal/jobfile"
	"skipless/internal/model"
	"skipless/internal/modelio"
	"skipless/internal/objective"
	"skipless/internal/plan"
	"skipless/internal/ranks"
	"skipless/internal/rundir"
	"skipless/internal/setup"
	"skipless/internal/setup/stage"
)

// Gradient evaluates the first stage's misfit at the job's model and returns it. It
// writes the raw gradient to the output folder.
func Gradient(ctx context.Context, team *ranks.Team, file jobfile.File) (float64, error) {
	p, err := begin(ctx, team, file, "gradient")
	if err != nil {
		return 0, err
	}
	st := p.Stages[0]
	sim, err := p.Simulator(team, st)
	if err != nil {
		return 0, err
	}
	defer sim.Close()
	result, err := objective.First(ctx, objective.New(sim), st, p.Setup.Properties.Start(), false)
	if err != nil {
		return 0, err
	}
	if result.Warning != "" {
		team.Log.Warn(result.Warning)
	}
	if err := (objective.LeftOutLog{}).Update(sim); err != nil {
		return 0, err
	}
	gradients := result.Gradient(1)
	for _, name := range st.Inverted.Names() {
		gradients[name] = sim.Slabs.Join(gradients[name])
	}
	if err := sim.Slabs.Err(); err != nil {
		return 0, err
	}
	return result.Misfit, team.Lead(func() error {
		path, err := writeGradients(st, gradients)
		if err != nil {
			return err
		}
		event := team.Log.Info("gradient").Str("method", st.Misfit).Floats64("band", st.Band).Float64("misfit", result.Misfit)
		team.Clock.Read().LogSince(ranks.Reading{}, event).Send()
		team.LogDone(path).Msgf("wrote %s", path)
		return nil
	})
}

// writeGradients writes a file for each inverted property, and returns the first one's path.
func writeGradients(st *stage.Stage, gradients model.Values) (path string, err error) {
	for _, name := range slices.Backward(st.Inverted.Names()) {
		if slices.ContainsFunc(gradients[name], func(g float32) bool { return !dsp.Finite(float64(g)) }) {
			return "", st.NotFinite()
		}
		path = st.Setup.OutputFile(rundir.Gradient)
		if name != model.Velocity {
			path = st.Setup.OutputFile("gradient-" + name + ".f32")
		}
		if err := modelio.Write(path, st.Setup.Grid, gradients[name]); err != nil {
			return "", err
		}
	}
	return path, nil
}

// load plans a command of this package, none of which keeps a checkpoint.
func load(ctx context.Context, team *ranks.Team, file jobfile.File) (plan.Plan, error) {
	team.SetResumable(false)
	p, err := plan.Load(ctx, team, file, setup.Differentiating)
	if err != nil {
		return p, err
	}
	return p, p.Setup.CheckOverwrites(p.Setup.OutputFile(rundir.Gradient))
}

// begin plans a command, and claims its output folder.
func begin(ctx context.Context, team *ranks.Team, file jobfile.File, command string) (plan.Plan, error) {
	p, err := load(ctx, team, file)
	if err != nil {
		return p, err
	}
	return p, p.Begin(ctx, team, command)
}
