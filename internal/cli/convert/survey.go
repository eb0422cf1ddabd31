package convert

import (
	"context"

	"skipless/internal/fault"
	"skipless/internal/gather"
	"skipless/internal/grid"
	"skipless/internal/modelio"
	"skipless/internal/survey"
	"skipless/segy"
)

// Survey writes the shots that a job would read with these keys of [data] as one
// SEG-Y or SU file, with their positions on the map in its headers.
func Survey(ctx context.Context, data survey.Options, out string, options Options) (Result, error) {
	c := &conversion{Options: options, out: out}
	var err error
	if c.kind, err = modelio.OutputKind(out); err != nil {
		return Result{}, err
	}
	if !c.kind.HasTraces() || c.Grid != (grid.Grid{}) || c.Like != "" || c.AxisOrder != "" {
		return Result{}, fault.Input("several files, or one with --data, become one file of gathers; name a .sgy or .su output, and leave out the flags for models")
	}
	if data.Reciprocal == nil {
		data.Reciprocal = new(false) // The file keeps its sources as sources.
	}
	s, err := survey.Scan(ctx, data, ".", "", survey.Frame{ThreeD: true})
	if err != nil {
		return Result{}, err
	}
	defer s.Close()
	for _, c.in = range s.Files() {
		if err := c.check(); err != nil {
			return Result{}, err
		}
	}
	c.Result = Result{Traces: s.Traces(), Warnings: s.Warnings}
	for _, shot := range s.Shots {
		c.Samples = max(c.Samples, shot.Axis.Samples)
	}
	return c.Result, s.Export(out, segy.WriterOptions{Format: c.Format, ByteOrder: c.ByteOrder}, func(i int) (gather.Gather, error) {
		if err := ctx.Err(); err != nil {
			return gather.Gather{}, err
		}
		return s.Read(i)
	})
}
