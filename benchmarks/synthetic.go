package main

import (
	"context"
	"fmt"
	"path/filepath"
	"strconv"

	"skipless/internal/grid"
	"skipless/internal/modelio"
	"skipless/internal/plot"
	"skipless/jobs"
)

// This file has the parts of an experiment on simulated data: a true model, its
// gathers, stages, and the score of a result.

// velocityModel is a model in the work folder. Jobs name it by a relative path,
// so that the folder can be moved or shared.
type velocityModel struct {
	name   string // as a job names it
	grid   grid.Grid
	values []float32
}

// section is a 2D grid of square cells.
func section(nx, nz int, spacing float64) grid.Grid {
	return grid.Grid{Shape: [3]int{nx, 1, nz}, Spacing: [3]float64{spacing, spacing, spacing}}
}

// readModel copies a model of the public data into the work folder.
func (b *bench) readModel(name string, g grid.Grid) (velocityModel, error) {
	values, _, err := modelio.Read(b.data(name), g.Shape, modelio.Options{})
	if err != nil {
		return velocityModel{}, err
	}
	return b.writeModel(filepath.Base(name), g, values)
}

func (b *bench) writeModel(name string, g grid.Grid, values []float32) (velocityModel, error) {
	return velocityModel{name: "../" + name, grid: g, values: values}, modelio.Write(filepath.Join(b.work, name), g, values)
}

// table starts a job's [model] on the model's grid.
func (m velocityModel) table(velocity string) string {
	return fmt.Sprintf("\n[model]\nvelocity = %s\nshape = [%d, %d]\nspacing = %.1f\n", velocity, m.grid.Shape[grid.X], m.grid.Shape[grid.Z], m.grid.Spacing[grid.X])
}

// own is the [model] of a job that simulates through the model, or starts from it.
func (m velocityModel) own() string { return m.table(strconv.Quote(m.name)) }

func (m velocityModel) panel(title string, values []float32) plot.ModelPanel {
	return plot.ModelPanel{Title: title, Grid: m.grid, Values: values, Unit: "Velocity (m/s)", Range: [2]float64{1500, 5000}}
}

// score returns the model error of a file against this model, and its picture.
func (m velocityModel) score(title, path string) (modelError float64, panel plot.ModelPanel, err error) {
	values, _, err := modelio.Read(path, m.grid.Shape, modelio.Options{})
	if err != nil {
		return 0, panel, err
	}
	modelError = grid.RelativeError(values, m.values)
	return modelError, m.panel(fmt.Sprintf("%s: error %s %%", title, percent(modelError)), values), nil
}

func dataTable(file string) string { return fmt.Sprintf("\n[data]\nfiles = [%q]\n", file) }

// gathers simulates a survey through a model, on the model's own grid. It returns
// the [data] and [source] tables of a job that reads the result.
func (b *bench) gathers(ctx context.Context, truth velocityModel, layout, source string) (string, error) {
	source = "\n[source]\n" + source
	f, err := b.run(ctx, "data", truth.own()+layout+source, (*jobs.Session).Model)
	return dataTable(f.ref("synthetic.sgy")) + source, err
}

func ramp(top, bottom int) string { return fmt.Sprintf("{ top = %d, bottom = %d }", top, bottom) }

// stage is a [[stage]] from 0 Hz up to high, with further lines of keys.
func stage(high float64, iterations int, keys string) string {
	return fmt.Sprintf("\n[[stage]]\n%sband = [0.0, %.2f]\niterations = %d\n", keys, high, iterations)
}

// plainStage has the default misfit and settings.
func plainStage(high float64, iterations int) string { return stage(high, iterations, "") }

// clearGap is the least by which plain FWI must trail the oracle, in model
// error, for recovery to mean anything. A repeat moves a result by up to 0.006.
const clearGap = 0.02

// recovery is 0 for a method whose model error ends as plain FWI's does, and 1
// for one that ends as the oracle's does.
func recovery(method, plain, oracle float64) (value float64, meaningful bool) {
	if plain-oracle < clearGap {
		return 0, false
	}
	return (plain - method) / (plain - oracle), true
}

// withRecovery is a method's model error in per cent, with its recovery in brackets.
func withRecovery(method, plain, oracle float64) string {
	if value, meaningful := recovery(method, plain, oracle); meaningful {
		return fmt.Sprintf("%s (%.2f)", percent(method), value)
	}
	return percent(method)
}
