// Package demo makes a model and its gathers, inverts them from a ramp, and
// draws the result. It runs ordinary job files, which it leaves behind.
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
	"strings"

	"skipless/internal/fault"
	"skipless/internal/geology"
	"skipless/internal/grid"
	"skipless/internal/jobfile"
	"skipless/internal/modelio"
	"skipless/internal/plot"
	"skipless/internal/rundir/durable"
	"skipless/jobs"
)

var (
	//go:embed simulate.toml
	simulateJob []byte
	//go:embed job.toml
	invertJob []byte
	//go:embed plain.toml
	plainJob []byte
)

// DefaultSeed picks the geology of the README's picture.
const DefaultSeed = 2

const (
	simulateName = "simulate.toml"
	invertName   = "job.toml"
	plainName    = "plain.toml"
	pictureName  = "result.png"
)

// Run does the demo in dir, on the geology that the seed gives, and tells out
// where the results are.
func Run(ctx context.Context, session *jobs.Session, dir string, seed uint64, out io.Writer) error {
	return perform(ctx, session, dir, seed, out, jobFiles{simulate: simulateJob, invert: invertJob, plain: plainJob})
}

// jobFiles holds the text of a demo's jobs. It may have no plain one to compare with.
type jobFiles struct{ simulate, invert, plain []byte }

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
	inversions := []inversion{{plainName, texts.plain, "plain FWI"}, {invertName, texts.invert, "Skipless"}}
	if texts.plain == nil {
		inversions = inversions[1:]
	}
	for _, next := range inversions {
		job, err := jobs.Load(filepath.Join(dir, next.name))
		if err != nil {
			return err
		}
		if err := session.Invert(ctx, job); err != nil {
			return err
		}
	}
	return session.Lead(func() error { return draw(file, inversions, truth, out) })
}

// inversion is a job file's name and text, and what the picture calls its result.
type inversion struct {
	name  string
	text  []byte
	title string
}

// prepare writes the inputs, unless the folder holds others by those names.
func prepare(dir string, texts jobFiles, file jobfile.File, truth []float32) error {
	var model bytes.Buffer
	if err := binary.Write(&model, binary.LittleEndian, truth); err != nil {
		return err
	}
	inputs := map[string][]byte{simulateName: texts.simulate, invertName: texts.invert, file.Model.Truth: model.Bytes()}
	if texts.plain != nil {
		inputs[plainName] = texts.plain
	}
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

func draw(file jobfile.File, inversions []inversion, truth []float32, out io.Writer) error {
	g := file.Grid()
	// A failed inversion's extremes would wash the other panels out.
	colours := [2]float64{float64(slices.Min(truth)), float64(slices.Max(truth))}
	panels := []plot.ModelPanel{{Title: "True model", Values: truth}}
	var scores []string
	add := func(title, when string, values []float32) {
		percent := 100 * grid.RelativeError(values, truth)
		panels = append(panels, plot.ModelPanel{Title: fmt.Sprintf("%s: model error %.1f %%", title, percent), Values: values})
		scores = append(scores, fmt.Sprintf("%.2f %% %s", percent, when))
	}
	add("Start", "at the start", file.Model.Velocity.Ramp.On(g, file.Model.FixedAbove))
	for _, done := range inversions {
		job, err := jobfile.Parse(file.Resolve(done.name), done.text)
		if err != nil {
			return err
		}
		result, _, err := modelio.Read(filepath.Join(job.Resolve(job.Output), "velocity.f32"), g.Shape, modelio.Options{})
		if err != nil {
			return err
		}
		add("After "+done.title, "after "+done.title, result)
	}
	for i := range panels {
		panels[i].Grid, panels[i].Unit, panels[i].Range = g, "Velocity (m/s)", colours
	}
	picture := file.Resolve(pictureName)
	figure := plot.FigureOf(panels...)
	if !g.Is3D() {
		figure.Columns = 2
	}
	err := figure.Save(picture)
	if err == nil {
		_, err = fmt.Fprintf(out, "model error: %s\npicture:     %s\nreport:      %s\njob file:    %s\n",
			strings.Join(scores, ", "), picture, filepath.Join(file.Resolve(file.Output), "report.html"), file.Path)
	}
	return err
}
