package cli

import (
	"context"

	"github.com/spf13/cobra"

	"skipless/jobs"
)

// addThreadsFlag gives a command that computes its --threads.
func addThreadsFlag(cmd *cobra.Command, threads *int) {
	cmd.Flags().IntVar(threads, "threads", 0, "threads a rank (default: its share of the CPUs that it may use)")
}

// runSession does work on every rank, with the log and any error on the
// command's standard error.
func runSession(cmd *cobra.Command, settings jobs.Settings, work func(context.Context, *jobs.Session) error) error {
	settings.Log = cmd.ErrOrStderr()
	settings.Report = func(err error) { cmd.PrintErrln("skipless:", err) }
	return jobs.Run(cmd.Context(), settings, work)
}

// runJob loads a job on every rank and does work on it.
func runJob(cmd *cobra.Command, settings jobs.Settings, path string, work func(context.Context, *jobs.Session, *jobs.Job) error) error {
	return runSession(cmd, settings, func(ctx context.Context, s *jobs.Session) error {
		job, err := jobs.Load(path)
		if err != nil {
			return err
		}
		return work(ctx, s, job)
	})
}
