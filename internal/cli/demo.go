package cli

import (
	"context"

	"github.com/spf13/cobra"

	"skipless/internal/cli/demo"
	"skipless/jobs"
)

func init() { commands = append(commands, newDemoCommand) }

func newDemoCommand() *cobra.Command {
	var settings jobs.Settings
	var seed uint64
	var threeD bool
	cmd := &cobra.Command{
		Use:   "demo [DIR]",
		Short: "Make a model and its gathers, invert them, and draw the result",
		Long: `Generate a folded and faulted model, simulate SEG-Y gathers with no low
frequencies through it, and invert them from a ramp: by plain FWI, which skips
cycles, and by the automatic recipe. DIR, by default skipless-demo, is left with
the job files, the gathers, the runs and result.png.`,
		Example: "  skipless demo\n  skipless demo --3d cube\n  mpirun -n 2 skipless demo other-geology --seed 7",
		Args:    cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			dir := append(args, "skipless-demo")[0]
			return runSession(cmd, settings, func(ctx context.Context, s *jobs.Session) error {
				if threeD {
					return demo.RunVolume(ctx, s, dir, seed, cmd.OutOrStdout())
				}
				return demo.Run(ctx, s, dir, seed, cmd.OutOrStdout())
			})
		},
	}
	addThreadsFlag(cmd, &settings.Threads)
	cmd.Flags().Uint64Var(&seed, "seed", demo.DefaultSeed, "picks the geology")
	cmd.Flags().BoolVar(&threeD, "3d", false, "a cube of 100 x 100 x 50 nodes under sea-floor recorders")
	return cmd
}
