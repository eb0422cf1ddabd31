package plot

import (
	"fmt"
	"math"

	"skipless/internal/dsp"
)

// contourIntervals is the number of intervals between a chart's contour lines.
const contourIntervals = 16

// ContourPanel shows a function of two variables in colour, with contour
// lines, on a scale of its own.
type ContourPanel struct {
	Title, XLabel, YLabel string
	Unit                  string    // labels the colour bar
	X, Y                  []float64 // evenly spaced and rising
	Values                []float64 // Values[i*len(Y)+j] is at X[i], Y[j]
	Overlays              []Series
}

func (p ContourPanel) charts(scales) ([]chart, error) {
	if len(p.Values) == 0 || len(p.Values) != len(p.X)*len(p.Y) {
		return nil, fmt.Errorf("picture %q: %d values at %d x %d points", p.Title, len(p.Values), len(p.X), len(p.Y))
	}
	s := &scale{label: p.Unit, colours: sequential, low: math.Inf(1), high: math.Inf(-1)}
	values := make([]float32, len(p.Values))
	for i, v := range p.Values {
		values[i] = float32(v)
		if dsp.Finite(float64(values[i])) {
			s.low, s.high = min(s.low, v), max(s.high, v)
		}
	}
	along := func(label string, nodes []float64) axis {
		a := axis{label: label, low: nodes[0], high: nodes[len(nodes)-1]}
		a.pad(1e-6) // so that a mark on the edge is drawn
		return a
	}
	r := &raster{
		values: values, contours: contourIntervals,
		across: side{count: len(p.X), stride: len(p.Y), endToEnd: true},
		down:   side{count: len(p.Y), stride: 1, endToEnd: true},
	}
	r.flip()
	return []chart{{
		title: p.Title, size: contourSize, x: along(p.XLabel, p.X), y: along(p.YLabel, p.Y),
		raster: r, scale: s, series: p.Overlays,
	}}, nil
}
