package cli

import (
	"encoding/json"
	"fmt"
	"io"
	"math"

	"github.com/spf13/cobra"

	"skipless/internal/cli/compare"
)

func init() { commands = append(commands, newCompareCommand) }

func newCompareCommand() *cobra.Command {
	var files fileFlags
	var options compare.Options
	var asJSON bool
	var picture, at string
	cmd := &cobra.Command{
		Use:   "compare A B",
		Short: "Measure how far a model or gathers are from a reference",
		Long: `Measure how far A is from the reference B. Both are models or both gathers, each
raw, .npy, SEG-Y or SU. The relative L2 difference is |A - B| / |B|, which is the
model error where B is the true model.

The exit code is 0 however much they differ, and 2 if they cannot be compared.`,
		Example: `  skipless compare run/velocity.f32 true.f32
  skipless compare run/synthetic.sgy observed.sgy --band 0,3 --json
  skipless compare run/synthetic.sgy observed.sgy --shot 12 -o shot12.png`,
		Args: cobra.ExactArgs(2),
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			if options.Hints, options.Band, err = files.resolve(args); err != nil {
				return err
			}
			if err := checkPicturePath(picture); err != nil {
				return err
			}
			if options.Through, err = parseAt(at); err != nil {
				return err
			}
			options.Shot, options.Draw = chosenShot(cmd), picture != ""
			result, err := compare.Files(cmd.Context(), args[0], args[1], options)
			if err != nil {
				return err
			}
			printWarnings(cmd, "", result.Warnings)
			if options.Draw {
				if err := result.Figure.Save(picture); err != nil {
					return err
				}
			}
			if asJSON {
				return printComparisonJSON(cmd.OutOrStdout(), result)
			}
			return printComparison(cmd.OutOrStdout(), result)
		},
	}
	files.add(cmd)
	addShotFlag(cmd, "compare only the record of A with this `number`")
	addAtFlag(cmd, &at)
	flags := cmd.Flags()
	flags.BoolVar(&options.Resample, "resample", false, "compare gathers at the coarser interval, over the time that they share")
	flags.BoolVar(&asJSON, "json", false, "print one JSON object")
	flags.StringVarP(&picture, "output", "o", "", "draw A, B and A - B in this PNG `file`")
	return cmd
}

func printComparison(w io.Writer, r compare.Result) error {
	text := fmt.Sprintf("compared            %s\nrelative L2         %.6g (%.2f %%)\nRMS difference      %.6g\nlargest difference  %.6g",
		r.What, r.RelativeL2(), 100*r.RelativeL2(), r.RMS(), r.Largest)
	if r.Largest != 0 {
		text += " at " + r.Where
	}
	if correlation := r.Correlation(); math.IsNaN(correlation) {
		text += "\ncorrelation         none: one of them is constant"
	} else {
		text += fmt.Sprintf("\ncorrelation         %.6f", correlation)
	}
	if scale, left := r.BestScale(); r.Gathers && !math.IsNaN(scale) {
		text += fmt.Sprintf("\nbest scale of A     %.6g, leaving %.2f %%", scale, 100*left)
	}
	_, err := fmt.Fprintln(w, text)
	return err
}

func printComparisonJSON(w io.Writer, r compare.Result) error {
	orNull := func(value float64) *float64 {
		if math.IsNaN(value) {
			return nil
		}
		return &value
	}
	kind := "model"
	if r.Gathers {
		kind = "gathers"
	}
	scale, left := r.BestScale()
	return json.NewEncoder(w).Encode(struct {
		Kind        string   `json:"kind"`
		Values      int      `json:"values"`
		RelativeL2  float64  `json:"relative_l2"`
		RMS         float64  `json:"rms_difference"`
		Largest     float64  `json:"largest_difference"`
		Correlation *float64 `json:"correlation"`
		Scale       *float64 `json:"best_scale"`
		Scaled      *float64 `json:"scaled_relative_l2"`
	}{kind, r.Count, r.RelativeL2(), r.RMS(), math.Abs(r.Largest), orNull(r.Correlation()), orNull(scale), orNull(left)})
}
