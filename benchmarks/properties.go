package main

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"skipless/internal/grid"
	"skipless/internal/model"
	"skipless/internal/modelio"
	"skipless/jobs"
)

func init() {
	register("properties", "density, Q and epsilon inverted beside the velocity, and Compass with its tilt", properties)
}

// seabed is a model under level water, with the survey and the stages that invert it.
type seabed struct {
	velocity         velocityModel
	waterRows        int
	survey, source   string
	lowBand, topBand float64
}

// blurred smooths the rock of a model over so many metres, and leaves its water.
func (s seabed) blurred(values []float32, metres float64) []float32 {
	rows, rock := s.velocity.grid.Shape[grid.Z], slices.Clone(values)
	for i := range rock {
		rock[i] = values[i-i%rows+max(i%rows, s.waterRows)]
	}
	smooth := grid.Smoother(s.velocity.grid, [3]float64{metres, 0, metres}).Apply(rock)
	for i := range smooth {
		if i%rows < s.waterRows {
			smooth[i] = values[i]
		}
	}
	return smooth
}

// lens has one value in the water, another in the rock, and a third in a lens at
// 950 m depth, 1,600 m wide and 550 m thick.
func (s seabed) lens(water, rock, inside float64) []float32 {
	g := s.velocity.grid
	rows, values := g.Shape[grid.Z], make([]float32, g.Cells())
	for i := range values {
		x, z := (g.Coordinate(grid.X, i/rows)-4000)/800, (g.Coordinate(grid.Z, i%rows)-950)/275
		values[i] = float32(rock + (inside-rock)*math.Exp(-math.Pow(x, 4)-math.Pow(z, 4)))
		if i%rows < s.waterRows {
			values[i] = float32(water)
		}
	}
	return values
}

// litError is the relative error in the upper two thirds of the model, without its
// water and a ninth of its width at each end.
func (s seabed) litError(values, truth []float32) float64 {
	columns, rows := s.velocity.grid.Shape[grid.X], s.velocity.grid.Shape[grid.Z]
	var found, wanted []float32
	for column := columns / 9; column < columns-columns/9; column++ {
		first, end := column*rows+s.waterRows, column*rows+2*rows/3
		found, wanted = append(found, values[first:end]...), append(wanted, truth[first:end]...)
	}
	return grid.RelativeError(found, wanted)
}

// keys writes properties to the work folder, and returns the lines of [model] that name them.
func (s seabed) keys(b *bench, prefix string, values model.Values) (lines string, err error) {
	for _, name := range slices.Sorted(maps.Keys(values)) {
		file, err := b.writeModel(prefix+"-"+name+".f32", s.velocity.grid, values[name])
		if err != nil {
			return "", err
		}
		lines += fmt.Sprintf("%s = %q\n", name, file.name)
	}
	return lines, nil
}

// propertyCase is a row of the table: the properties beside the velocity in the data
// and at the start, and the one that is inverted with the velocity, if any is.
type propertyCase struct {
	label, data  string
	truth, start model.Values
	inverted     string
}

// invert simulates a case's data and inverts them, and prints its row.
func (s seabed) invert(ctx context.Context, b *bench, c propertyCase) error {
	const startBlur = 150 // m
	start := s.blurred(s.velocity.values, startBlur)
	startFile, errFile := b.writeModel(c.label+"-velocity.f32", s.velocity.grid, start)
	trueKeys, errTrue := s.keys(b, c.data+"-true", c.truth)
	startKeys, errStart := s.keys(b, c.label, c.start)
	if err := errors.Join(errFile, errTrue, errStart); err != nil {
		return err
	}
	physics, invert := "\n[source]\n"+s.source+"\n[solver]\nfree_surface = true\n", `invert = ["velocity"]`+"\n"
	if c.truth[model.Q] != nil {
		physics += "q_frequency = 6.0\n"
	}
	if c.inverted != "" {
		invert = fmt.Sprintf("invert = [\"velocity\", %q]\n", c.inverted)
	}
	data, err := b.run(ctx, c.data, s.velocity.own()+trueKeys+s.survey+physics, (*jobs.Session).Model)
	if err != nil {
		return err
	}
	water := fmt.Sprintf("bounds = [1400.0, 5600.0]\nfixed_above = %.1f\n", s.velocity.grid.Coordinate(grid.Z, s.waterRows))
	job := startFile.own() + water + startKeys + dataTable(data.ref("synthetic.sgy")) + physics + stage(s.lowBand, 8, invert) + stage(s.topBand, 12, invert)
	run, err := b.run(ctx, c.label, job, (*jobs.Session).Invert)
	if err != nil {
		return err
	}
	cells := []string{c.label, "", ""}
	starts, truths := c.start.With(model.Velocity, start), c.truth.With(model.Velocity, s.velocity.values)
	for i, name := range slices.DeleteFunc([]string{model.Velocity, c.inverted}, func(name string) bool { return name == "" }) {
		found, _, err := modelio.Read(run.path(name+".f32"), s.velocity.grid.Shape, modelio.Options{})
		if err != nil {
			return err
		}
		first, truth := starts[name], truths[name]
		if name == model.Q {
			first, found, truth = inverses(first), inverses(found), inverses(truth)
		}
		cells[1+i] = percent(s.litError(first, truth)) + " to " + percent(s.litError(found, truth))
	}
	b.row(cells...)
	return nil
}

