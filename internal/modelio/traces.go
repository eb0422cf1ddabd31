package modelio

import (
	"slices"
	"strings"

	"skipless/internal/fault"
	"skipless/internal/grid"
	"skipless/segy"
)

// modelCures turns the cures that segy names for gathers into those for a model.
var modelCures = strings.NewReplacer(
	"`format` under [data]", "`format` under [model]",
	"`byte_order` under [data]", "`byte_order` under [model]",
	"`samples` under [data] (or --samples)", "--samples in 'skipless convert'",
	"`whole_traces` under [data] (or --whole-traces)", "--whole-traces in 'skipless convert'")

// openTraces opens a SEG-Y or SU model, which has a trace for each column.
func openTraces(path string, shape [3]int, options Options) (*Reader, error) {
	// The interval plays no part here, so headers that lack it or disagree on it must not matter.
	overrides := segy.Options{Format: options.Format, Interval: 1e-3}
	file, err := segy.Open(path, overrides)
	// A job's byte order may be meant for a raw file beside this one, so it counts only where detection fails.
	overrides.ByteOrder = segy.ByteOrder(options.ByteOrder)
	if err != nil && overrides.ByteOrder != "" {
		file, err = segy.Open(path, overrides)
	}
	if fault.IsInput(err) {
		return nil, fault.Input("%s", modelCures.Replace(err.Error()))
	}
	if err != nil {
		return nil, err
	}
	l, err := readLattice(file, options.Ends)
	if err == nil {
		shape, err = l.fit(path, file.Samples(), shape, options)
	}
	if err != nil {
		_ = file.Close() // Nothing was written.
		return nil, err
	}
	columns := func(emit func([]float32) error) error {
		column := make([]float32, file.Samples())
		for _, trace := range l.traces {
			if stored := file.TraceSamples(trace); stored != len(column) {
				return fault.Input("%s: trace %d has %d samples and the longest has %d; a model's traces are all of one length",
					path, trace+1, stored, len(column))
			}
			if err := file.ReadTrace(trace, column); err != nil {
				return err
			}
			if err := emit(column); err != nil {
				return err
			}
		}
		return nil
	}
	reader := &Reader{Shape: shape, Columns: columns, Closer: file, path: path}
	if shape[grid.Y] > 1 {
		reader.Site, reader.Warnings = l.site()
	}
	reader.Warnings = append(reader.Warnings, l.warnings...)
	if file.Feet() {
		reader.Warnings = append(reader.Warnings, "its lengths are in feet, and are converted; its values are not, so velocities must be in m/s")
	}
	for _, warning := range file.Warnings() {
		reader.Warnings = append(reader.Warnings, modelCures.Replace(warning))
	}
	return reader, nil
}

// fit arranges the lattice as the shape wanted, if any, and returns its shape.
func (l *lattice) fit(path string, samples int, wanted [3]int, options Options) ([3]int, error) {
	order, _ := parseAxes(options.AxisOrder) // Open has checked it.
	if order[2] != grid.Z {                  // Traces run in depth, so this is meant for another of the job's files.
		order = storageOrder
	}
	// Where the headers show no cube, the shape says how the traces divide into lines.
	if l.ny == 1 && cells(wanted) == float64(l.nx*samples) && wanted[grid.Z] == samples {
		l.nx, l.ny = wanted[order[0]], wanted[order[1]]
	}
	if order[0] == grid.Y && len(l.traces) > 1 && (l.ny > 1 || wanted != [3]int{}) {
		l.transpose()
	}
	found := [3]int{l.nx, l.ny, samples}
	switch {
	case wanted == [3]int{} || wanted == found:
		return found, nil
	case wanted == [3]int{len(l.traces), 1, samples}:
		slices.Sort(l.traces)
		return wanted, nil
	case wanted == [3]int{l.ny, l.nx, samples} && order == storageOrder:
		return wanted, fault.Input("%s: the headers give a cube of %s, but shape is %s; correct shape, or to exchange x and y set %s",
			path, shapeText(found), shapeText(wanted), override("axis_order", "yxz"))
	}
	return wanted, fault.Input("%s: shape %s needs %.15g traces of %d samples, but the file has %d of %d; its shape is %s",
		path, shapeText(wanted), cells(wanted)/float64(wanted[grid.Z]), wanted[grid.Z], len(l.traces), samples, shapeText(found))
}
