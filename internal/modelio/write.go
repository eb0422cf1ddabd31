package modelio

import (
	"fmt"
	"io"
	"math"
	"slices"

	"skipless/internal/fault"
	"skipless/internal/grid"
	"skipless/internal/modelio/npy"
	"skipless/internal/rundir/durable"
	"skipless/segy"
)

// Write saves a model in the kind of file that the path's extension names.
func Write(path string, g grid.Grid, values []float32) error { return Site{}.Write(path, g, values) }

// Write saves a model that lies at this site. SEG-Y and SU get its coordinates,
// its line numbers and its order of traces.
func (s Site) Write(path string, g grid.Grid, values []float32) error {
	if len(values) != g.Cells() || len(values) == 0 {
		return fmt.Errorf("writing %s: %d values do not fill shape %s", path, len(values), shapeText(g.Shape))
	}
	kind, err := OutputKind(path)
	if err != nil {
		return err
	}
	if !kind.HasTraces() {
		s = Site{}
	}
	columns := s.InFileOrder(values, g.Shape[grid.Z])
	return durable.Write(path, func(w io.Writer) error {
		if kind.HasTraces() {
			return s.WriteTraces(w, g, columns, segy.WriterOptions{SU: kind == SU})
		}
		return WriteArray(w, kind, g.Shape, columns)
	})
}

// fileOrder lists so many columns as the site's file has them.
func (s Site) fileOrder(count int) []int {
	columns := make([]int, count)
	for column := range columns {
		if s.traces == nil {
			columns[column] = column
		} else {
			columns[s.traces[column]] = column
		}
	}
	return columns
}

// InFileOrder passes on the columns of a model in the order that WriteTraces takes.
func (s Site) InFileOrder(values []float32, depth int) Columns {
	return func(emit func([]float32) error) error {
		for _, column := range s.fileOrder(len(values) / depth) {
			if err := emit(values[column*depth:][:depth]); err != nil {
				return err
			}
		}
		return nil
	}
}

// OutputKind is the kind of file to write at a path.
func OutputKind(path string) (Kind, error) {
	kind := KindOf(path)
	if kind == Unknown {
		return kind, fault.Input("%s: the extension chooses the kind of file to write; use .sgy, .segy, .su, .f32 or .npy", path)
	}
	return kind, nil
}

// WriteArray streams little-endian float32, after a header if the kind is NumPy.
func WriteArray(w io.Writer, kind Kind, shape [3]int, columns Columns) error {
	if kind == NumPy {
		if err := npy.WriteHeader(w, lengths(shape)); err != nil {
			return err
		}
	}
	var raw []byte
	return columns(func(column []float32) error {
		raw = npy.Append(raw[:0], column)
		_, err := w.Write(raw)
		return err
	})
}

// WriteTraces streams a model as SEG-Y or SU. Its columns come in the order of
// the site's file, which for the zero Site is storage order. Of options, it uses
// the container, the format and the byte order.
func (s Site) WriteTraces(w io.Writer, g grid.Grid, columns Columns, options segy.WriterOptions) error {
	if err := checkGrid(g); err != nil {
		return err
	}
	step, unit := depthStep(g.Spacing[grid.Z])
	options.Samples, options.Interval, options.TracesPerEnsemble = g.Shape[grid.Z], float64(step)/1e6, 1
	options.Text = gridText(g) + "\nDepth step in " + unit + " at bytes 3217 and 117; first depth at byte 109." +
		"\nx and y at bytes 181 and 185, scalar at 71; line numbers at 189 and 193."
	rotation := grid.NewRotation(g.Origin, s.Line)
	if s.Line != nil {
		options.Text += cornersText(rotation.Corners(g))
	}
	header, units := modelHeader(g, rotation, options.SU)
	if units == 0 {
		return fault.Input("trace headers cannot hold the map positions %v; check line", s.Line)
	}
	writer, err := segy.NewWriter(w, options)
	if err != nil {
		return err
	}
	order, i := s.fileOrder(g.Cells()/g.Shape[grid.Z]), 0
	return columns(func(column []float32) error {
		ix, iy := order[i]/g.Shape[grid.Y], order[i]%g.Shape[grid.Y]
		inline, crossline := ix+1, iy+1
		if s.numbers != nil {
			inline, crossline = int(s.numbers[order[i]][0]), int(s.numbers[order[i]][1])
		}
		i++
		header.Set(segy.LineSequence, i)
		header.Set(segy.FileSequence, i)
		header.Set(segy.Ensemble, i)
		if g.Is3D() {
			header.Set(segy.Record, inline)
			header.Set(segy.Ensemble, crossline)
		}
		at := rotation.ToMap(grid.Point{g.Coordinate(grid.X, ix), g.Coordinate(grid.Y, iy)})
		for _, axis := range g.Axes()[:len(g.Axes())-1] {
			for _, pair := range positionFields {
				if !options.SU || pair[0] != segy.EnsembleX {
					header.Set(pair[axis], int(math.Round(at[axis]*units)))
				}
			}
		}
		if !options.SU {
			header.Set(segy.Inline, inline)
			header.Set(segy.Crossline, crossline)
		}
		return writer.Write(&header, column)
	})
}

