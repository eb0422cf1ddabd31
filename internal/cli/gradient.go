package cli

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"skipless/jobs"
)

func init() { commands = append(commands, newGradientCommand) }

func newGradientCommand() *cobra.Command {
	var settings jobs.Settings
	cmd := &cobra.Command{
		Use:   "gradient JOB",
		Short: "Compute one misfit and its raw gradient, with the first stage's settings",
		Long: `Print the first stage's misfit at the job's velocity model, and write its
derivative by each node's velocity to gradient.f32 in the output folder, with no
mask, weighting, smoothing or penalty.`,
		Example: "  skipless gradient job.toml && skipless plot run/gradient.f32",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			return runJob(cmd, settings, args[0], func(ctx context.Context, s *jobs.Session, job *jobs.Job) error {
				misfit, err := s.Gradient(ctx, job)
				if err == nil && s.Leads() {
					_, err = fmt.Fprintf(cmd.OutOrStdout(), "misfit %.10g\n", misfit)
				}
				return err
			})
		},
	}
	addThreadsFlag(cmd, &settings.Threads)
	return cmd
}
