package cli

import (
	"fmt"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"skipless/internal/cli/convert"
	"skipless/internal/fault"
	"skipless/internal/grid"
)

func init() { commands = append(commands, newConvertCommand) }

func newConvertCommand() *cobra.Command {
	var options convert.Options
	var data dataFlags
	var shape, spacing, origin string
	cmd := &cobra.Command{
		Use:   "convert IN... OUT",
		Short: "Convert gathers or a model between SEG-Y, SU, raw float32 and .npy",
		Long: `Convert gathers or a model between SEG-Y (.sgy, .segy), SU (.su), raw (.f32) and .npy.

The extension of OUT chooses what is written. Raw is the samples as little-endian
float32, trace after trace; .npy is the same with shape (traces, samples).
Trace headers are kept between SEG-Y and SU, and made from the strings of SEG-2.

Several files, a folder, or a file with --data are read as a job would read them,
and written as one file with the positions in its headers.

A raw input needs --shape or --samples. To become SEG-Y or SU, an array needs
--interval if it holds gathers, or --spacing or --like if it is a model.`,
		Example: `  skipless convert shots.sgy shots.npy
  skipless convert raw line.sgy --data geometry=line.xps
  skipless convert cut.sgy whole.su --whole-traces
  skipless convert traces.f32 traces.sgy --samples 1500 --interval 0.004
  skipless convert vp.f32 vp.sgy --shape 384,138 --spacing 24
  skipless convert run/gradient.f32 gradient.sgy --like start.sgy
  skipless convert vp.bin vp.f32 --shape 384,138 --byte-order big --axis-order zx`,
		Args: cobra.MinimumNArgs(2),
		RunE: func(cmd *cobra.Command, args []string) error {
			var err error
			if options.Grid, err = convertGrid(shape, spacing, origin); err != nil {
				return err
			}
			out := args[len(args)-1]
			result, err := runConvert(cmd, args[:len(args)-1], out, data, options)
			if err != nil {
				return err
			}
			_, err = fmt.Fprintf(cmd.OutOrStdout(), "%s: %d traces of %d samples\n", out, result.Traces, result.Samples)
			return err
		},
	}
	data.add(cmd)
	flags := cmd.Flags()
	flags.StringVar(&shape, "shape", "", "shape of the input: `NX,NZ` or NX,NY,NZ for a model, TRACES,SAMPLES for gathers")
	flags.StringVar(&spacing, "spacing", "", "write a model with this grid spacing in `metres`: one value, or one for each axis")
	flags.StringVar(&origin, "origin", "", "position of the model's first node in metres: `X,Z` or X,Y,Z")
	flags.StringVar(&options.Like, "like", "", "write a model with the grid, map positions and line numbers of this SEG-Y `file`")
	flags.StringVar(&options.AxisOrder, "axis-order", "", "`axes` of the input, slowest first: xz (the default), zx, xyz, zyx, ...")
	flags.Var((*formatFlag)(&options.Format), "out-format", "sample format of a SEG-Y output: ieee (the default) or ibm")
	flags.StringVar((*string)(&options.ByteOrder), "out-byte-order", "", "byte order of a SEG-Y or SU output: big (the default) or little")
	return cmd
}

// runConvert converts one file as it is, or else a survey.
func runConvert(cmd *cobra.Command, inputs []string, out string, data dataFlags, options convert.Options) (convert.Result, error) {
	options.Input = data.options.Options
	if info, err := os.Stat(inputs[0]); len(inputs) == 1 && data.settings == nil && (err != nil || !info.IsDir()) {
		result, err := convert.File(cmd.Context(), inputs[0], out, options)
		printWarnings(cmd, inputs[0]+": ", result.Warnings)
		return result, err
	}
	// A pattern with no output after it would overwrite its own last file.
	if _, err := os.Stat(out); err == nil && len(inputs) > 1 {
		return convert.Result{}, fault.Input("%s exists, and may be one more input; name a new file last, or remove it first", out)
	}
	keys, err := data.resolve(inputs)
	if err != nil {
		return convert.Result{}, err
	}
	result, err := convert.Survey(cmd.Context(), keys, out, options)
	printWarnings(cmd, "", result.Warnings)
	return result, err
}

// convertGrid reads the flags that describe a grid; any may be empty.
func convertGrid(shape, spacing, origin string) (g grid.Grid, err error) {
	lengths, err := convertAxes("shape", shape, func(v float64) bool { return v >= 1 && v < 1<<40 && v == math.Trunc(v) })
	if err != nil {
		return g, err
	}
	if shape != "" {
		g.Shape = [3]int{int(lengths[grid.X]), max(int(lengths[grid.Y]), 1), int(lengths[grid.Z])}
	}
	if spacing != "" && !strings.ContainsAny(spacing, ",x") {
		spacing = strings.Join([]string{spacing, spacing, spacing}, ",")
	}
	if g.Spacing, err = convertAxes("spacing", spacing, func(v float64) bool { return v > 0 }); err != nil {
		return g, err
	}
	g.Origin, err = convertAxes("origin", origin, func(float64) bool { return true })
	return g, err
}

// convertAxes reads a value for x and z, or for x, y and z.
func convertAxes(flag, text string, valid func(float64) bool) (values [3]float64, err error) {
	if text == "" {
		return values, nil
	}
	words := strings.FieldsFunc(text, func(r rune) bool { return strings.ContainsRune(",x []", r) })
	axes := []int{grid.X, grid.Y, grid.Z}
	if len(words) == 2 {
		axes = slices.Delete(axes, 1, 2)
	}
	if len(words) != len(axes) {
		return values, fault.Input("--%s takes a value for x and z, or for x, y and z, with commas between; not %q", flag, text)
	}
	for i, axis := range axes {
		value, err := strconv.ParseFloat(words[i], 64)
		if err != nil || value-value != 0 || !valid(value) {
			return values, fault.Input("--%s cannot hold %q; see 'skipless convert --help'", flag, words[i])
		}
		values[axis] = value
	}
	return values, nil
}