func checkGrid(g grid.Grid) error {
	for _, axis := range g.Axes() {
		if !(g.Spacing[axis] > 0 && reach(g, axis) <= math.MaxInt32) {
			return fault.Input("trace headers cannot hold a grid from %g to %g m in steps of %g m; check spacing and origin",
				g.Origin[axis], g.End()[axis], g.Spacing[axis])
		}
	}
	return nil
}

// reach is the largest size of a coordinate along an axis.
func reach(g grid.Grid, axis int) float64 {
	return max(math.Abs(g.Origin[axis]), math.Abs(g.End()[axis]))
}

// depthStep is the depth step for the 16-bit interval field, which many readers
// take as signed: in millimetres, so that they show metres where they would
// show milliseconds, or in metres where that overflows.
func depthStep(metres float64) (step int, unit string) {
	if millimetres := math.Round(metres * 1000); millimetres <= math.MaxInt16 {
		return max(int(millimetres), 1), "millimetres"
	}
	return int(min(math.Round(metres), math.MaxInt16)), "metres"
}

// modelHeader returns what every trace's header shares, and the units of a
// coordinate in a metre: 0 if none fit.
func modelHeader(g grid.Grid, rotation grid.Rotation, su bool) (header segy.Header, units float64) {
	largest, values := 0.0, []float64(nil)
	first, end := g.Origin, g.End()
	// The corners reach farthest, and the first cell shows the fractions.
	for _, p := range []grid.Point{first, end, {first[0], end[1]}, {end[0], first[1]}, {first[0] + g.Spacing[0], first[1] + g.Spacing[1]}} {
		p = rotation.ToMap(p)
		for _, value := range p[:len(g.Axes())-1] {
			largest, values = max(largest, math.Abs(value)), append(values, value)
		}
	}
	if !(largest <= math.MaxInt32) {
		return header, 0
	}
	units, scalar := decimalScale(largest, values)
	header.Set(segy.CoordinateScalar, scalar)
	header.Set(segy.CoordinateUnits, 1)
	header.Set(segy.TraceKind, 1)
	if su {
		header.Set(segy.TraceKind, suDepthTrace)
		setFloat := func(field segy.Field, value float64) { header.Set(field, int(math.Float32bits(float32(value)))) }
		setFloat(suDepthStep, g.Spacing[grid.Z])
		setFloat(suFirstDepth, g.Origin[grid.Z])
		setFloat(suColumnStep, g.Spacing[grid.X])
		setFloat(suFirstColumn, g.Origin[grid.X])
	} else if top := g.Origin[grid.Z]; math.Abs(top) <= math.MaxInt16 {
		// Many readers ignore this field's scalar, so it holds whole metres.
		header.Set(segy.Delay, int(math.Round(top)))
	}
	return header, units
}

// decimalScale returns the least power of ten that makes the values whole, or
// else the greatest that keeps largest within 32 bits, and its header scalar.
func decimalScale(largest float64, values []float64) (units float64, scalar int) {
	fractional := func(value float64) bool { return math.Abs(value*units-math.Round(value*units)) > 1e-6 }
	for units = 1; units < 10000 && largest*units*10 <= math.MaxInt32 && slices.ContainsFunc(values, fractional); {
		units *= 10
	}
	if units == 1 {
		return 1, 1
	}
	return units, -int(units)
}
