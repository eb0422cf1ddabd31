// Package convert streams gathers and models between SEG-Y, SU, raw float32
// and .npy files.
package convert

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"skipless/internal/fault"
	"skipless/internal/grid"
	"skipless/internal/modelio"
	"skipless/internal/rundir/durable"
	"skipless/segy"
)

// Options say what the input cannot, and how to write the output.
type Options struct {
	// Input overrides a SEG-Y or SU file's headers. For an array, ByteOrder,
	// Samples and Interval supply what it lacks.
	Input segy.Options
	// AxisOrder is that of modelio.Options.
	AxisOrder string
	// Grid has the shape of the input, or zeros. With a spacing, SEG-Y or SU is
	// written as a model on this grid.
	Grid grid.Grid
	// Like names a SEG-Y or SU model, whose grid and site the output takes.
	Like string
	// Format and ByteOrder are those of a SEG-Y or SU output.
	Format    segy.Format
	ByteOrder segy.ByteOrder
}

// Result is what was written.
type Result struct {
	Traces, Samples int
	Warnings        []string // about the input, which they do not name
}

// conversion is one run of File.
type conversion struct {
	Options
	Result
	in, out string
	kind    modelio.Kind  // of the output
	site    *modelio.Site // that of Like
}

// File converts in to out, whose extension names its kind. On failure, out is
// left as it was.
func File(ctx context.Context, in, out string, options Options) (Result, error) {
	c := &conversion{Options: options, in: in, out: out}
	var err error
	if c.kind, err = modelio.OutputKind(out); err != nil {
		return Result{}, err
	}
	if err := c.takeLike(); err != nil {
		return Result{}, err
	}
	kind, err := modelio.Identify(in, c.Grid.Shape)
	if err != nil {
		return Result{}, err
	}
	if err := c.check(); err != nil {
		return Result{}, err
	}
	shaped := options.Grid.Shape != [3]int{} || c.isModel() || options.AxisOrder != ""
	if kind == modelio.Raw || kind == modelio.NumPy || shaped {
		err = c.fromColumns(ctx, kind)
	} else {
		err = c.fromTraces(ctx)
	}
	if errors.Is(err, fs.ErrPermission) && !fault.IsInput(err) {
		err = fault.Input("%w; choose a folder that you can write to", err)
	}
	return c.Result, err
}

func (c *conversion) takeLike() error {
	if c.Like == "" {
		return nil
	}
	if c.Grid != (grid.Grid{}) {
		return fault.Input("--like gives the whole grid; leave out --shape, --spacing and --origin")
	}
	g, site, ok, err := modelio.Locate(c.Like)
	if err == nil && !ok {
		return fault.Input("--like needs a SEG-Y or SU model whose headers give its grid, and those of %s do not; give --shape and --spacing instead", c.Like)
	}
	c.Grid, c.site = g, &site
	return err
}

func (c *conversion) isModel() bool { return c.Grid.Spacing != [3]float64{} }

func (c *conversion) check() error {
	input, err := os.Stat(c.in)
	if err != nil {
		return err
	}
	// The output is built under a second name, which must not be the input's either.
	for _, path := range []string{c.out, c.out + ".partial"} {
		output, err := os.Stat(path)
		if err == nil && os.SameFile(input, output) {
			return fault.Input("writing %s would destroy the input, %s; choose another name", c.out, c.in)
		}
		if err == nil && !output.Mode().IsRegular() {
			return fault.Input("%s is a folder, a pipe or a device; choose another name", path)
		}
	}
	if folder, err := os.Stat(filepath.Dir(c.out)); err != nil || !folder.IsDir() {
		return fault.Input("%s: there is no folder %s; make it first", c.out, filepath.Dir(c.out))
	}
	switch {
	case !c.kind.HasTraces() && (c.Format != 0 || c.ByteOrder != ""):
		return fault.Input("%s is written as little-endian float32; --out-format and --out-byte-order are for SEG-Y and SU", c.out)
	case c.isModel() && c.Input.Interval != 0:
		return fault.Input("give --interval for gathers or --spacing for a model, not both")
	case !c.isModel() && c.Grid.Origin != grid.Point{}:
		return fault.Input("--origin needs --spacing")
	}
	return c.Input.Validate()
}

// write makes the output, and stops between writes once ctx is done.
func (c *conversion) write(ctx context.Context, fill func(io.Writer) error) error {
	return durable.Write(c.out, func(w io.Writer) error { return fill(cancellable{ctx.Err, w}) })
}

type cancellable struct {
	cancelled func() error
	io.Writer
}

func (w cancellable) Write(data []byte) (int, error) {
	if err := w.cancelled(); err != nil {
		return 0, err
	}
	return w.Writer.Write(data)
}

func (c *conversion) writerOptions(interval float64) segy.WriterOptions {
	return segy.WriterOptions{Samples: c.Samples, Interval: interval, Format: c.Format, ByteOrder: c.ByteOrder, SU: c.kind == modelio.SU}
}
