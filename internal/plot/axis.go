package plot

import (
	"math"
	"strconv"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg/draw"

	"skipless/internal/dsp"
)

// axis is the range and labelling of one side of a chart.
type axis struct {
	label     string
	low, high float64
	downwards bool
	log       bool
	whole     bool                       // ticks only at whole numbers
	ticks     func(most int) []plot.Tick // nil: round values in the range
}

// decadeRatio is the ratio of a logarithmic axis's ends above which its ticks are
// powers of ten. A shorter axis might hold only one of those.
const decadeRatio = 30

// apply sets up a gonum axis with about `most` labelled ticks.
func (a axis) apply(to *plot.Axis, most int) {
	to.Min, to.Max = a.low, a.high
	to.Padding = 0
	to.Width = 0
	to.Label.Text = printable(a.label)
	to.Label.TextStyle = textStyle(labelSize, draw.XCenter, draw.YBottom)
	to.Label.Padding = labelGap
	to.Tick.Label = textStyle(tickSize, draw.XCenter, draw.YTop)
	to.Tick.LineStyle = thinLine
	to.Tick.Length = tickLength
	switch {
	case a.ticks != nil:
		to.Tick.Marker = plot.ConstantTicks(a.ticks(most))
	case a.log && a.high > decadeRatio*a.low:
		to.Tick.Marker = plot.ConstantTicks(decadeTicks(a.low, a.high, most))
	case a.whole:
		to.Tick.Marker = plot.ConstantTicks(roundTicks(a.low, a.high, most, 1))
	default:
		to.Tick.Marker = plot.ConstantTicks(roundTicks(a.low, a.high, most, 0))
	}
	if a.log {
		to.Scale = plot.LogScale{}
	}
	if a.downwards {
		to.Scale = plot.InvertedScale{Normalizer: to.Scale}
	}
}

// nodeAxis spans the cells centred on count regularly spaced nodes.
func nodeAxis(label string, first, step float64, count int) axis {
	low, high := widen(first-step/2, first+step*(float64(count)-0.5))
	return axis{label: label, low: low, high: high}
}

// widen returns a range that is finite and not empty, and holds the given one.
func widen(low, high float64) (float64, float64) {
	if !dsp.Finite(high-low) || low > high {
		return 0, 1
	}
	size := max(math.Abs(low), math.Abs(high))
	if size < 1e-200 {
		return -1, 1
	}
	if high-low < 1e-9*size {
		return low - 0.01*size, high + 0.01*size
	}
	return low, high
}

// roundTicks returns ticks 1, 2 or 5 times a power of ten apart, and no closer
// than leastStep. gonum's own do not follow the length of the axis, and print
// map coordinates with exponents.
func roundTicks(low, high float64, most int, leastStep float64) []plot.Tick {
	rough := max((high-low)/float64(max(most, 3)+1), leastStep)
	power := math.Floor(math.Log10(rough))
	step := math.Pow(10, power)
	switch ratio := rough / step; {
	case ratio > 5:
		step, power = 10*step, power+1
	case ratio > 2:
		step *= 5
	case ratio > 1:
		step *= 2
	}
	size := max(math.Abs(low), math.Abs(high))
	const (
		leastPlain, mostPlain = 1e-3, 1e8 // Labels outside this range have exponents.
		mostTicks             = 100       // ends the loop where rounding swallows the step
	)
	var ticks []plot.Tick
	for i := math.Ceil(low/step - 1e-9); i*step <= high+1e-9*step && len(ticks) < mostTicks; i++ {
		value := i * step
		label := strconv.FormatFloat(value, 'f', max(0, -int(power)), 64)
		if size < leastPlain || size >= mostPlain {
			label = strconv.FormatFloat(value, 'g', int(math.Floor(math.Log10(size))-power)+1, 64)
		}
		if i == 0 {
			label = "0"
		}
		ticks = append(ticks, plot.Tick{Value: min(max(value, low), high), Label: label})
	}
	return ticks
}

// decadeTicks returns ticks at powers of ten.
func decadeTicks(low, high float64, most int) []plot.Tick {
	var ticks []plot.Tick
	for _, power := range roundTicks(math.Log10(low), math.Log10(high), most, 1) {
		value := math.Pow(10, power.Value)
		ticks = append(ticks, plot.Tick{Value: value, Label: strconv.FormatFloat(value, 'g', 4, 64)})
	}
	return ticks
}
