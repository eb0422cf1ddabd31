package cli

import (
	"fmt"
	"os"
	"runtime"
	"strings"

	"github.com/spf13/cobra"

	"skipless/internal/fault"
	"skipless/internal/kernel"
	"skipless/internal/version"
)

func init() { commands = append(commands, newVersionCommand) }

func newVersionCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "version",
		Short: "Name this build, and the kernel that it uses on this CPU",
		Long: `Print the version, the Go release and system that it was built for, and the
wave kernel in use: the fastest that this CPU runs, or the one that
SKIPLESS_KERNEL names. On a cluster, ask a compute node.`,
		Example: "  skipless version\n  srun skipless version",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			out := cmd.OutOrStdout()
			fmt.Fprintf(out, "skipless %s\nbuilt    with %s for %s/%s\n", version.String(), runtime.Version(), runtime.GOOS, runtime.GOARCH)
			if warning := kernel.Warning(); warning != "" {
				cmd.PrintErrln("warning:", warning)
			}
			chosen, err := kernel.Select(os.Getenv("SKIPLESS_KERNEL"))
			if err != nil {
				return fault.Input("SKIPLESS_KERNEL: %w", err)
			}
			_, err = fmt.Fprintf(out, "kernel   %s (this CPU runs %s)\n", chosen.Name, strings.Join(kernel.Available(), ", "))
			return err
		},
	}
}
