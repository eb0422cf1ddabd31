package describe

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"skipless/internal/survey"
)

// number writes a value to the given decimals, less any trailing zeros.
func number(value float64, decimals int) string {
	unit := math.Pow(10, float64(decimals))
	return strconv.FormatFloat(math.Round(value*unit)/unit+0, 'f', -1, 64)
}

func (r Range) text(decimals int) string {
	if low, high := number(r[0], decimals), number(r[1], decimals); low != high {
		return low + " to " + high
	}
	return number(r[0], decimals)
}

// lines builds an indented list of labelled lines.
type lines struct{ strings.Builder }

func (l *lines) add(label, format string, args ...any) {
	fmt.Fprintf(l, "  %-11s%s\n", label, fmt.Sprintf(format, args...))
}

// String describes the file for a reader, without its geometry.
func (f File) String() string {
	var out lines
	out.WriteString(f.Path + "\n")
	container := map[string]string{"su": "SU", "seg2": "SEG-2", "segy": "SEG-Y revision " + f.Revision}[f.Container]
	out.add("format", "%s, %s samples (format %d), %s-endian", container, f.FormatName, f.Format, f.ByteOrder)
	switch {
	case f.Model != nil:
		out.add("traces", "%d of %d samples", f.Traces, f.Samples)
		out.add("model", "shape %s, spacing %s m, origin %s", list(f.Model.Shape), list(f.Model.Spacing), list(f.Model.Origin))
		if m := f.Model; m.Inlines != nil {
			out.add("numbers", "inlines %d to %d, crosslines %d to %d", m.Inlines[0], m.Inlines[1], m.Crosslines[0], m.Crosslines[1])
		}
		if line := f.Model.Line; line != nil {
			out.add("line", "%s; x has azimuth %s°", survey.FormatLine(line...), number(survey.Azimuth([2][2]float64(line)), 1))
		}
	case f.Interval == 0:
		out.add("traces", "%d of %d samples; no header gives their interval", f.Traces, f.Samples)
	default:
		out.add("traces", "%d of %d samples at %s ms (%s s)", f.Traces, f.Samples, number(f.Interval*1000, 6), number(f.Interval*float64(f.Samples-1), 6))
	}
	if s := f.Spectrum; s != nil {
		out.add("spectrum", "peak at %s Hz; within 20 dB of it from %s Hz", number(s.Peak, 1), s.Band.text(1))
		out.add("", "%s", s.bars())
	}
	return out.String()
}

func list[T int | float64](values []T) string {
	parts := make([]string, len(values))
	for i, value := range values {
		parts[i] = number(float64(value), 3)
	}
	return "[" + strings.Join(parts, ", ") + "]"
}

// bars draws the spectrum in one line, from -40 dB to the peak.
func (s Spectrum) bars() string {
	const width, depth = 48, 40 // characters and decibels
	levels := []rune(" ▁▂▃▄▅▆▇█")
	bins := min(len(s.amplitude), int(2*s.Band[1]/s.step)+2)
	bars := make([]rune, width)
	for i := range bars {
		from := i * bins / width
		decibels := 20 * math.Log10(slices.Max(s.amplitude[from:max(from+1, (i+1)*bins/width)]))
		bars[i] = levels[int(math.Round(8*min(max(1+decibels/depth, 0), 1)))]
	}
	return fmt.Sprintf("0 |%s| %s Hz, 5 dB a step", string(bars), number(float64(bins-1)*s.step, 0))
}

// String describes the geometry for a reader.
func (s Shots) String() string {
	var out lines
	g := s.Geometry
	if g == nil {
		out.add("geometry", "not usable: %s", s.Problem)
		return out.String()
	}
	every := func(spacing float64) string {
		if spacing == 0 {
			return ""
		}
		return ", every " + number(spacing, 2) + " m"
	}
	kind := "shots"
	if g.Reciprocal {
		kind = "reciprocal"
	}
	out.add(kind, "%d, numbered %s, of %s traces", g.Shots, g.Records.text(0), g.TracesPerShot.text(0))
	sources, receivers := g.SourceX.text(2), g.ReceiverX.text(2)
	if a := g.Area; a != nil {
		out.add("3D", "%s receiver lines a shot", a.LinesPerShot.text(0))
		sources, receivers = sources+" m, y "+a.SourceY.text(2), receivers+" m, y "+a.ReceiverY.text(2)
	}
	out.add("sources", "x %s m%s; depth %s m", sources, every(g.SourceSpacing), g.SourceDepth.text(2))
	out.add("receivers", "x %s m%s; depth %s m", receivers, every(g.ReceiverSpacing), g.ReceiverDepth.text(2))
	out.add("offsets", "%s m", g.Offset.text(2))
	if g.Delay != (Range{}) {
		out.add("delay", "%s s", g.Delay.text(6))
	}
	if g.Line != nil {
		out.add("line", "%s, azimuth %s°; x is measured along it", survey.FormatLine(g.Line[:]...), number(survey.Azimuth(*g.Line), 1))
	}
	const leastShown = 0.005 // metres; less rounds to zero
	if c := g.CrossLine; g.Area == nil && (g.Line != nil || c.Max >= leastShown) {
		out.add("cross-line", "up to %s m, %s m RMS; offsets shorten by up to %s m", number(c.Max, 2), number(c.RMS, 2), number(c.OffsetError, 2))
	}
	return out.String()
}
