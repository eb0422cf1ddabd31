package plot

import (
	"image"
	"math"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// chart is one pair of axes and what is drawn between them.
type chart struct {
	title  string
	size   image.Point // of the data area, in pixels
	x, y   axis
	raster *raster // may be nil
	scale  *scale  // of the raster
	series []Series

	corner  image.Point // of the data area on the page
	hideBar bool
}

func (c chart) draw(p page) {
	area := image.Rectangle{Min: c.corner, Max: c.corner.Add(c.size)}
	if c.raster != nil {
		c.raster.paint(p.pixels, area, c.scale)
	}

	axes := plot.New()
	axes.BackgroundColor = nil
	c.x.apply(&axes.X, c.size.X/tickRoomAcross)
	c.y.apply(&axes.Y, c.size.Y/tickRoomDown)
	axes.Y.Tick.Label.XAlign, axes.Y.Tick.Label.YAlign = draw.XRight, draw.YCenter
	axes.Y.Label.TextStyle.YAlign = draw.YBottom
	axes.X.Label.TextStyle.YAlign = draw.YBottom
	if c.raster == nil {
		lines := plotter.NewGrid()
		lines.Vertical.Color, lines.Horizontal.Color = gridColour, gridColour
		lines.Vertical.Width, lines.Horizontal.Width = 1, 1
		axes.Add(lines)
	}
	for i, s := range c.series {
		axes.Add(seriesPlotter{s, s.colour(i)})
	}
	// gonum fits the data area into a canvas. Charts line up only if it is the
	// other way round, so the canvas grows until the data area is the one wanted.
	want := p.rectangle(area)
	around := draw.Canvas{Canvas: p.Canvas.Canvas, Rectangle: want}
	const passes = 4 // Labels move as the canvas grows, but less each time.
	for range passes {
		got := axes.DataCanvas(around).Rectangle
		around.Min = around.Min.Add(want.Min.Sub(got.Min))
		around.Max = around.Max.Add(want.Max.Sub(got.Max))
	}
	axes.Draw(around)
	p.frame(area)

	style := textStyle(titleSize, draw.XLeft, draw.YBottom)
	p.FillText(style, p.point(area.Min.X, area.Min.Y-titleGap), shorten(c.title, style, length(c.size.X+marginRight)))
	left := area.Max.X + barGap
	if c.scale != nil && !c.hideBar {
		c.scale.drawBar(p, image.Rect(left, area.Min.Y, left+barWidth, area.Max.Y))
		left = area.Max.X + barRoom
	}
	c.drawLegend(p, image.Pt(left, area.Min.Y))
}

// roomAtRight is the width that the colour bar and the legend need.
func (c chart) roomAtRight() int {
	room := marginRight
	if c.scale != nil && !c.hideBar {
		room = barRoom
	}
	names := vg.Length(0)
	for _, s := range c.series {
		names = max(names, textStyle(tickSize, draw.XLeft, draw.YCenter).Width(printable(s.Name)))
	}
	if names > 0 {
		room += legendKey + barGap + min(legendWidth, int(math.Ceil(float64(names))))
	}
	return room
}

// drawLegend lists the named series beside the chart, where they hide no data.
func (c chart) drawLegend(p page, corner image.Point) {
	style := textStyle(tickSize, draw.XLeft, draw.YCenter)
	y := corner.Y + legendLine/2
	for i, s := range c.series {
		if s.Name == "" || y > corner.Y+c.size.Y+marginBottom/2 {
			continue
		}
		seriesPlotter{s, s.colour(i)}.drawKey(p.Canvas, p.point(corner.X, y), p.point(corner.X+legendKey-labelGap, y))
		p.FillText(style, p.point(corner.X+legendKey, y), shorten(s.Name, style, legendWidth))
		y += legendLine
	}
}
