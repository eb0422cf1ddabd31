package jobs

import (
	"fmt"
	"math"
	"slices"

	"skipless/internal/dsp"
	"skipless/internal/fault"
	"skipless/internal/grid"
	"skipless/internal/jobfile"
	"skipless/internal/modelio"
	"skipless/internal/survey"
	"skipless/internal/textfile/words"
)

// earth is the [model] table with its files read.
type earth struct {
	grid grid.Grid
	// line is the job's, or else that of a rotated cube in SEG-Y.
	line  [][]float64
	site  modelio.Site // for writing cubes
	start []float32
	// freedom scales each node's updates, from 0 for a fixed node to 1.
	freedom []float32
	// truth is nil unless the job names it. It is only ever scored against.
	truth            []float32
	slowest, fastest float64 // of start
	typical          float64 // start's mean, which turns frequencies into lengths
	lower, upper     float64 // the bounds
	warnings         []string
}

func loadEarth(file jobfile.File) (*earth, error) {
	e := &earth{grid: file.Grid(), line: file.Model.Line}
	table := file.Model
	var err error
	if table.Velocity.Ramp != nil {
		e.start = table.Velocity.Ramp.On(e.grid, table.FixedAbove)
	} else if err = e.readStart(file); err != nil {
		return nil, err
	}
	if len(e.line) > 2 && !e.grid.Is3D() {
		return nil, fault.Input("%s: line has a third position, for the y axis, but the model is 2D; remove it", file.Path)
	}
	if e.grid.Is3D() {
		e.site.Line = survey.FrameOf(e.grid, e.line).Corners()
	}
	e.typical, _ = dsp.Moments(e.start)
	e.slowest, e.fastest = float64(slices.Min(e.start)), float64(slices.Max(e.start))
	if table.Truth != "" {
		if e.truth, _, err = e.readVelocities(file.Resolve(table.Truth), table.Options); err != nil {
			return nil, err
		}
	}
	return e, e.readFreedom(file)
}

// readStart reads the start model, and takes from its headers whatever the job
// leaves unsaid about the grid.
func (e *earth) readStart(file jobfile.File) error {
	path := file.Resolve(file.Model.Velocity.File)
	start, err := e.read(path, file.Model.Options)
	if err == nil {
		err = checkVelocities(path, start)
	}
	if err != nil {
		return err
	}
	e.start, e.grid.Shape, e.site = start.values, start.shape, start.site
	if e.line == nil {
		e.line = start.site.JobLine()
	}
	if len(file.Model.Spacing) == 0 {
		described, ok, err := file.Model.Describe(path)
		if err != nil {
			return err
		}
		if !ok {
			return fault.Input("%s: %s does not record its grid; add spacing, in metres, to [model]", file.Path, path)
		}
		e.grid.Spacing = described.Spacing
		if len(file.Model.Origin) == 0 {
			e.grid.Origin = described.Origin
		}
	} else {
		e.doubtGrid(path, file.Model)
	}
	for _, axis := range e.grid.Axes() {
		if e.grid.Shape[axis] < 2 || !(e.grid.Spacing[axis] > 0) {
			return fault.Input("%s: a model of %v nodes at spacing %v cannot be used; every axis needs two nodes and a spacing", path, e.grid.Shape, file.Model.Spacing)
		}
	}
	return nil
}

// write saves values on the job's grid. A cube in SEG-Y keeps its place on the
// map, and the line numbers of the start model.
func (e *earth) write(path string, values []float32) error { return e.site.Write(path, e.grid, values) }

// modelFile is the contents of one.
type modelFile struct {
	values []float32
	shape  [3]int
	site   modelio.Site
}

// read reads a model file, whose shape must be the grid's if that is known.
func (e *earth) read(path string, options modelio.Options) (modelFile, error) {
	file, err := modelio.Open(path, e.grid.Shape, options)
	if err != nil {
		return modelFile{}, err
	}
	defer func() { _ = file.Close() }() // It was only read.
	values, err := file.Values()
	e.warnings = append(e.warnings, file.Warnings...)
	return modelFile{values, file.Shape, file.Site}, err
}

func (e *earth) readVelocities(path string, options modelio.Options) ([]float32, [3]int, error) {
	file, err := e.read(path, options)
	if err == nil {
		err = checkVelocities(path, file)
	}
	return file.values, file.shape, err
}

func checkVelocities(path string, file modelFile) error {
	values, shape := file.values, file.shape
	const scrambled = "if the file is raw, it must be float32, and byte_order = \"big\" in [model] reads the other byte order"
	if i := slices.IndexFunc(values, func(v float32) bool { return !dsp.Finite(float64(v)) }); i >= 0 {
		return fault.Input("%s: the velocity in column %d, row %d (from 0) is %v, which is not finite; replace it; %s",
			path, i/shape[grid.Z], i%shape[grid.Z], values[i], scrambled)
	}
	lowest, highest := float64(slices.Min(values)), float64(slices.Max(values))
	if err := jobfile.CheckVelocities(lowest, highest); err != nil {
		if highest > 1e6 || highest < 1e-3 {
			err = fmt.Errorf("%w; %s", err, scrambled)
		}
		return fault.Input("%s: %w", path, err)
	}
	return nil
}

func (e *earth) readFreedom(file jobfile.File) error {
	e.freedom = slices.Repeat([]float32{1}, e.grid.Cells())
	if file.Model.Mask != "" {
		path := file.Resolve(file.Model.Mask)
		mask, err := e.read(path, file.Model.Options)
		if err != nil {
			return err
		}
		e.freedom = mask.values
		if i := slices.IndexFunc(e.freedom, func(v float32) bool { return !(v >= 0 && v <= 1) }); i >= 0 {
			return fault.Input("%s: the mask holds %v; give 1 where the model may change, 0 where it is fixed, or a weight between", path, e.freedom[i])
		}
	}
	if above := file.Model.FixedAbove; above != nil {
		fixDepths(e.grid, e.freedom, *above, math.Inf(1))
	}
	return nil
}

// fixDepths zeroes freedom at nodes shallower than above or deeper than below.
func fixDepths(g grid.Grid, freedom []float32, above, below float64) {
	slack := 1e-6 * g.Spacing[grid.Z]
	for i := range freedom {
		if depth := g.Coordinate(grid.Z, i%g.Shape[grid.Z]); depth < above-slack || depth > below+slack {
			freedom[i] = 0
		}
	}
}

// setBounds takes the job's bounds, or leaves room about the start model. Those
// are rounded, so that models that differ a little share grids and time steps.
func (e *earth) setBounds(file jobfile.File, updating bool) error {
	switch bounds := file.Model.Bounds; {
	case bounds != nil:
		e.lower, e.upper = float64(float32(bounds[0])), float64(float32(bounds[1]))
		if e.slowest < e.lower || e.fastest > e.upper {
			return fault.Input("%s: the velocity runs from %.6g to %.6g m/s, outside bounds = %v; widen the bounds, or clip the model",
				file.Path, e.slowest, e.fastest, bounds)
		}
	case updating:
		e.lower = max(words.Figures(0.8*e.slowest, 2, math.Floor), jobfile.SlowestVelocity)
		e.upper = min(words.Figures(1.5*e.fastest, 2, math.Ceil), jobfile.FastestVelocity)
	default:
		e.lower, e.upper = words.Figures(e.slowest, 2, math.Floor), words.Figures(e.fastest, 2, math.Ceil)
	}
	return nil
}