func inverses(values []float32) []float32 {
	inverted := make([]float32, len(values))
	for i, value := range values {
		inverted[i] = 1 / value
	}
	return inverted
}

// readProperties reads public models, with the property's name in place of a pattern's verb.
func readProperties(b *bench, pattern string, g grid.Grid, names ...string) (values model.Values, err error) {
	values = model.Values{}
	for _, name := range names {
		if values[name], _, err = modelio.Read(b.data(fmt.Sprintf(pattern, name)), g.Shape, modelio.Options{}); err != nil {
			return nil, err
		}
	}
	return values, nil
}

// propertyBlur is how much of a property wells and migration would miss, in metres.
const propertyBlur = 400

func properties(ctx context.Context, b *bench) error {
	b.heading("Case", "Error of the velocity (%)", "Error of the other property (%)")
	return errors.Join(marmousiProperties(ctx, b), compassProperties(ctx, b))
}

func marmousiProperties(ctx context.Context, b *bench) (err error) {
	s := seabed{waterRows: 16, source: "ricker = 4.0\n", lowBand: 3.5, topBand: 5, survey: `
[survey]
sources = { first = 480.0, step = 912.0, count = 10, depth = 24.0 }
receivers = { first = 96.0, step = 72.0, count = 127, depth = 360.0 }
interval = 0.012
duration = 5.0
`}
	if s.velocity, err = b.readModel(marmousiFile, marmousiGrid); err != nil {
		return err
	}
	rock, err := readProperties(b, "earth/marmousi_%s_384x138_24m.f32", marmousiGrid, model.Density, model.Epsilon, model.Delta)
	if err != nil {
		return err
	}
	smooth := func(name string) []float32 { return s.blurred(rock[name], propertyBlur) }
	for _, c := range []propertyCase{
		{label: "density", inverted: model.Density, truth: model.Values{model.Density: rock[model.Density]}, start: model.Values{model.Density: smooth(model.Density)}},
		{
			label: "epsilon-beds", inverted: model.Epsilon, truth: model.Values{model.Epsilon: rock[model.Epsilon], model.Delta: rock[model.Delta]},
			start: model.Values{model.Epsilon: smooth(model.Epsilon), model.Delta: smooth(model.Delta)},
		},
		{label: "epsilon-lens", inverted: model.Epsilon, truth: model.Values{model.Epsilon: s.lens(0, 0.05, 0.2)}, start: model.Values{model.Epsilon: s.lens(0, 0.05, 0.05)}},
		{label: "q-lens", inverted: model.Q, truth: model.Values{model.Q: inverses(s.lens(1e-4, 1.0/150, 1.0/20))}, start: model.Values{model.Q: s.lens(1e4, 150, 150)}},
	} {
		c.data = c.label
		if err := s.invert(ctx, b, c); err != nil {
			return err
		}
	}
	return nil
}

// compassProperties inverts the velocity alone, given more and more of the anisotropy.
func compassProperties(ctx context.Context, b *bench) (err error) {
	const files = "models/compass_%s_325x171_12.5m.f32"
	s := seabed{waterRows: 12, source: "ricker = 6.0\n", lowBand: 4, topBand: 7, survey: `
[survey]
sources = { first = 150.0, step = 750.0, count = 6, depth = 25.0 }
receivers = { first = 25.0, step = 50.0, count = 81, depth = 137.5 }
interval = 0.008
duration = 2.5
`}
	if s.velocity, err = b.readModel(fmt.Sprintf(files, "vp"), section(325, 171, 12.5)); err != nil {
		return err
	}
	rock, err := readProperties(b, files, s.velocity.grid, model.Epsilon, model.Delta, "theta")
	if err != nil {
		return err
	}
	upright, tilt := model.Values{model.Epsilon: rock[model.Epsilon], model.Delta: rock[model.Delta]}, rock["theta"]
	for i := range tilt {
		tilt[i] *= 180 / math.Pi
	}
	tilted := upright.With(model.Tilt, tilt)
	for _, c := range []propertyCase{{label: "compass-isotropic"}, {label: "compass-vti", start: upright}, {label: "compass-tti", start: tilted}} {
		c.data, c.truth = "compass", tilted
		if err := s.invert(ctx, b, c); err != nil {
			return err
		}
	}
	return nil
}
