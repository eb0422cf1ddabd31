package cli

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"skipless/internal/cli/starter"
	"skipless/internal/fault"
	"skipless/internal/survey"
)

func init() { commands = append(commands, newInitCommand) }

func newInitCommand() *cobra.Command {
	var data dataFlags
	var threeD bool
	cmd := &cobra.Command{
		Use:   "init FILE...",
		Short: "Print a commented job file that fits these gathers",
		Long: `Print a job file for SEG-Y, SU or SEG-2 shot gathers. The grid, the line, the start
ramp, the water layer and the bands are measured from the data, and comments
say how. A survey that covers an area gets a 3D model, turned to fit it.
Keys given with --data are applied, and copied into the job.`,
		Example: "  skipless init shots/*.sgy > job.toml\n  skipless init --data geometry=stations.csv line12.su > job.toml",
		Args:    cobra.MinimumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			options, err := data.resolve(args)
			if err != nil {
				return err
			}
			if !cmd.Flags().Changed("3d") {
				return printJob(cmd, options, nil)
			}
			return printJob(cmd, options, &threeD)
		},
	}
	data.add(cmd)
	cmd.Flags().BoolVar(&threeD, "3d", false, "write a 3D job, or with --3d=false a 2D one (default: as the positions suggest)")
	return cmd
}

func printJob(cmd *cobra.Command, options survey.Options, threeD *bool) error {
	s, err := starter.Scan(cmd.Context(), &options, threeD)
	if fault.IsInput(err) {
		return withDataHint(err)
	} else if err != nil {
		return err
	}
	defer s.Close()
	printWarnings(cmd, "", s.Warnings)
	proposal, err := starter.Propose(cmd.Context(), s)
	if err != nil {
		return fmt.Errorf("%s: %w", options.Files[0], err)
	}
	printWarnings(cmd, "", proposal.Warnings)
	dir := destinationDir(cmd.OutOrStdout())
	if options.Files, err = starter.NameFiles(s.Files(), dir); err != nil {
		return err
	}
	for _, table := range options.Tables() {
		if *table == "" {
			continue
		}
		if *table, err = survey.ResolvePath(".", *table); err != nil {
			return err
		}
		if *table, err = starter.NamePath(*table, dir); err != nil {
			return err
		}
	}
	job, err := proposal.Job(options)
	if err != nil {
		return err
	}
	_, err = io.WriteString(cmd.OutOrStdout(), job)
	return err
}

// withDataHint says how to follow advice about [data] before there is a job.
func withDataHint(err error) error {
	if !strings.Contains(err.Error(), "[data] ") {
		return err
	}
	return fmt.Errorf("%w\ninit takes a key of [data] as --data KEY=VALUE", err)
}

// destinationDir is the folder of the file that the output is redirected to, or
// "" for a pipe, a terminal, or a system that does not tell.
func destinationDir(out io.Writer) string {
	if out != os.Stdout {
		return ""
	}
	path, err := os.Readlink("/proc/self/fd/1")
	if info, statErr := os.Stat(path); err != nil || statErr != nil || !info.Mode().IsRegular() {
		return ""
	}
	return filepath.Dir(path)
}
