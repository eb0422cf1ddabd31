package plot

import (
	"cmp"
	"fmt"
	"slices"
	"sort"

	"gonum.org/v1/plot"

	"skipless/internal/dsp"
	"skipless/internal/gather"
)

// gatherClip is the percentile of a gather's magnitudes at which its colours
// saturate. It gives up the direct wave, so that later arrivals show.
const gatherClip = 98

// offsetLabels is the most labels of offset that fit side by side under a gather.
const offsetLabels = 11

// GatherPanel shows traces side by side. Waveforms are grey; values that are
// never negative (masks, envelopes) get the models' colours.
type GatherPanel struct {
	Title string
	// Unit labels the colour bar. Panels of one kind and Unit share a scale.
	Unit   string
	Gather gather.Gather
	// Signed draws in blue and red about zero, for time shifts and the like.
	Signed bool
	// Balance scales each trace to a peak of one.
	Balance bool
	// OwnScale keeps the panel from sharing its scale.
	OwnScale bool
	// Clip is the percentile of magnitudes at which colours saturate; 0 for gatherClip.
	Clip float64
	// Overlays are drawn on top: X is the trace number from 1, Y the time.
	Overlays []Series
}

func (p GatherPanel) charts(shared scales) ([]chart, error) {
	g := p.Gather
	if g.Samples < 0 || len(g.Data) != g.Traces()*g.Samples {
		return nil, fmt.Errorf("picture %q: %d values in traces of %d samples", p.Title, len(g.Data), g.Samples)
	}
	c := chart{
		title:  p.Title,
		size:   gatherSize,
		x:      traceAxis(g),
		y:      nodeAxis("Time (s)", g.Start, g.Interval, g.Samples),
		series: p.Overlays,
	}
	c.y.downwards = true
	if g.Traces() == 0 {
		c.title += " (no traces)"
		return []chart{c}, nil
	}
	label := cmp.Or(p.Unit, "Amplitude")
	if p.Balance {
		g, label = balanced(g), "Amplitude over the trace's peak"
	}
	if p.OwnScale {
		shared = scales{}
	}
	level := clipLevel(g.Data, min(max(cmp.Or(p.Clip, gatherClip), 0), 100))
	switch {
	case p.Signed:
		c.scale = shared.cover(label, diverging, -level, level)
	case level > 0 && !slices.ContainsFunc(g.Data, func(v float32) bool { return v < 0 }):
		c.scale = shared.cover(label, sequential, 0, level)
	default:
		c.scale = shared.cover(label, grey, -level, level)
	}
	// The mean of neighbouring traces would cancel steep events and hide dead ones.
	c.raster = &raster{
		values: g.Data,
		across: side{count: g.Traces(), stride: g.Samples, nearest: true},
		down:   side{count: g.Samples, stride: 1},
	}
	return []chart{c}, nil
}

func balanced(g gather.Gather) gather.Gather {
	g = g.Clone()
	for i := range g.Traces() {
		trace := g.Trace(i)
		var peak float32
		for _, v := range trace {
			if dsp.Finite(float64(v)) {
				peak = max(peak, v, -v)
			}
		}
		for j := range trace {
			trace[j] /= cmp.Or(peak, 1)
		}
	}
	return g
}

// traceAxis gives every trace the same width. Where offsets run one way, it
// is labelled with them, so gaps in the spread show as uneven ticks.
func traceAxis(g gather.Gather) axis {
	a := nodeAxis("Trace", 1, 1, g.Traces())
	a.whole = true
	offsets := slices.Clone(g.Offsets)
	last := len(offsets) - 1
	if last < 1 || len(offsets) != g.Traces() {
		return a
	}
	reversed := offsets[0] > offsets[last]
	if reversed {
		slices.Reverse(offsets)
	}
	if span := offsets[last] - offsets[0]; !slices.IsSorted(offsets) || !dsp.Finite(span) || span < 1e-3 {
		return a
	}
	a.label = "Offset (m)"
	a.ticks = func(most int) []plot.Tick {
		var ticks []plot.Tick
		for _, tick := range roundTicks(offsets[0], offsets[last], most+1, 0) {
			above := max(sort.SearchFloat64s(offsets, tick.Value), 1)
			at := float64(above-1) + (tick.Value-offsets[above-1])/max(offsets[above]-offsets[above-1], 1e-9)
			if reversed {
				at = float64(last) - at
			}
			tick.Value = at + 1
			// Ticks inside a gap would be printed over each other.
			if n := len(ticks); n == 0 || max(tick.Value-ticks[n-1].Value, ticks[n-1].Value-tick.Value) > float64(last)/offsetLabels {
				ticks = append(ticks, tick)
			}
		}
		return ticks
	}
	return a
}
