package plot

import (
	"image"
	"slices"

	"skipless/internal/grid"
)

// SurveyPanel shows where sources and receivers are: in section, and either
// shot by shot along a line or, when they differ in y, on a map.
type SurveyPanel struct {
	Title string
	Shots []SurveyShot
	// NoSection leaves out the chart of depths.
	NoSection bool
}

// SurveyShot is the geometry of one shot.
type SurveyShot struct {
	ID        int
	Source    grid.Point
	Receivers []grid.Point
	Holdout   bool // left out of the inversion
}

func (p SurveyPanel) charts(scales) ([]chart, error) {
	section := p.chart("x (m)", "Depth (m)", func(_ int, at grid.Point) float64 { return at[grid.Z] })
	section.size, section.y.downwards = image.Pt(surveyWidth, surveyLeastHeight), true
	// Stations at one depth should not fill the chart with a centimetre of it.
	section.y.low, section.y.high = min(section.y.low, 0)-1, max(section.y.high, 0)+1
	const spareDepth = 0.08 // of the range at each end: room for a source's mark
	section.y.pad(spareDepth)

	var overview chart
	if p.offLine() {
		overview = p.chart("x (m)", "y (m)", func(_ int, at grid.Point) float64 { return at[grid.Y] })
		overview.size = image.Pt(surveyWidth, surveyMostHeight)
		equalise(&overview)
	} else {
		label, row := "Shot", func(shot int, _ grid.Point) float64 { return float64(p.Shots[shot].ID) }
		if !p.numberedOnce() {
			label, row = "Shot, in order", func(shot int, _ grid.Point) float64 { return float64(shot + 1) }
		}
		overview = p.chart("x (m)", label, row)
		overview.size, overview.y.downwards = image.Pt(surveyWidth, min(surveyLeastHeight+shotRowHeight*len(p.Shots), surveyMostHeight)), true
	}
	overview.title = p.Title
	if p.NoSection {
		return []chart{overview}, nil
	}
	return []chart{overview, section}, nil
}

func (p SurveyPanel) offLine() bool {
	differs := func(at grid.Point) bool { return at[grid.Y] != p.Shots[0].Source[grid.Y] }
	return slices.ContainsFunc(p.Shots, func(s SurveyShot) bool {
		return differs(s.Source) || slices.ContainsFunc(s.Receivers, differs)
	})
}

func (p SurveyPanel) numberedOnce() bool {
	seen := map[int]bool{}
	for _, shot := range p.Shots {
		seen[shot.ID] = true
	}
	return len(seen) == len(p.Shots)
}

// chart plots each station's x against what `up` returns for it.
func (p SurveyPanel) chart(xLabel, yLabel string, up func(shot int, at grid.Point) float64) chart {
	receivers := Series{Name: "Receivers", Style: SmallDots, Colour: seriesColours[0]}
	sources := Series{Name: "Sources", Style: Triangles, Colour: seriesColours[1]}
	held := Series{Name: "Held out", Style: Triangles, Colour: seriesColours[2]}
	add := func(to *Series, shot int, at grid.Point) {
		to.X, to.Y = append(to.X, at[grid.X]), append(to.Y, up(shot, at))
	}
	for i, shot := range p.Shots {
		for _, at := range shot.Receivers {
			add(&receivers, i, at)
		}
		if shot.Holdout {
			add(&held, i, shot.Source)
		} else {
			add(&sources, i, shot.Source)
		}
	}
	c := chart{series: slices.DeleteFunc([]Series{receivers, sources, held}, func(s Series) bool { return s.points() == 0 })}
	c.x, c.y = axesAround(c.series, false)
	c.x.label, c.y.label = xLabel, yLabel
	return c
}

// equalise widens one axis of a map until a metre is as long on both.
func equalise(c *chart) {
	width, height := (c.x.high-c.x.low)/float64(c.size.X), (c.y.high-c.y.low)/float64(c.size.Y)
	c.x.pad((max(width, height)/width - 1) / 2)
	c.y.pad((max(width, height)/height - 1) / 2)
}
