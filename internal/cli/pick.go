package cli

import (
	"context"

	"github.com/spf13/cobra"

	"skipless/jobs"
)

func init() { commands = append(commands, newPickCommand) }

func newPickCommand() *cobra.Command {
	var settings jobs.Settings
	cmd := &cobra.Command{
		Use:   "pick JOB",
		Short: "Pick the first breaks, and write them and pictures of them",
		Long: `Pick the first break of every trace, as an inversion of the job would, and write
picks.csv, the overview picks.png and a picture of each shot to the output folder.
To use the table once you have edited it, name it under [processing]:

  window = { picks = "run/picks.csv" }

For a job that names a picks file, this draws that file's picks.`,
		Example: "  skipless pick job.toml",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			return runJob(cmd, settings, args[0], func(ctx context.Context, s *jobs.Session, job *jobs.Job) error {
				_, err := s.Pick(ctx, job)
				return err
			})
		},
	}
	addThreadsFlag(cmd, &settings.Threads)
	return cmd
}
