package convert

import (
	"context"
	"io"

	"skipless/internal/modelio"
	"skipless/internal/survey"
	"skipless/segy"
)

// fromTraces converts SEG-Y, SU or SEG-2 trace by trace.
func (c *conversion) fromTraces(ctx context.Context) error {
	file, err := survey.OpenTraces(c.in, c.Input, nil)
	if err != nil {
		return err
	}
	defer file.Close()
	c.Result = Result{Traces: file.Traces(), Samples: file.Samples(), Warnings: file.Warnings()}
	like, isSEGY := file.(*segy.File)
	if isSEGY && c.kind != modelio.Raw && c.Input == (segy.Options{}) {
		g, isModel, err := modelio.Describe(c.in)
		if err != nil {
			return err
		}
		// A cube keeps its three axes, and a model its grid, which SEG-Y and SU hold in different fields.
		otherContainer := c.kind.HasTraces() && like.IsSU() != (c.kind == modelio.SU)
		if isModel && (c.kind == modelio.NumPy && g.Is3D() || otherContainer && modelio.StatesGrid(like)) {
			c.Grid = g
			return c.fromColumns(ctx, modelio.SEGY)
		}
	}
	if !c.kind.HasTraces() {
		columns := func(emit func([]float32) error) error {
			return file.ScanTraces(func(_ int, _ *segy.Header, samples []float32) error { return emit(samples) })
		}
		return c.write(ctx, func(w io.Writer) error {
			return modelio.WriteArray(w, c.kind, [3]int{c.Traces, 1, c.Samples}, columns)
		})
	}
	if c.kind == modelio.SU {
		if err := c.warnOfLosses(file); err != nil {
			return err
		}
	}
	options := c.writerOptions(file.Interval())
	options.Like = like
	if !isSEGY {
		options.Text, options.TracesPerEnsemble = "Converted from SEG-2 by Skipless. Lengths in metres.\n"+file.Text(), file.Traces()
	}
	return c.write(ctx, func(w io.Writer) error {
		writer, err := segy.NewWriter(w, options)
		if err != nil {
			return err
		}
		return file.ScanTraces(func(_ int, header *segy.Header, samples []float32) error { return writer.Write(header, samples) })
	})
}

// warnOfLosses names what changes its meaning when SEG-Y's headers become SU's.
func (c *conversion) warnOfLosses(file survey.TraceFile) error {
	first, err := file.ReadHeader(0)
	if err != nil {
		return err
	}
	if original, isSEGY := file.(*segy.File); isSEGY && original.Feet() {
		c.Warnings = append(c.Warnings, "its lengths are in feet, which SU cannot record; they are kept as they are")
	}
	if first.Scaled(segy.Delay) != float64(first.Get(segy.Delay)) {
		c.Warnings = append(c.Warnings, "its recording delay has a scalar (bytes 215-216), which readers of SU do not apply")
	}
	for _, field := range []segy.Field{segy.SourceX, segy.SourceY, segy.ReceiverX, segy.ReceiverY, segy.EnsembleX, segy.EnsembleY} {
		if _, ok := first.Extended(field); ok {
			c.Warnings = append(c.Warnings, "it has coordinates in trace header extensions, which SU cannot hold")
			break
		}
	}
	return nil
}
