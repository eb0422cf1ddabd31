package cli

import (
	"context"

	"github.com/spf13/cobra"

	"skipless/internal/fault"
	"skipless/jobs"
	"skipless/slurm"
)

func init() { commands = append(commands, newTrainCommand) }

func newTrainCommand() *cobra.Command {
	var settings jobs.Settings
	cmd := &cobra.Command{
		Use:   "train JOB",
		Short: "Start, or resume, training the network that predicts missing low frequencies",
		Long: `Simulate gathers like the job's through random models, train a network to predict
their low frequencies, and write network.bin in the output folder. With no
[extrapolation] table, the missing band is found from the data. The same command
resumes from the latest checkpoint, on any number of ranks. SIGINT, SIGTERM,
SIGUSR1 or the end of the allowed time stops the run with exit code 75.`,
		Example: "  skipless train job.toml\n  mpirun -n 2 skipless train job.toml --walltime 2h",
	}
	makeResumable(cmd, &settings, (*jobs.Session).Train)
	cmd.Flags().BoolVar(&settings.Fresh, "fresh", false, "start over, renaming the earlier network to previous-N-network.bin")
	return cmd
}

// makeResumable has a command do work on a job, with --threads and --walltime.
func makeResumable(cmd *cobra.Command, settings *jobs.Settings, work func(*jobs.Session, context.Context, *jobs.Job) error) {
	addThreadsFlag(cmd, &settings.Threads)
	walltime := cmd.Flags().String("walltime", "", "stop at a checkpoint within this time, such as 90m or 01:30:00")
	cmd.Args = cobra.ExactArgs(1)
	cmd.RunE = func(cmd *cobra.Command, args []string) (err error) {
		if *walltime != "" {
			if settings.Walltime, err = slurm.ParseTime(*walltime); err != nil {
				return fault.Input("--walltime: %w", err)
			}
		}
		return runJob(cmd, *settings, args[0], func(ctx context.Context, s *jobs.Session, job *jobs.Job) error { return work(s, ctx, job) })
	}
}
