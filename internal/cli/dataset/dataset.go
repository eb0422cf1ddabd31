// Package dataset opens a file that no job describes, for `plot` and `compare`:
// it works out whether the file holds a model or gathers, and on what axes.
package dataset

import (
	"cmp"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"

	"skipless/internal/fault"
	"skipless/internal/grid"
	"skipless/internal/ground"
	"skipless/internal/jobfile"
	"skipless/internal/modelio"
	"skipless/internal/survey"
)

// Hints are what the user says of a file. They override all else.
type Hints struct {
	// Grid is zero in the parts that are not given.
	Grid      grid.Grid
	AxisOrder string
	// Data holds the overrides for gathers. An interval makes gathers of an array.
	Data survey.Options
}

// File is a file whose contents are known but not yet read.
type File struct {
	Path    string
	Kind    modelio.Kind
	Gathers bool
	// Grid is a model's grid, or an array's traces and samples. Its shape or
	// spacing is zero where only the contents, or nothing, can tell.
	Grid grid.Grid
	Data survey.Options
	// Site is that of a SEG-Y cube, once its values have been read.
	Site modelio.Site

	layout modelio.Options
}

// Identify works out what a file holds. A model's grid comes from the hints,
// then from its headers, then from a job beside it, then from its name.
func Identify(path string, hints Hints) (f File, err error) {
	f = File{Path: path, Grid: hints.Grid, Data: hints.Data}
	f.Data.Files = []string{survey.EscapePattern(path)}
	f.layout = modelio.Options{ByteOrder: string(hints.Data.ByteOrder), AxisOrder: hints.AxisOrder, Format: hints.Data.Format}
	if f.Kind, err = modelio.Identify(path, hints.Grid.Shape); err != nil {
		return f, err
	}
	if f.Kind == modelio.Unknown && hints.Grid.Shape == [3]int{} {
		f.Kind = modelio.SEGY // The SEG-Y reader explains best why a file is nothing that it knows.
	}
	if f.Kind.HasTraces() {
		described, isModel, err := f.layout.Describe(path)
		if isModel {
			f.Adopt(described)
		}
		f.Gathers = !isModel && hints.Grid.Spacing == [3]float64{}
		return f, err
	}
	info, err := os.Stat(path)
	if err != nil {
		return f, err
	}
	f.Gathers = hints.Data.Interval > 0
	if f.Gathers {
		if samples := int64(hints.Data.Samples); samples > 0 && f.Kind == modelio.Raw {
			f.Adopt(grid.Grid{Shape: [3]int{int(max(info.Size()/4/samples, 1)), 1, int(samples)}})
		}
		return f, nil
	}
	named := gridInName(path)
	if f.Kind == modelio.NumPy && f.Grid.Shape == [3]int{} {
		reader, err := modelio.Open(path, f.Grid.Shape, f.layout)
		if err != nil {
			return f, err
		}
		_ = reader.Close() // Only its shape was wanted.
		f.Grid.Shape = reader.Shape
	}
	f.Grid.Shape = cmp.Or(f.Grid.Shape, named.Shape)
	f.adoptJob(info.Size(), named)
	f.Adopt(named)
	return f, nil
}

// Adopt fills what is unknown of the grid from another, unless their shapes differ.
func (f *File) Adopt(other grid.Grid) {
	f.Grid.Shape = cmp.Or(f.Grid.Shape, other.Shape)
	if f.Grid.Shape == other.Shape {
		f.Grid.Spacing, f.Grid.Origin = cmp.Or(f.Grid.Spacing, other.Spacing), cmp.Or(f.Grid.Origin, other.Origin)
	}
}

// jobNames are the jobs that are looked for beside a model.
var jobNames = []string{"resolved.toml", "job.toml"}

// adoptJob takes the grid of a job in the file's folder, if the file fits it.
func (f *File) adoptJob(size int64, named grid.Grid) {
	for _, name := range jobNames {
		job, err := jobfile.Read(filepath.Join(filepath.Dir(f.Path), name))
		g := job.Grid()
		if err != nil || f.Kind != modelio.NumPy && 4*int64(g.Cells()) != size {
			continue
		}
		if named.Spacing[grid.X] != 0 && named.Spacing[grid.X] != g.Spacing[grid.X] {
			continue
		}
		f.Adopt(g)
		// Outputs are always stored our way; the job's inputs, as it says.
		inputs := []string{job.Model.Velocity.File, job.Model.Truth, job.Model.Mask}
		if slices.ContainsFunc(inputs, func(input string) bool { return job.Resolve(input) == filepath.Clean(f.Path) }) && f.Kind != modelio.NumPy {
			f.layout = cmp.Or(f.layout, job.Model.Options)
		}
		return
	}
}

// Ground returns that of a job in the file's folder which has the model's grid, or
// nil. A ground from the stations is known once the job has been run.
func (f *File) Ground() *ground.Surface {
	dir := filepath.Dir(f.Path)
	for _, name := range jobNames {
		job, err := jobfile.Read(filepath.Join(dir, name))
		if err != nil || job.Model.Surface == "" || job.Grid().Shape != f.Grid.Shape || f.Grid.Spacing == [3]float64{} {
			continue
		}
		// A picture can do without it, so an error is left to the job's own commands.
		surface, _ := ground.ReadKept(job.Resolve(job.Output), f.Grid.Is3D())
		if surface == nil && job.Model.Surface != jobfile.SurfaceOfSurvey {
			surface, _ = ground.ReadTable(job.Resolve(job.Model.Surface), f.Grid.Is3D(), jobFrame(job).Rotation())
		}
		return surface
	}
	return nil
}

var gridName = regexp.MustCompile(`(?:^|[^\dx.])(\d{1,7})x(?:(\d{1,7})x)?(\d{1,7})(?:_(\d+(?:\.\d+)?)m)?(?:[^\dx]|$)`)

// gridInName reads a name such as vp_384x138_24m.f32 or vp_100x80x50.f32.
func gridInName(path string) (g grid.Grid) {
	parts := gridName.FindStringSubmatch(filepath.Base(path))
	if parts == nil {
		return g
	}
	for axis := range g.Shape {
		g.Shape[axis], _ = strconv.Atoi(cmp.Or(parts[1+axis], "1")) // The pattern admits only digits.
		g.Spacing[axis], _ = strconv.ParseFloat(cmp.Or(parts[4], "0"), 64)
	}
	return g
}

// Values reads a model, or gathers in an array, and completes the grid's shape.
func (f *File) Values() (values []float32, err error) {
	reader, err := modelio.Open(f.Path, f.Grid.Shape, f.layout)
	if err != nil {
		return nil, err
	}
	defer reader.Close()
	f.Grid.Shape, f.Site = reader.Shape, reader.Site
	values, err = reader.Values()
	if err != nil || f.Grid.Spacing == [3]float64{} {
		return values, err
	}
	if f.Grid.Is3D() && f.Grid.Spacing[grid.Y] == 0 {
		return nil, fault.Input("%s is a cube, so --spacing takes one value or three", f.Path)
	}
	return values, nil
}
