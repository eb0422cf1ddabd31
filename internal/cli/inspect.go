package cli

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"skipless/jobs"
)

func init() { commands = append(commands, newInspectCommand) }

func newInspectCommand() *cobra.Command {
	var settings jobs.Settings
	var options jobs.InspectOptions
	cmd := &cobra.Command{
		Use:   "inspect JOB",
		Short: "Draw one shot as a stage's misfit sees it",
		Long: `Draw one shot's observed and synthetic gathers after a stage's processing, the
adjoint source, and the method's inner state: codes and mask, matches, shift
field or bridge data. It can be used while the job is running.`,
		Example: "  skipless inspect job.toml --shot 12\n  skipless inspect job.toml --shot 12 --stage 2 --velocity run/stage-01.f32 --balance",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			options.Shot = chosenShot(cmd)
			return runJob(cmd, settings, args[0], func(ctx context.Context, s *jobs.Session, job *jobs.Job) error {
				if err := checkPicturePath(options.Picture); err != nil {
					return err
				}
				path, err := s.Inspect(ctx, job, options)
				if err == nil && s.Leads() {
					_, err = fmt.Fprintln(cmd.OutOrStdout(), path)
				}
				return err
			})
		},
	}
	addShotFlag(cmd, "record `number` of the shot (default: the middle shot)")
	flags := cmd.Flags()
	flags.IntVar(&options.Stage, "stage", 1, "the stage, counted from 1")
	flags.Float64Var(&options.Progress, "progress", 0, "how far the stage has got, 0 to 1, for methods that change as it goes")
	flags.StringVar(&options.Velocity, "velocity", "", "model `file` to simulate through (default: the job's velocity)")
	flags.BoolVar(&options.Balance, "balance", false, "scale each trace to its own peak")
	flags.StringVarP(&options.Picture, "output", "o", "", "the PNG `file` (default: inspect.png in the output folder)")
	addThreadsFlag(cmd, &settings.Threads)
	return cmd
}
