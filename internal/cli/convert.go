package cli

import (
	"fmt"
	"math"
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
	var shape, spacing, origin string
	cmd := &cobra.Command{
		Use:   "convert IN OUT",
		Short: "Convert gathers or a model between SEG-Y, SU, raw float32 and .npy",
		Long: `Convert gathers or a model between SEG-Y (.sgy, .segy), SU (.su), raw (.f32) and .npy.

The extension of OUT chooses what is written. Raw is the samples as little-endian
float32, trace after trace; .npy is the same with shape (traces, samples).
Trace headers are kept between SEG-Y and SU.

A raw input needs --shape or --samples. To become SEG-Y or SU, an array needs
--interval if it holds gathers, or --spacing or --like if it is a model.`,
		Example: `  skipless convert shots.sgy shots.npy
  skipless convert cut.sgy whole.su --whole-traces
  skipless convert traces.f32 traces.sgy --samples 1500 --interval 0.004
  skipless convert vp.f32 vp.sgy --shape 384,138 --spacing 24
  skipless convert run/gradient.f32 gradient.sgy --like start.sgy
  skipless convert vp.bin vp.f32 --shape 384,138 --byte-order big --axis-order zx`,
		Args: cobra.ExactArgs(2),
		RunE: func(cmd *cobra.Command, args []string) error {
			var err error
			if options.Grid, err = convertGrid(shape, spacing, origin); err != nil {
				return err
			}
			result, err := convert.File(cmd.Context(), args[0], args[1], options)
			for _, warning := range result.Warnings {
				fmt.Fprintf(cmd.ErrOrStderr(), "warning: %s: %s\n", args[0], warning)
			}
			if err != nil {
				return err
			}
			_, err = fmt.Fprintf(cmd.OutOrStdout(), "%s: %d traces of %d samples\n", args[1], result.Traces, result.Samples)
			return err
		},
	}
	addSegyFlags(cmd, &options.Input)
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
