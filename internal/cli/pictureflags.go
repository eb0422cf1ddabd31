package cli

import (
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"skipless/internal/cli/dataset"
	"skipless/internal/dsp"
	"skipless/internal/fault"
	"skipless/internal/grid"
)

func addShotFlag(cmd *cobra.Command, usage string) { cmd.Flags().Int("shot", 0, usage) }

// chosenShot returns --shot, or nil without it: 0 is a record number too.
func chosenShot(cmd *cobra.Command) *int {
	if !cmd.Flags().Changed("shot") {
		return nil
	}
	shot, _ := cmd.Flags().GetInt("shot") // addShotFlag made it an int.
	return &shot
}

func addAtFlag(cmd *cobra.Command, at *string) {
	cmd.Flags().StringVar(at, "at", "", "where the slices of a 3D model cross: `X,Y,Z` in metres (default: its centre)")
}

// parseAt returns nil for no text.
func parseAt(text string) (*grid.Point, error) {
	at, err := parseNumbers("at", text, "X,Y,Z")
	if at == nil {
		return nil, err
	}
	return (*grid.Point)(at), nil
}

// checkPicturePath refuses a path, before any work, that cannot take a PNG or
// that would put one in the place of data. An empty one passes.
func checkPicturePath(path string) error {
	if path == "" {
		return nil
	}
	if !strings.EqualFold(filepath.Ext(path), ".png") {
		return fault.Input("%s: pictures are PNG; give -o a name that ends in .png", path)
	}
	if info, err := os.Stat(filepath.Dir(path)); err != nil || !info.IsDir() {
		return fault.Input("%s: there is no folder %s; make it, or give -o another path", path, filepath.Dir(path))
	}
	return nil
}

// fileFlags describe a model or gathers that no job does.
type fileFlags struct {
	data                              dataFlags
	shape, spacing, origin, axisOrder string
	band                              string
}

func (f *fileFlags) add(cmd *cobra.Command) {
	f.data.add(cmd)
	flags := cmd.Flags()
	flags.StringVar(&f.shape, "shape", "", "shape of a raw file: `NX,NZ` or NX,NY,NZ for a model, TRACES,SAMPLES for gathers")
	flags.StringVar(&f.spacing, "spacing", "", "a model's grid spacing in `metres`: one value, or one for each axis")
	flags.StringVar(&f.origin, "origin", "", "a model's first node in metres: `X,Z` or X,Y,Z")
	flags.StringVar(&f.axisOrder, "axis-order", "", "`axes` of a raw or .npy file, slowest first: xz (the default), zx, xyz, zyx, ...")
	flags.StringVar(&f.band, "band", "", "band-pass gathers first: `LOW,HIGH` in hertz, 0 for no corner")
}

func (f *fileFlags) resolve(files []string) (hints dataset.Hints, band dsp.Band, err error) {
	hints.AxisOrder = f.axisOrder
	if hints.Data, err = f.data.resolve(files); err != nil {
		return hints, band, err
	}
	if hints.Grid, err = convertGrid(f.shape, f.spacing, f.origin); err != nil {
		return hints, band, err
	}
	corners, err := parseNumbers("band", f.band, "LOW,HIGH")
	if err != nil || corners == nil {
		return hints, band, err
	}
	band = (dsp.Band{Low: corners[0], High: corners[1]})
	if band.Low < 0 || band.High != 0 && band.High <= band.Low {
		err = fault.Input("--band %s: the corners must rise from 0 or more, as in --band 0,3", f.band)
	}
	return hints, band, err
}

// parseNumbers reads as many finite numbers as form has words; nil from no text.
func parseNumbers(flag, text, form string) (numbers []float64, err error) {
	if text == "" {
		return nil, nil
	}
	words := strings.FieldsFunc(text, func(r rune) bool { return strings.ContainsRune(",: []", r) })
	for _, word := range words {
		if number, err := strconv.ParseFloat(word, 64); err == nil && number-number == 0 {
			numbers = append(numbers, number)
		}
	}
	if len(numbers) != len(words) || len(numbers) != strings.Count(form, ",")+1 {
		return nil, fault.Input("--%s takes %s, as numbers; not %q", flag, form, text)
	}
	return numbers, nil
}
