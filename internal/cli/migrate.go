package cli

import (
	"context"

	"github.com/spf13/cobra"

	"skipless/internal/fault"
	"skipless/jobs"
	"skipless/slurm"
)

func init() { commands = append(commands, newMigrateCommand) }

func newMigrateCommand() *cobra.Command {
	var (
		settings jobs.Settings
		options  jobs.MigrateOptions
		walltime string
	)
	cmd := &cobra.Command{
		Use:   "migrate JOB",
		Short: "Image the reflections in depth, and show how flat their gathers are",
		Long: `Migrate the job's gathers with the result of its inversion, or with its own model
if there is none. Write image.f32, image.sgy, image.png and gathers.png in the
output folder. With iterations in [migration], the image is found by least
squares. The same command resumes a migration that was stopped, on any number of
ranks.`,
		Example: "  skipless migrate job.toml\n  skipless migrate job.toml --start",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			if walltime != "" {
				if settings.Walltime, err = slurm.ParseTime(walltime); err != nil {
					return fault.Input("--walltime: %w", err)
				}
			}
			return runJob(cmd, settings, args[0], func(ctx context.Context, s *jobs.Session, job *jobs.Job) error {
				return s.Migrate(ctx, job, options)
			})
		},
	}
	addThreadsFlag(cmd, &settings.Threads)
	cmd.Flags().StringVar(&walltime, "walltime", "", "stop at a checkpoint within this time, such as 90m or 01:30:00")
	cmd.Flags().BoolVar(&settings.Fresh, "fresh", false, "start over, without the checkpoint of an earlier migration")
	cmd.Flags().BoolVar(&options.Start, "start", false, "use the job's own model, not the result, and write image-start.f32 and so on")
	return cmd
}
