package cli

import (
	"context"
	"fmt"
	"io"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"
	"gonum.org/v1/gonum/floats"

	"skipless/internal/fault"
	"skipless/jobs"
)

func init() { commands = append(commands, newScanCommand) }

func newScanCommand() *cobra.Command {
	var settings jobs.Settings
	var options jobs.ScanOptions
	var bottom, strength string
	var background []float64
	cmd := &cobra.Command{
		Use:   "scan JOB",
		Short: "Map the misfit over a family of models, and count its minima",
		Long: `Map the misfit over a family of models, to see where an inversion would stall.

The job's velocity is split into a background ramp and a perturbation. Each model
is a ramp with another bottom velocity, plus the perturbation times a strength.
One range gives curves, and two give contours.

Every stage of the job is scanned; those with one band and processing share their
wave solves. The values go to scan.csv in the output folder, and the picture to
scan.png.`,
		Example: `  skipless scan job.toml --misfits l2,correlation,cafwi
  skipless scan job.toml --bottom 2500:8000:56 --strength 0
  mpirun -n 4 skipless scan job.toml --background 1500,4000 --bottom 2500:5500:21 --strength 0:2:21`,
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			return runJob(cmd, settings, args[0], func(ctx context.Context, s *jobs.Session, job *jobs.Job) (err error) {
				if options.Bottoms, err = parseRange("bottom", bottom, scanBottoms); err != nil {
					return err
				}
				if options.Strengths, err = parseRange("strength", strength, scanStrengths); err != nil {
					return err
				}
				if len(background) != 0 && len(background) != 2 {
					return fault.Input("--background takes the ramp's top and bottom velocity, such as 1500,4000")
				}
				copy(options.Background[:], background)
				landscapes, err := s.Scan(ctx, job, options)
				if err != nil || !s.Leads() {
					return err
				}
				return printLandscapes(cmd.OutOrStdout(), landscapes)
			})
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&bottom, "bottom", "", "bottom velocities in m/s: `FIRST:LAST:COUNT`, or one value (default: 41 within 50 % of the background's)")
	flags.StringVar(&strength, "strength", "", "strengths of the perturbation: `FIRST:LAST:COUNT`, or one value (default 1)")
	flags.Float64SliceVar(&background, "background", nil, "`TOP,BOTTOM` velocity of the background ramp (default: the best fit to the job's velocity)")
	flags.Lookup("background").DefValue = ""
	flags.StringSliceVar(&options.Misfits, "misfits", nil, "compare these `names` with the first stage's band and processing, in place of the stages")
	addThreadsFlag(cmd, &settings.Threads)
	return cmd
}

// parseRange reads VALUE, FIRST:LAST or FIRST:LAST:COUNT.
func parseRange(flag, text string, count int) ([]float64, error) {
	if text == "" {
		return nil, nil
	}
	const most = 10_000
	bad := fault.Input("--%s takes one value, or FIRST:LAST:COUNT with LAST above FIRST and a whole COUNT of 2 to %d; not %q", flag, most, text)
	words := strings.Split(text, ":")
	var ends []float64
	for i, word := range words {
		var err error
		word = strings.TrimSpace(word)
		if i < 2 {
			ends = append(ends, 0)
			ends[i], err = strconv.ParseFloat(word, 64)
		} else {
			count, err = strconv.Atoi(word)
		}
		if err != nil {
			return nil, bad
		}
	}
	if len(words) == 1 {
		return ends, nil
	}
	if len(words) > 3 || !(ends[0] < ends[1]) || count < 2 || count > most {
		return nil, bad
	}
	return floats.Span(make([]float64, count), ends[0], ends[1]), nil
}

// These are the models in a range that gives no count. They are odd, so that the
// middle of a range is among them.
const (
	scanBottoms   = 41
	scanStrengths = 21
)

func printLandscapes(w io.Writer, landscapes []jobs.Landscape) error {
	// A grid that crosses a narrow valley at an angle shows dips that are not there.
	const deep = 0.01 // of the misfit's range
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "misfit\tminima\tover 1 % deep\ton the edge\tlowest: bottom\tstrength\tbasin")
	for _, l := range landscapes {
		var deeper, onEdge int
		for _, m := range l.Minima {
			if m.Depth > deep {
				deeper++
			}
			if m.OnEdge {
				onEdge++
			}
		}
		lowest := l.Minima[0]
		fmt.Fprintf(table, "%s\t%d\t%d\t%d\t%.6g m/s\t%.4g\t%.0f %%\n", l.Name, len(l.Minima), deeper, onEdge, lowest.Bottom, lowest.Strength, 100*lowest.Basin)
	}
	return table.Flush()
}
