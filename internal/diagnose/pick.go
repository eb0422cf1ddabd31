package diagnose

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"strings"

	"skipless/internal/jobfile"
	"skipless/internal/process/picking"
	"skipless/internal/ranks"
	"skipless/internal/rundir"
	"skipless/internal/rundir/durable"
	"skipless/internal/setup"
	"skipless/internal/textfile/words"
)

// Pick writes the job's first breaks and pictures of them to the output folder, and
// returns the table's path. They are the picks of the job's file if it names
// one, and otherwise automatic. It does not claim the folder.
func Pick(ctx context.Context, team *ranks.Team, file jobfile.File) (string, error) {
	team.SetResumable(false)
	job, err := setup.Load(ctx, team, file, setup.Picking)
	if err != nil {
		return "", err
	}
	picks, path := &job.Corrections, job.OutputFile(rundir.Picks)
	return path, team.Lead(func() error {
		for _, warning := range job.Warnings {
			team.Log.Warn(warning)
		}
		if err := os.MkdirAll(job.OutputFile(rundir.PickedShots), 0o777); err != nil {
			return err
		}
		if err := writePicks(team, job, picks, path); err != nil {
			return err
		}
		if err := drawPicks(ctx, job, picks); err != nil {
			return err
		}
		team.Log.Info("picks").Int("picks", len(picks.Picks)).Int("strays", len(picks.Strays)).
			Msgf("%s on %s, in %s; see %s and the folder %s", words.Count(len(picks.Picks), "first break"), words.Count(job.Survey.Traces(), "trace"),
				path, rundir.PicksPicture, rundir.PickedShots)
		return nil
	})
}

// writePicks writes the table. A different one in its place may hold a day's
// editing, so it is left alone if the job reads it, and otherwise gets another name.
func writePicks(team *ranks.Team, job *setup.Setup, picks *picking.Result, path string) error {
	if job.ReadsPicksFrom(path) {
		return nil
	}
	var table bytes.Buffer
	if err := picks.Write(&table, job.Survey); err != nil {
		return err
	}
	if old, err := os.ReadFile(path); err == nil && !bytes.Equal(old, table.Bytes()) {
		aside := unusedName(path)
		if err := durable.Rename(path, aside); err != nil {
			return err
		}
		team.Log.Warn(fmt.Sprintf("%s held other picks, which are now in %s", path, aside))
	}
	return durable.WriteBytes(path, table.Bytes())
}

// unusedName numbers a table's path so that it names no file yet.
func unusedName(path string) string {
	for n := 1; ; n++ {
		name := fmt.Sprintf("%s-%d.csv", strings.TrimSuffix(path, ".csv"), n)
		if _, err := os.Lstat(name); err != nil {
			return name
		}
	}
}
