package plot

import "image"

// Every size here is in pixels. They suit a screen 2000 pixels wide, and the font
// sizes of page.go.

// The data areas of charts.
var (
	curveSize      = image.Pt(680, 380)
	smallCurveSize = image.Pt(460, 260)
	profileSize    = image.Pt(380, 560)
	contourSize    = image.Pt(440, 380)
	gatherSize     = image.Pt(500, 620)
)

// Models are true to scale within these limits. Three slices of a cube fill a row.
const (
	sectionWidth   = 1000
	sliceWidth     = 450
	tallestModel   = 560.0
	shortestModel  = 220.0
	narrowestModel = 400.0
)

// The chart of a survey grows with its shots, between two heights.
const (
	surveyWidth       = 900
	surveyLeastHeight = 200
	surveyMostHeight  = 600
	shotRowHeight     = 10
)

// The page, and the room around each chart for its title and labels.
const (
	widestRow    = 2000
	headingRoom  = 40
	marginLeft   = 102
	marginTop    = 44
	marginBottom = 62
	marginRight  = 24
	titleGap     = 8
)

// An axis has a tick for each stretch of it that holds one label with room to spare.
const (
	tickRoomAcross = 95
	tickRoomDown   = 50
	tickLength     = 6
	labelGap       = 6
)

// The colour bar and the legend, which stand to the right of a chart.
const (
	barGap        = 14
	barWidth      = 16
	barRoom       = 128
	barTickRoom   = 45
	barTickLength = 5
	barLabelGap   = 3
	legendKey     = 28
	legendLine    = 22
	legendWidth   = 260
)
