// Package demo makes a model and its gathers, inverts them from a ramp, and
// draws the result. It runs two ordinary job files, which it leaves behind.
package demo

import (
	"bytes"
	"context"
	_ "embed"
	"encoding/binary"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"skipless/internal/durable"
	"skipless/internal/fault"
	"skipless/internal/geology"
	"skipless/internal/grid"
	"skipless/internal/jobfile"
	"skipless/internal/modelio"
	"skipless/internal/report"
	"skipless/jobs"
)

var (
	//go:embed simulate.toml
	simulateJob []byte
	//go:embed job.toml
	invertJob []byte
)

// DefaultSeed picks the geology of the README's picture.
const DefaultSeed = 2

const (
	simulateName = "simulate.toml"
	invertName   = "job.toml"
	pictureName  = "result.png"
)

// Run does the demo in dir, on the geology that the seed gives, and tells out
// where the results are.
func Run(ctx context.Context, session *jobs.Session, dir string, seed uint64, out io.Writer) error {
	return perform(ctx, session, dir, seed, out, jobFiles{simulateJob, invertJob})
}

// jobFiles holds the text of a demo's two jobs.
type jobFiles struct{ simulate, invert []byte }

func perform(ctx context.Context, session *jobs.Session, dir string, seed uint64, out io.Writer, texts jobFiles) error {
	file, err := jobfile.Parse(filepath.Join(dir, invertName), texts.invert)
	if err != nil {
		return err
	}
	truth := geology.Generate(file.Grid(), seed, geology.Options{WaterDepth: *file.Model.FixedAbove, Layers: 12})
	if err := session.Lead(func() error { return prepare(dir, texts, file, truth) }); err != nil {
		return err
	}
	simulation, err := jobs.Load(filepath.Join(dir, simulateName))
	if err != nil {
		return err
	}
	if err := session.Model(ctx, simulation); err != nil {
		return err
	}
	inversion, err := jobs.Load(file.Path)
	if err != nil {
		return err
	}
	if err := session.Invert(ctx, inversion); err != nil {
		return err
	}
	return session.Lead(func() error { return draw(file, truth, out) })
}

// prepare writes the inputs, unless the folder holds others by those names.
func prepare(dir string, texts jobFiles, file jobfile.File, truth []float32) error {
	var model bytes.Buffer
	if err := binary.Write(&model, binary.LittleEndian, truth); err != nil {
		return err
	}
	inputs := map[string][]byte{simulateName: texts.simulate, invertName: texts.invert, file.Model.Truth: model.Bytes()}
	names := slices.Sorted(maps.Keys(inputs))
	for _, name := range names {
		if there, err := os.ReadFile(filepath.Join(dir, name)); err == nil && !bytes.Equal(there, inputs[name]) {
			return fault.Input("%s exists and is not this demo's, so it is left alone; give the demo another folder", filepath.Join(dir, name))
		}
	}
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return fault.Input("cannot make the demo's folder: %w; name one that you can write to", err)
	}
	for _, name := range names {
		if err := durable.WriteBytes(filepath.Join(dir, name), inputs[name]); err != nil {
			return err
		}
	}
	return nil
}

func draw(file jobfile.File, truth []float32, out io.Writer) error {
	g := file.Grid()
	start := file.Model.Velocity.Ramp.On(g, file.Model.FixedAbove)
	result, _, err := modelio.Read(filepath.Join(file.Resolve(file.Output), "velocity.f32"), g.Shape, modelio.Options{})
	if err != nil {
		return err
	}
	panel := func(title string, values []float32) report.ModelPanel {
		return report.ModelPanel{Title: title, Grid: g, Values: values, Unit: "Velocity (m/s)"}
	}
	before, after := 100*grid.RelativeError(start, truth), 100*grid.RelativeError(result, truth)
	picture := file.Resolve(pictureName)
	err = report.Models(picture, panel("True model", truth),
		panel(fmt.Sprintf("Start: model error %.1f %%", before), start), panel(fmt.Sprintf("Result: model error %.1f %%", after), result))
	if err == nil {
		_, err = fmt.Fprintf(out, "model error: %.2f %% at the start, %.2f %% after the inversion\npicture:     %s\njob file:    %s\n", before, after, picture, file.Path)
	}
	return err
}
