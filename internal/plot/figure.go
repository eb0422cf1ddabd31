// Package plot draws models, gathers, curves, misfit landscapes and surveys
// as PNG pictures with axes, units and colour bars.
//
// A Figure is a list of panels. Panels of one kind and unit share a colour
// scale, so that they can be compared by eye. Depth and time grow downwards.
// Values that are not finite are drawn in magenta, and input of any size is
// reduced to the pixels available.
package plot

import (
	"errors"
	"fmt"
	"image"
	"image/png"
	"io"
	"io/fs"
	"slices"
	"syscall"

	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"

	"skipless/internal/fault"
	"skipless/internal/rundir/durable"
)

// Panel is a ModelPanel, GatherPanel, CurvePanel, ContourPanel or SurveyPanel.
type Panel interface {
	charts(shared scales) ([]chart, error)
}

// Figure is a picture of one or more panels.
type Figure struct {
	Title  string
	Panels []Panel
	// Columns is the number of charts in a row. With 0, rows are filled evenly
	// up to a width that suits a screen.
	Columns int
}

// Models saves a picture of models as a PNG file.
func Models(path string, panels ...ModelPanel) error { return FigureOf(panels...).Save(path) }

// Gathers saves a picture of gathers as a PNG file.
func Gathers(path string, panels ...GatherPanel) error { return FigureOf(panels...).Save(path) }

// Curves saves a picture of line charts as a PNG file.
func Curves(path string, panels ...CurvePanel) error { return FigureOf(panels...).Save(path) }

// Survey saves a picture of a survey's geometry as a PNG file.
func Survey(path string, panel SurveyPanel) error { return FigureOf(panel).Save(path) }

// FigureOf returns a figure of panels that are all of one kind.
func FigureOf[P Panel](panels ...P) Figure {
	var f Figure
	for _, panel := range panels {
		f.Panels = append(f.Panels, panel)
	}
	return f
}

// Save writes the figure to a PNG file.
func (f Figure) Save(path string) error {
	err := durable.Write(path, f.WritePNG)
	if errors.Is(err, fs.ErrPermission) || errors.Is(err, syscall.EROFS) {
		return fault.Input("%s: the folder cannot be written to; put the picture elsewhere with -o", path)
	}
	return err
}

// WritePNG encodes the figure as a PNG image.
func (f Figure) WritePNG(w io.Writer) error {
	picture, err := f.Image()
	if err != nil {
		return err
	}
	return png.Encode(w, picture)
}

// maxCharts bounds the memory that a picture takes.
const maxCharts = 64

// Image draws the figure.
func (f Figure) Image() (image.Image, error) {
	shared := scales{}
	var charts []chart
	for _, panel := range f.Panels {
		more, err := panel.charts(shared)
		if err != nil {
			return nil, err
		}
		charts = append(charts, more...)
	}
	if len(charts) == 0 {
		return nil, errors.New("a figure needs a panel")
	}
	if len(charts) > maxCharts {
		return nil, fmt.Errorf("a figure holds at most %d charts, not %d", maxCharts, len(charts))
	}
	size := f.layOut(charts)

	canvas := vgimg.NewWith(vgimg.UseWH(length(size.X), length(size.Y)), vgimg.UseDPI(dotsPerInch))
	p := page{Canvas: draw.New(canvas), pixels: canvas.Image()}
	p.FillText(textStyle(headingSize, draw.XCenter, draw.YCenter), p.point(size.X/2, headingRoom*2/3), printable(f.Title))
	for _, c := range charts {
		c.draw(p)
	}
	return p.pixels, nil
}

// layOut gives each chart its place and returns the size of the page.
func (f Figure) layOut(charts []chart) image.Point {
	columns := f.Columns
	if columns <= 0 {
		widest := 0
		for _, c := range charts {
			widest = max(widest, marginLeft+c.size.X+marginRight)
		}
		most := max(1, widestRow/widest)
		rows := (len(charts) + most - 1) / most
		columns = (len(charts) + rows - 1) / rows
	}
	// Charts are aligned in columns, each as wide as its widest.
	widths := make([]int, columns)
	for row := range slices.Chunk(charts, columns) {
		for i := range row {
			c := &row[i]
			// Neighbours on one scale need one colour bar between them.
			c.hideBar = i+1 < len(row) && row[i+1].scale == c.scale
			widths[i] = max(widths[i], marginLeft+c.size.X+c.roomAtRight())
		}
	}
	var size image.Point
	if f.Title != "" {
		size.Y = headingRoom
	}
	for row := range slices.Chunk(charts, columns) {
		x, height := 0, 0
		for i := range row {
			row[i].corner = image.Pt(x+marginLeft, size.Y+marginTop)
			x += widths[i]
			height = max(height, row[i].size.Y)
		}
		size = image.Pt(max(size.X, x), size.Y+marginTop+height+marginBottom)
	}
	return size
}
