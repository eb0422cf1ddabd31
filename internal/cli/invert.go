package cli

import (
	"context"

	"github.com/spf13/cobra"

	"skipless/internal/fault"
	"skipless/jobs"
	"skipless/slurm"
)

func init() { commands = append(commands, newInvertCommand) }

func newInvertCommand() *cobra.Command {
	var settings jobs.Settings
	var walltime string
	cmd := &cobra.Command{
		Use:   "invert JOB",
		Short: "Start, or resume, the inversion",
		Long: `Run the job's stages and write velocity.f32 and velocity.sgy in its output
folder. A checkpoint is saved after every iteration, and the same command resumes
from it, on any number of ranks. SIGINT, SIGTERM, SIGUSR1 or the end of the
allowed time stops the run with exit code 75.`,
		Example: "  skipless invert job.toml\n  mpirun -n 2 skipless invert job.toml --walltime 2h",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			if walltime != "" {
				if settings.Walltime, err = slurm.ParseTime(walltime); err != nil {
					return fault.Input("--walltime: %w", err)
				}
			}
			return runJob(cmd, settings, args[0], func(ctx context.Context, s *jobs.Session, job *jobs.Job) error {
				return s.Invert(ctx, job)
			})
		},
	}
	addThreadsFlag(cmd, &settings.Threads)
	cmd.Flags().StringVar(&walltime, "walltime", "", "stop at a checkpoint within this time, such as 90m or 01:30:00")
	cmd.Flags().BoolVar(&settings.Fresh, "fresh", false, "start over, moving earlier results into previous-N in the output folder")
	return cmd
}
