package plot

import (
	"math"

	"skipless/internal/dsp"
)

// CurvePanel shows lines and marks between labelled axes.
type CurvePanel struct {
	Title, XLabel, YLabel string
	Series                []Series
	// LogY makes the vertical axis logarithmic; values not above zero are left out.
	LogY bool
	// Downwards turns the vertical axis over, for depth and time. It excludes LogY.
	Downwards bool
	// Small makes room for several panels in a row.
	Small bool
}

func (p CurvePanel) charts(scales) ([]chart, error) {
	c := chart{title: p.Title, size: curveSize, series: p.Series}
	if p.Small {
		c.size = smallCurveSize
	}
	c.x, c.y = axesAround(p.Series, p.LogY && !p.Downwards)
	c.x.label, c.y.label = p.XLabel, p.YLabel
	c.y.downwards = p.Downwards
	if p.Downwards {
		c.size = profileSize
	}
	return []chart{c}, nil
}

// The share of an axis's range that is left empty at each end, so that no mark is cut.
const (
	spareAcross = 0.02
	spareUp     = 0.05
)

// largestExponent keeps the ends of a logarithmic axis within float64.
const largestExponent = 700

// axesAround returns axes that hold every finite point with a little to spare.
func axesAround(series []Series, logY bool) (x, y axis) {
	x = axis{low: math.Inf(1), high: math.Inf(-1), whole: true}
	y = x
	for _, s := range series {
		for i := range s.points() {
			across, up := s.X[i], s.Y[i]
			if logY {
				up = math.Log(up)
			}
			if dsp.Finite(across) && dsp.Finite(up) {
				x.include(across)
				y.include(up)
			}
		}
	}
	x.pad(spareAcross)
	y.pad(spareUp)
	if logY {
		y = axis{low: math.Exp(max(y.low, -largestExponent)), high: math.Exp(min(y.high, largestExponent)), log: true}
	}
	return x, y
}

func (a *axis) include(v float64) {
	a.low, a.high = min(a.low, v), max(a.high, v)
	a.whole = a.whole && v == math.Round(v)
}

// pad adds a share of the range at each end.
func (a *axis) pad(share float64) {
	low, high := widen(a.low, a.high)
	a.low, a.high = low-share*(high-low), high+share*(high-low)
}
