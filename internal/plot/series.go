package plot

import (
	"image"
	"image/color"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"skipless/internal/dsp"
)

// Style is how a Series is drawn.
type Style int

// The styles: lines through the points, or a mark at each.
const (
	Line Style = iota
	Dashed
	Dots
	SmallDots
	Triangles
	Crosses
)

// Series is a line or a set of marks. A point that is not finite breaks the line.
type Series struct {
	Name  string // for the legend; may be empty
	X, Y  []float64
	Style Style
	// Colour is nil for the next of a list that the colour-blind can tell apart.
	Colour color.Color
}

// The sizes of lines and marks, in pixels.
const (
	lineWidth      = 2
	dashLength     = 7
	dashGap        = 5
	dotRadius      = 4
	smallDotRadius = 1.6
	triangleRadius = 6
	crossArm       = 7
	markCell       = 2 // A second mark in a square of this side would add nothing.
)

// seriesColours are Okabe and Ito's, without the yellow that white paper hides.
var seriesColours = []color.Color{rgb(0x0072b2), rgb(0xd55e00), rgb(0x009e73), rgb(0xcc79a7), rgb(0xe69f00), rgb(0x56b4e9), rgb(0x000000), rgb(0x888888), rgb(0x7b3294)}

func (s Series) colour(position int) color.Color {
	if s.Colour != nil {
		return s.Colour
	}
	return seriesColours[position%len(seriesColours)]
}

func (s Series) points() int { return min(len(s.X), len(s.Y)) }

// seriesPlotter draws a Series at a cost that the pixels bound. gonum's own
// plotters refuse points that are not finite, and stroke every one.
type seriesPlotter struct {
	Series
	ink color.Color
}

// Plot implements plot.Plotter.
func (s seriesPlotter) Plot(c draw.Canvas, axes *plot.Plot) {
	toX, toY := axes.Transforms(&c)
	_, logY := axes.Y.Scale.(plot.LogScale)
	var line []vg.Point
	flush := func() {
		if len(line) == 1 && c.Contains(line[0]) {
			s.mark(c, line[0])
		}
		c.StrokeLines(s.lineStyle(), c.ClipLinesXY(thin(line))...)
		line = nil
	}
	marked := map[image.Point]bool{}
	for i := range s.points() {
		if !dsp.Finite(s.X[i]) || !dsp.Finite(s.Y[i]) || (logY && s.Y[i] <= 0) {
			flush()
			continue
		}
		at := vg.Point{X: toX(s.X[i]), Y: toY(s.Y[i])}
		if s.Style <= Dashed {
			line = append(line, at)
		} else if cell := image.Pt(int(at.X/markCell), int(at.Y/markCell)); c.Contains(at) && !marked[cell] {
			marked[cell] = true
			s.mark(c, at)
		}
	}
	flush()
}

// thin keeps the lowest and highest point of each short run of a long line.
func thin(line []vg.Point) []vg.Point {
	const runs = 1500 // about two for each pixel across the widest chart
	if len(line) <= 2*runs {
		return line
	}
	kept := make([]vg.Point, 0, 2*runs)
	for run := range runs {
		from := run * len(line) / runs
		low, high := from, from
		for i := from; i < (run+1)*len(line)/runs; i++ {
			if line[i].Y < line[low].Y {
				low = i
			}
			if line[i].Y > line[high].Y {
				high = i
			}
		}
		kept = append(kept, line[min(low, high)], line[max(low, high)])
	}
	return kept
}

func (s seriesPlotter) lineStyle() draw.LineStyle {
	style := draw.LineStyle{Color: s.ink, Width: lineWidth}
	if s.Style == Dashed {
		style.Dashes = []vg.Length{dashLength, dashGap}
	}
	return style
}

func (s seriesPlotter) mark(c draw.Canvas, at vg.Point) {
	switch s.Style {
	case SmallDots:
		c.DrawGlyphNoClip(draw.GlyphStyle{Color: s.ink, Radius: smallDotRadius, Shape: draw.BoxGlyph{}}, at)
	case Triangles:
		c.DrawGlyphNoClip(draw.GlyphStyle{Color: s.ink, Radius: triangleRadius, Shape: draw.PyramidGlyph{}}, at)
	case Crosses:
		const arm = crossArm
		c.StrokeLine2(s.lineStyle(), at.X-arm, at.Y-arm, at.X+arm, at.Y+arm)
		c.StrokeLine2(s.lineStyle(), at.X-arm, at.Y+arm, at.X+arm, at.Y-arm)
	default:
		c.DrawGlyphNoClip(draw.GlyphStyle{Color: s.ink, Radius: dotRadius, Shape: draw.CircleGlyph{}}, at)
	}
}

// drawKey draws the series' entry in a legend.
func (s seriesPlotter) drawKey(c draw.Canvas, left, right vg.Point) {
	if s.Style <= Dashed {
		c.StrokeLines(s.lineStyle(), []vg.Point{left, right})
		return
	}
	s.mark(c, left.Add(right).Scale(0.5))
}
