// Package cli is the command line: one file a command, each turning flags
// into a call and its result into output.
package cli

import (
	"context"
	"strings"

	"github.com/spf13/cobra"

	"skipless/internal/fault"
	"skipless/internal/version"
)

// commands holds a constructor for each command. A command's file adds its own.
var commands []func() *cobra.Command

// NewRoot returns the tree of all commands.
func NewRoot() *cobra.Command {
	root := &cobra.Command{
		Use:   "skipless",
		Short: "Acoustic full-waveform inversion that resists cycle skipping",
		Long: `Skipless turns SEG-Y shot gathers and a rough velocity model into a sharp one by
acoustic full-waveform inversion. On your own data, run init, check and invert in
that order. Under mpirun or srun, the ranks share the shots.`,
		Example: `  skipless demo
  skipless init shots/*.sgy > job.toml
  skipless check job.toml
  mpirun -n 2 skipless invert job.toml`,
		Version:       version.String(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.SetFlagErrorFunc(explainFlag)
	root.SetVersionTemplate("skipless {{.Version}}\n")
	root.Flags().Bool("version", false, "print the version")
	for _, build := range commands {
		command := build()
		checkArguments(command)
		completeArguments(command)
		root.AddCommand(command)
	}
	addHelpCommand(root)
	return root
}

// Execute runs the command that args name.
func Execute(ctx context.Context, args []string) error {
	root := NewRoot()
	// An error from before a command starts is one of usage.
	started := false
	for _, command := range root.Commands() {
		if run := command.RunE; run != nil {
			command.RunE = func(cmd *cobra.Command, args []string) error {
				started = true
				return run(cmd, args)
			}
		}
	}
	root.SetArgs(args)
	command, err := root.ExecuteContextC(ctx)
	if err != nil && !started {
		// Cobra puts its suggestions on lines of their own.
		cause := strings.NewReplacer("\n\nDid you mean this?\n\t", "; did you mean ", "\n\t", " or ").Replace(strings.TrimSpace(err.Error()))
		return fault.Input("%s; see '%s --help'", cause, command.CommandPath())
	}
	return err
}

// addHelpCommand gives cobra's help command an example, and an exit code for a
// command that does not exist.
func addHelpCommand(root *cobra.Command) {
	root.InitDefaultHelpCmd()
	help, _, _ := root.Find([]string{"help"})
	help.Use, help.Short, help.Long, help.Example = "help [COMMAND]", "Describe a command", "", "  skipless help invert"
	help.Args = func(_ *cobra.Command, args []string) error {
		_, _, err := root.Find(args)
		return err
	}
}
