package cli

import (
	"context"

	"github.com/spf13/cobra"

	"skipless/jobs"
)

func init() { commands = append(commands, newModelCommand) }

func newModelCommand() *cobra.Command {
	var settings jobs.Settings
	cmd := &cobra.Command{
		Use:   "model JOB",
		Short: "Simulate the gathers through the job's velocity model",
		Long: `Simulate the gathers through the job's velocity model, and write synthetic.sgy
in its output folder. The shots are those of [survey] if the job has one, and
otherwise those of [data], whose headers are copied.`,
		Example: "  skipless model job.toml\n  mpirun -n 4 skipless model job.toml",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			return runJob(cmd, settings, args[0], func(ctx context.Context, s *jobs.Session, job *jobs.Job) error {
				return s.Model(ctx, job)
			})
		},
	}
	addThreadsFlag(cmd, &settings.Threads)
	return cmd
}
