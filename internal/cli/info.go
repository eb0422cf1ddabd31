package cli

import (
	"encoding/json"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"skipless/internal/cli/describe"
	"skipless/internal/survey"
)

func init() { commands = append(commands, newInfoCommand) }

func newInfoCommand() *cobra.Command {
	var data dataFlags
	var asJSON, withText bool
	cmd := &cobra.Command{
		Use:   "info FILE...",
		Short: "Describe SEG-Y, SU or SEG-2 files: format, geometry and spectrum",
		Long: `Describe SEG-Y, SU or SEG-2 files: how they are stored, their spectrum, and the
geometry of their shots taken together. Where the headers give no usable
geometry, it says which key of [data] would; try that key with --data.

With --json, each file is one object on a line, with its own geometry.`,
		Example: "  skipless info shots/*.sgy\n  skipless info --json line12.su\n  skipless info --data coordinate_scalar=-100 --data units=feet line12.sgy",
		Args:    cobra.MinimumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			options, err := data.resolve(args)
			if err != nil {
				return err
			}
			if asJSON {
				return printInfoJSON(cmd, options)
			}
			return printInfo(cmd, options, withText)
		},
	}
	data.add(cmd)
	cmd.Flags().BoolVar(&asJSON, "json", false, "print one JSON object a file")
	cmd.Flags().BoolVar(&withText, "text", false, "print the text header too")
	cmd.MarkFlagsMutuallyExclusive("json", "text")
	return cmd
}

// describeEach visits the files that open. One that does not hides none of the others.
func describeEach(cmd *cobra.Command, options survey.Options, visit func(describe.File) error) error {
	var failures []error
	for _, pattern := range options.Files {
		paths, err := survey.ListFiles([]string{pattern}, ".")
		failures = append(failures, err)
		for _, path := range paths {
			if err := cmd.Context().Err(); err != nil {
				return err
			}
			if named, _ := survey.ResolvePath(".", pattern); named == path { // It has just been resolved.
				path = pattern
			} else {
				path = survey.DisplayPath(path)
			}
			file, err := describe.Open(path, options)
			if err == nil {
				err = visit(file)
			}
			failures = append(failures, err)
		}
	}
	return errors.Join(failures...)
}

func printWarnings(cmd *cobra.Command, prefix string, warnings []string) {
	for _, warning := range warnings {
		cmd.PrintErrln("warning: " + prefix + warning)
	}
}

func printInfoJSON(cmd *cobra.Command, options survey.Options) error {
	encoder := json.NewEncoder(cmd.OutOrStdout())
	encoder.SetEscapeHTML(false)
	return describeEach(cmd, options, func(file describe.File) error {
		printWarnings(cmd, file.Path+": ", file.Warnings)
		if file.Model == nil {
			options.Files = []string{file.Path}
			shots, err := describe.Scan(cmd.Context(), options)
			if err != nil {
				return err
			}
			if shots.Geometry == nil {
				shots.Warnings = file.Warnings
			}
			file.Shots = shots
		}
		return encoder.Encode(file)
	})
}

func printInfo(cmd *cobra.Command, options survey.Options, withText bool) error {
	out := cmd.OutOrStdout()
	var gathers []describe.File
	described := 0
	failure := describeEach(cmd, options, func(file describe.File) error {
		text := file.String()
		if withText {
			text += file.Text + "\n"
		}
		described++
		if file.Model == nil {
			gathers = append(gathers, file)
		} else {
			printWarnings(cmd, file.Path+": ", file.Warnings)
		}
		_, err := fmt.Fprint(out, text)
		return err
	})
	if len(gathers) == 0 {
		return failure
	}
	options.Files = nil
	for _, file := range gathers {
		options.Files = append(options.Files, file.Path)
	}
	shots, err := describe.Scan(cmd.Context(), options)
	if err != nil {
		return err
	}
	text := shots.String()
	if described > 1 {
		text = fmt.Sprintf("the shots of %d files\n%s", len(gathers), text)
	}
	_, err = fmt.Fprint(out, text)
	// A scan that succeeds has merged the files' own warnings into its own.
	printWarnings(cmd, "", shots.Warnings)
	for i := 0; shots.Geometry == nil && i < len(gathers); i++ {
		printWarnings(cmd, gathers[i].Path+": ", gathers[i].Warnings)
	}
	return errors.Join(failure, err)
}
