package main

import (
	"fmt"
	"path/filepath"

	"skipless/internal/dsp"
	"skipless/internal/gather"
	"skipless/internal/grid"
	"skipless/internal/plot"
)

func (r *run) draw(dir string, predictions []prediction, published picks) error {
	models := plot.Figure{Columns: 2}
	for m, velocity := range r.models {
		models.Panels = append(models.Panels, plot.ModelPanel{Title: modelNames[m], Grid: r.grid, Values: velocity, Unit: "m/s"})
	}
	if err := models.Save(filepath.Join(dir, "refraction-model.png")); err != nil {
		return err
	}
	gathers := plot.Figure{Columns: 3}
	for _, p := range predictions {
		add := func(title string, g gather.Gather) {
			// Four samples a period hold the waveform, but do not show it.
			fine := gather.Axis{Interval: g.Interval / 4, Samples: int(4 * g.End() / g.Interval)}
			gathers.Panels = append(gathers.Panels, plot.GatherPanel{Title: title, Gather: dsp.Resample(g, fine, dsp.Band{}), Balance: true, Clip: 100})
		}
		add(fmt.Sprintf("recorded, shot at %g m", p.source[grid.X]), p.observed)
		for m, synthetic := range p.synthetic {
			add(fmt.Sprintf("%s: correlation %.2f", modelNames[m], correlation(m, p)), synthetic)
		}
	}
	if err := gathers.Save(filepath.Join(dir, "refraction-gathers.png")); err != nil || len(published.times) == 0 {
		return err
	}
	var x []float64
	for _, receiver := range published.receivers {
		x = append(x, receiver[grid.X])
	}
	curves := plot.CurvePanel{
		Title: fmt.Sprintf("first breaks of the shot at %g m", published.source[grid.X]), XLabel: "x (m)", YLabel: "time (s)", Downwards: true,
		Series: []plot.Series{{Name: "published picks", X: x, Y: published.times, Style: plot.Dots}},
	}
	for m, rays := range r.rays {
		curves.Series = append(curves.Series, plot.Series{Name: modelNames[m], X: x, Y: rays.travelTimes(published.source, published.receivers)})
	}
	return plot.Curves(filepath.Join(dir, "refraction-first-breaks.png"), curves)
}
