// Package cli is the command line: one file a command, each turning flags
// into a call and its result into output.
package cli

import (
	"context"

	"github.com/spf13/cobra"

	"skipless/internal/fault"
)

// commands holds a constructor for each command. A command's file adds its own.
var commands []func() *cobra.Command

// Execute runs the command that args name.
func Execute(ctx context.Context, args []string) error {
	root := &cobra.Command{
		Use:           "skipless",
		Short:         "Acoustic full-waveform inversion that resists cycle skipping",
		Example:       "  skipless demo\n  mpirun -n 2 skipless invert job.toml",
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	// An error from before a command starts is one of usage.
	started := false
	for _, build := range commands {
		command := build()
		run := command.RunE
		command.RunE = func(cmd *cobra.Command, args []string) error {
			started = true
			return run(cmd, args)
		}
		root.AddCommand(command)
	}
	root.SetArgs(args)
	command, err := root.ExecuteContextC(ctx)
	if err != nil && !started {
		return fault.Input("%w; see '%s --help'", err, command.CommandPath())
	}
	return err
}
