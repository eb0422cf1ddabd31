package convert

import (
	"cmp"
	"context"
	"io"
	"os"

	"skipless/internal/fault"
	"skipless/internal/grid"
	"skipless/internal/modelio"
	"skipless/segy"
)

// fromColumns converts an array, or a model whose headers are made anew.
func (c *conversion) fromColumns(ctx context.Context, kind modelio.Kind) error {
	shape, err := c.shape(kind)
	if err != nil {
		return err
	}
	reader, err := modelio.Open(c.in, shape, modelio.Options{ByteOrder: string(c.Input.ByteOrder), AxisOrder: c.AxisOrder, Format: c.Input.Format})
	if err != nil {
		return err
	}
	defer reader.Close()
	g := c.Grid
	g.Shape = reader.Shape
	if !g.Is3D() {
		g.Spacing[grid.Y], g.Origin[grid.Y] = 0, 0
	} else if c.isModel() && g.Spacing[grid.Y] == 0 {
		return fault.Input("%s is a cube; give --spacing one value, or three", c.in)
	}
	c.Result = Result{Traces: g.Shape[grid.X] * g.Shape[grid.Y], Samples: g.Shape[grid.Z], Warnings: reader.Warnings}
	if samples := c.Input.Samples; samples != 0 && samples != c.Samples {
		return fault.Input("%s: --samples is %d, but the shape gives %d; leave --samples out", c.in, samples, c.Samples)
	}
	switch {
	case !c.kind.HasTraces():
		return c.write(ctx, func(w io.Writer) error { return modelio.WriteArray(w, c.kind, g.Shape, reader.Columns) })
	case c.isModel():
		return c.writeModel(ctx, g, reader)
	case kind.HasTraces():
		return fault.Input("%s: with --shape or --axis-order the headers are made anew, as a model's; give --spacing too", c.in)
	case c.Input.Interval == 0 && kind != modelio.NumPy:
		return fault.Input("%s does not say how far apart its samples are; give --interval (seconds) for gathers or --spacing (metres) for a model", c.in)
	case c.Input.Interval == 0:
		c.Warnings = append(c.Warnings, "an array has no sample interval, so none is written; give --interval (seconds) for gathers or --spacing (metres) for a model")
	}
	return c.write(ctx, func(w io.Writer) error { return c.writeGathers(w, reader) })
}

// writeModel keeps a cube's site. That may order its traces in any way, so a
// model that has one is held in memory.
func (c *conversion) writeModel(ctx context.Context, g grid.Grid, reader *modelio.Reader) error {
	site, columns := *cmp.Or(c.site, &reader.Site), reader.Columns
	if g.Is3D() && (c.site != nil || modelio.KindOf(c.in).HasTraces()) {
		values, err := reader.Values()
		if err != nil {
			return err
		}
		columns = site.InFileOrder(values, g.Shape[grid.Z])
	} else {
		site = modelio.Site{}
	}
	return c.write(ctx, func(w io.Writer) error { return site.WriteTraces(w, g, columns, c.writerOptions(0)) })
}

// shape is the input's shape as far as the options give it.
func (c *conversion) shape(kind modelio.Kind) ([3]int, error) {
	samples := c.Input.Samples
	switch {
	case c.Input.WholeTraces && kind.HasTraces():
		return [3]int{}, fault.Input("%s: convert it with --whole-traces first, and give it a shape in a second step", c.in)
	case !kind.HasTraces() && (c.Input.WholeTraces || c.Input.Format != 0):
		return [3]int{}, fault.Input("%s is an array; --format and --whole-traces are for SEG-Y and SU", c.in)
	case kind != modelio.Raw || samples == 0 || c.Grid.Shape != [3]int{}:
		return c.Grid.Shape, nil
	}
	info, err := os.Stat(c.in)
	if err != nil {
		return [3]int{}, err
	}
	traces, rest := int(info.Size())/(4*samples), int(info.Size())%(4*samples)
	if rest != 0 || traces == 0 {
		return [3]int{}, fault.Input("%s: its %d bytes are %d traces of %d samples × 4 = %d bytes, and %d bytes over; correct --samples",
			c.in, info.Size(), traces, samples, 4*samples, rest)
	}
	return [3]int{traces, 1, samples}, nil
}

// writeGathers numbers the traces: a 2D array is one record, and a 3D array is
// records of channels.
func (c *conversion) writeGathers(w io.Writer, reader *modelio.Reader) error {
	channels := reader.Shape[grid.Y]
	if channels == 1 {
		channels = reader.Shape[grid.X]
	}
	options := c.writerOptions(c.Input.Interval)
	options.TracesPerEnsemble, options.Text = channels, "Converted from an array by Skipless. The headers hold no positions."
	writer, err := segy.NewWriter(w, options)
	if err != nil {
		return err
	}
	var header segy.Header
	header.Set(segy.TraceKind, 1)
	i := 0
	return reader.Columns(func(samples []float32) error {
		header.Set(segy.LineSequence, i+1)
		header.Set(segy.FileSequence, i+1)
		header.Set(segy.Record, i/channels+1)
		header.Set(segy.Channel, i%channels+1)
		i++
		return writer.Write(&header, samples)
	})
}
