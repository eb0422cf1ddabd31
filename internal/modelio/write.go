package modelio

import (
	"fmt"
	"io"
	"math"
	"slices"

	"skipless/internal/durable"
	"skipless/internal/fault"
	"skipless/internal/grid"
	"skipless/internal/npy"
	"skipless/segy"
)

// Write saves a model in the kind of file that the path's extension names.
func Write(path string, g grid.Grid, values []float32) error {
	if len(values) != g.Cells() || len(values) == 0 {
		return fmt.Errorf("writing %s: %d values do not fill shape %s", path, len(values), shapeText(g.Shape))
	}
	kind, err := OutputKind(path)
	if err != nil {
		return err
	}
	columns := func(emit func([]float32) error) error {
		for column := range slices.Chunk(values, g.Shape[grid.Z]) {
			if err := emit(column); err != nil {
				return err
			}
		}
		return nil
	}
	return durable.Write(path, func(w io.Writer) error {
		if kind.HasTraces() {
			return WriteTraces(w, g, columns, segy.WriterOptions{SU: kind == SU})
		}
		return WriteArray(w, kind, g.Shape, columns)
	})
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

// WriteTraces streams a model as SEG-Y or SU. Of options, it uses the
// container, the format and the byte order.
func WriteTraces(w io.Writer, g grid.Grid, columns Columns, options segy.WriterOptions) error {
	if err := checkGrid(g); err != nil {
		return err
	}
	step, unit := depthStep(g.Spacing[grid.Z])
	options.Samples, options.Interval, options.TracesPerEnsemble = g.Shape[grid.Z], float64(step)/1e6, 1
	options.Text = gridText(g) + "\nDepth step in " + unit + " at bytes 3217 and 117; first depth at byte 109." +
		"\nx and y at bytes 181 and 185, scalar at 71; their indices at 189 and 193."
	writer, err := segy.NewWriter(w, options)
	if err != nil {
		return err
	}
	header, units := modelHeader(g, options.SU)
	i := 0
	return columns(func(column []float32) error {
		index := [2]int{i / g.Shape[grid.Y], i % g.Shape[grid.Y]}
		i++
		header.Set(segy.LineSequence, i)
		header.Set(segy.FileSequence, i)
		header.Set(segy.Ensemble, i)
		if g.Is3D() {
			header.Set(segy.Record, index[grid.X]+1)
			header.Set(segy.Ensemble, index[grid.Y]+1)
		}
		for _, axis := range g.Axes()[:len(g.Axes())-1] {
			for _, pair := range positionFields {
				if !options.SU || pair[0] != segy.EnsembleX {
					header.Set(pair[axis], int(math.Round(g.Coordinate(axis, index[axis])*units)))
				}
			}
		}
		if !options.SU {
			header.Set(segy.Inline, index[grid.X]+1)
			header.Set(segy.Crossline, index[grid.Y]+1)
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
// coordinate in a metre.
func modelHeader(g grid.Grid, su bool) (header segy.Header, units float64) {
	largest, values := 0.0, []float64(nil)
	for _, axis := range g.Axes()[:len(g.Axes())-1] {
		largest, values = max(largest, reach(g, axis)), append(values, g.Origin[axis], g.Spacing[axis])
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
