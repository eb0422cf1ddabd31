package plot

import (
	"image"

	"skipless/internal/gather"
)

// imageGatherSize fits four gathers in a row, in pixels.
var imageGatherSize = image.Pt(240, 520)

// ImageGatherPanel shows migrated traces in depth, side by side.
type ImageGatherPanel struct {
	Title string
	// Distances holds each trace's distance from its shots, in rising order.
	Distances []float64
	// Top is the depth of each trace's first value, and Spacing the step to the next.
	Top, Spacing float64
	Values       []float32
}

func (p ImageGatherPanel) charts(shared scales) ([]chart, error) {
	axis := gather.Axis{Start: p.Top, Interval: p.Spacing, Samples: len(p.Values) / max(len(p.Distances), 1)}
	charts, err := GatherPanel{Title: p.Title, Gather: gather.Gather{Axis: axis, Data: p.Values, Offsets: p.Distances}}.charts(shared)
	for i := range charts {
		c := &charts[i]
		c.size, c.y.label = imageGatherSize, "Depth (m)"
		if c.x.ticks != nil {
			c.x.label = "Distance to the shot (m)"
		}
	}
	return charts, err
}
