package plan

import (
	"context"

	"skipless/internal/extrapolate/predict"
	"skipless/internal/extrapolate/train"
	"skipless/internal/jobfile"
	"skipless/internal/ranks"
	"skipless/internal/rundir"
	"skipless/internal/setup"
)

// This file holds the two commands that need a job's network and none of its stages.

// Train trains the network that predicts a job's missing low frequencies.
func Train(ctx context.Context, team *ranks.Team, file jobfile.File) error {
	team.SetResumable(true)
	limit := team.WatchDeadline(ctx)
	defer limit.Cancel()
	x, err := beginWithPredictor(ctx, team, file, setup.Training, "train")
	if err != nil {
		return err
	}
	if _, err := train.Run(ctx, team, x, limit); err != nil {
		return err
	}
	return team.Lead(func() error {
		team.LogDone(x.Path).Msgf("the network is in %s", x.Path)
		return nil
	})
}

// Extrapolate writes a job's predicted low frequencies, after training if need be.
func Extrapolate(ctx context.Context, team *ranks.Team, file jobfile.File) error {
	team.SetResumable(true)
	limit := team.WatchDeadline(ctx)
	defer limit.Cancel()
	x, err := beginWithPredictor(ctx, team, file, setup.Differentiating, "extrapolate")
	if err != nil {
		return err
	}
	if _, err := train.Extrapolate(ctx, team, x, limit); err != nil {
		return err
	}
	return team.Lead(func() error {
		path := x.Setup.OutputFile(rundir.Extrapolated)
		team.LogDone(path).Msgf("wrote %s", path)
		return nil
	})
}

func beginWithPredictor(ctx context.Context, team *ranks.Team, file jobfile.File, purpose setup.Purpose, command string) (*predict.Predictor, error) {
	loaded, err := Load(ctx, team, file, purpose)
	if err != nil {
		return nil, err
	}
	p, err := loaded.WithPredictor()
	if err != nil {
		return nil, loaded.Setup.Naming(err)
	}
	return p.Predictor, p.Begin(ctx, team, command)
}
