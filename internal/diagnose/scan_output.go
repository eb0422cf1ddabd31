package diagnose

import (
	"cmp"
	"encoding/csv"
	"fmt"
	"image/color"
	"io"
	"slices"
	"strconv"

	"skipless/internal/diagnose/landscape"
	"skipless/internal/plan"
	"skipless/internal/plot"
	"skipless/internal/ranks"
	"skipless/internal/rundir/durable"
	"skipless/internal/setup/stage"
)

const (
	scanTableName   = "scan.csv"
	scanPictureName = "scan.png"

	bottomLabel   = "Bottom velocity (m/s)"
	strengthLabel = "Perturbation strength"
)

// scanResult is each stage's misfit at each model of a family.
type scanResult struct {
	*family
	names  []string
	values [][]float64
}

// stageNames tells stages apart by name or misfit, then by band, then by number.
func stageNames(stages []*stage.Stage) []string {
	names := make([]string, len(stages))
	for i, st := range stages {
		names[i] = cmp.Or(st.Name, st.Misfit)
		if st.Name == "" && slices.ContainsFunc(stages, func(other *stage.Stage) bool { return other.Passband != st.Passband }) {
			names[i] += fmt.Sprintf(" %g-%g Hz", st.Passband.Low, st.Passband.High)
		}
	}
	numbered := slices.Clone(names)
	for i, name := range names {
		if slices.Contains(names[:i], name) || slices.Contains(names[i+1:], name) {
			numbered[i] += fmt.Sprintf(" (stage %d)", i+1)
		}
	}
	return numbered
}

func (r scanResult) landscapes() []Landscape {
	all := make([]Landscape, len(r.names))
	for i, name := range r.names {
		all[i].Name = name
		for _, m := range landscape.Minima(r.values[i], len(r.strengths)) {
			bottom, strength := r.at(m.Index)
			all[i].Minima = append(all[i].Minima, Minimum{Bottom: bottom, Strength: strength, Depth: m.Depth, Basin: m.Basin, OnEdge: m.OnEdge})
		}
	}
	return all
}

func writeScan(team *ranks.Team, p plan.Plan, r scanResult) error {
	table, picture := p.Setup.OutputFile(scanTableName), p.Setup.OutputFile(scanPictureName)
	if err := durable.Write(table, r.writeCSV); err != nil {
		return err
	}
	var figure plot.Figure
	// The table holds every stage; a picture of more than this would be unreadable.
	const mostPanels = 24
	for i, l := range r.landscapes() {
		lowest := l.Minima[0]
		team.Log.Info("landscape").Str("name", l.Name).Int("minima", len(l.Minima)).
			Float64("bottom", lowest.Bottom).Float64("strength", lowest.Strength).Float64("basin", lowest.Basin).Send()
		if i < mostPanels {
			figure.Panels = append(figure.Panels, r.panel(l, r.values[i]))
		}
	}
	if err := figure.Save(picture); err != nil {
		return err
	}
	team.LogDone(table).Msgf("wrote %s and %s", table, picture)
	return nil
}

func (r scanResult) writeCSV(w io.Writer) error {
	rows := [][]string{append([]string{"bottom", "strength"}, r.names...)}
	for model := range r.size() {
		bottom, strength := r.at(model)
		row := []string{strconv.FormatFloat(bottom, 'g', 10, 64), strconv.FormatFloat(strength, 'g', 10, 64)}
		for _, values := range r.values {
			row = append(row, strconv.FormatFloat(values[model], 'g', -1, 64))
		}
		rows = append(rows, row)
	}
	return csv.NewWriter(w).WriteAll(rows)
}

// panel draws one misfit, with a dot on its lowest minimum and crosses on the others.
func (r scanResult) panel(l Landscape, values []float64) plot.Panel {
	title := l.Name + ": 1 minimum"
	if len(l.Minima) > 1 {
		title = fmt.Sprintf("%s: %d minima", l.Name, len(l.Minima))
	}
	marks := func(place func(Minimum) (x, y float64)) []plot.Series {
		orange := color.RGBA{R: 0xff, G: 0x66, A: 0xff}
		series := []plot.Series{{Style: plot.Dots, Colour: orange}, {Style: plot.Crosses, Colour: orange}}
		for i, m := range l.Minima {
			x, y := place(m)
			s := &series[min(i, 1)]
			s.X, s.Y = append(s.X, x), append(s.Y, y)
		}
		return series
	}
	if len(r.bottoms) > 1 && len(r.strengths) > 1 {
		return plot.ContourPanel{
			Title: title, XLabel: bottomLabel, YLabel: strengthLabel, Unit: "Misfit", X: r.bottoms, Y: r.strengths, Values: values,
			Overlays: marks(func(m Minimum) (x, y float64) { return m.Bottom, m.Strength }),
		}
	}
	label, along := bottomLabel, r.bottoms
	if len(r.bottoms) == 1 {
		label, along = strengthLabel, r.strengths
	}
	return plot.CurvePanel{Title: title, XLabel: label, YLabel: "Misfit", Small: len(r.names) > 2,
		Series: append([]plot.Series{{X: along, Y: values}}, marks(func(m Minimum) (x, y float64) {
			i := slices.Index(r.bottoms, m.Bottom) + slices.Index(r.strengths, m.Strength)
			return along[i], values[i]
		})...),
	}
}
