package plot

import (
	"image"
	"image/color"
	imagedraw "image/draw"
	"regexp"
	"strings"
	"unicode"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// At 72 dots an inch a vg.Length is one pixel, so rasters are never rescaled.
const dotsPerInch = 72

// Font sizes, in pixels.
const (
	tickSize    = 14
	labelSize   = 16
	titleSize   = 18
	headingSize = 21
)

var (
	ink        = color.Gray{Y: 0x22}
	gridColour = color.Gray{Y: 0xe4}
	thinLine   = draw.LineStyle{Color: ink, Width: 1}
)

// page is a vector canvas together with the pixels under it.
type page struct {
	draw.Canvas
	pixels imagedraw.Image
}

func length(pixels int) vg.Length { return vg.Length(pixels) }

// point converts pixels from the top left into the canvas's coordinates.
func (p page) point(x, y int) vg.Point { return vg.Point{X: length(x), Y: p.Max.Y - length(y)} }

func (p page) rectangle(r image.Rectangle) vg.Rectangle {
	return vg.Rectangle{Min: p.point(r.Min.X, r.Max.Y), Max: p.point(r.Max.X, r.Min.Y)}
}

// frame outlines r on the pixels just outside it.
func (p page) frame(r image.Rectangle) {
	box := p.rectangle(r)
	left, right, bottom, top := box.Min.X-0.5, box.Max.X+0.5, box.Min.Y-0.5, box.Max.Y+0.5
	p.StrokeLines(thinLine, []vg.Point{{X: left, Y: bottom}, {X: right, Y: bottom}, {X: right, Y: top}, {X: left, Y: top}, {X: left, Y: bottom}})
}

func textStyle(size int, x text.XAlignment, y text.YAlignment) text.Style {
	return text.Style{
		Color:   ink,
		Font:    font.Font{Typeface: "Liberation", Variant: "Sans", Size: length(size)},
		XAlign:  x,
		YAlign:  y,
		Handler: plot.DefaultTextHandler,
	}
}

// printable makes one line of text from a title, which may be a file's name.
func printable(s string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsPrint(r) {
			return r
		}
		return ' '
	}, s)
}

// folders matches those of a path whose file has an extension.
var folders = regexp.MustCompile(`(\S*/)[^/\s]+\.\w`)

// shorten makes s fit a width. It drops the folders of a path, then the middle.
func shorten(s string, style text.Style, width vg.Length) string {
	s = printable(s)
	if path := folders.FindStringSubmatchIndex(s); path != nil && style.Width(s) > width {
		s = s[:path[2]] + s[path[3]:]
	}
	const mostKept = 150 // letters at each end: more than the widest chart has room for
	runes := []rune(s)
	for keep := min(len(runes)/2, mostKept); keep > 1 && style.Width(s) > width; keep-- {
		s = string(runes[:keep-1]) + "…" + string(runes[len(runes)-keep:])
	}
	return s
}
