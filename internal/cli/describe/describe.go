// Package describe summarises files of traces for `skipless info`: their
// format, their geometry and their spectrum. It describes any file that can be
// opened, and reports unusable geometry as a finding, not as an error.
package describe

import (
	"context"
	"math"
	"slices"
	"strconv"

	"skipless/internal/cli/starter"
	"skipless/internal/dsp"
	"skipless/internal/fault"
	"skipless/internal/gather"
	"skipless/internal/grid"
	"skipless/internal/modelio"
	"skipless/internal/survey"
	"skipless/segy"
)

// File describes one file. Its JSON names are part of the command line's contract.
type File struct {
	Path       string         `json:"file"`
	Container  string         `json:"container"` // "segy", "su" or "seg2"
	Revision   string         `json:"revision,omitempty"`
	Traces     int            `json:"traces"`
	Samples    int            `json:"samples"`
	Interval   float64        `json:"interval"`
	Format     int            `json:"format"`
	FormatName string         `json:"format_name"`
	ByteOrder  segy.ByteOrder `json:"byte_order"`
	Spectrum   *Spectrum      `json:"spectrum,omitempty"`
	Model      *Model         `json:"model,omitempty"`
	Shots
	// Text is the text header.
	Text string `json:"-"`
}

// Model is the grid of a file that holds a model, with an entry for each axis.
type Model struct {
	Shape   []int     `json:"shape"`
	Spacing []float64 `json:"spacing"`
	Origin  []float64 `json:"origin"`
	// Line is that of a job on a rotated cube.
	Line       [][2]float64 `json:"line,omitempty"`
	Inlines    *[2]int      `json:"inlines,omitempty"`
	Crosslines *[2]int      `json:"crosslines,omitempty"`
}

// Shots is the geometry of one or more files, or why they have none.
type Shots struct {
	Geometry *Geometry `json:"geometry,omitempty"`
	Problem  string    `json:"geometry_problem,omitempty"`
	Warnings []string  `json:"warnings,omitempty"`
}

// Range is the least and the greatest of some values.
type Range [2]float64

// Geometry summarises a survey, in metres along its line and in seconds.
type Geometry struct {
	Shots         int   `json:"shots"`
	Records       Range `json:"records"`
	TracesPerShot Range `json:"traces_per_shot"`
	SourceX       Range `json:"source_x"`
	SourceDepth   Range `json:"source_depth"`
	ReceiverX     Range `json:"receiver_x"`
	ReceiverDepth Range `json:"receiver_depth"`
	Offset        Range `json:"offset"`
	Delay         Range `json:"delay"`
	// The spacings are medians, and 0 where there is a single position.
	SourceSpacing   float64 `json:"source_spacing"`
	ReceiverSpacing float64 `json:"receiver_spacing"`
	// Area is nil for a 2D survey.
	Area *Area `json:"area,omitempty"`
	// Line is nil where x is the map's.
	Line       *[2][2]float64   `json:"line,omitempty"`
	CrossLine  survey.CrossLine `json:"cross_line"`
	Reciprocal bool             `json:"reciprocal,omitempty"`
}

// Area is what a 3D survey has besides.
type Area struct {
	SourceY      Range `json:"source_y"`
	ReceiverY    Range `json:"receiver_y"`
	LinesPerShot Range `json:"lines_per_shot"`
}

// Spectrum summarises the mean amplitude spectrum, in hertz.
type Spectrum struct {
	Peak float64 `json:"peak"`
	// Band is where the amplitude is within 20 dB of the peak's.
	Band Range `json:"band"`

	amplitude []float64
	step      float64
}

// Open describes how a file is stored, and its spectrum or its grid.
func Open(path string, options survey.Options) (File, error) {
	file, err := survey.OpenTraces(path, options.Options, options.Delay)
	if err != nil {
		return File{}, err
	}
	defer func() { _ = file.Close() }() // It was only read.
	d := File{Path: path, Traces: file.Traces(), Samples: file.Samples(), Interval: file.Interval(), ByteOrder: file.ByteOrder(), Text: file.Text()}
	d.Warnings = file.Warnings()
	d.setContainer(file)
	// A file that needs overrides cannot be opened as a model, and is none.
	if g, site, ok, err := modelio.Locate(path); ok && err == nil {
		d.Model = &Model{Line: site.Line}
		if inlines, crosslines, numbered := site.Numbers(); numbered {
			d.Model.Inlines, d.Model.Crosslines = &inlines, &crosslines
		}
		for _, axis := range g.Axes() {
			d.Model.Shape = append(d.Model.Shape, g.Shape[axis])
			d.Model.Spacing = append(d.Model.Spacing, g.Spacing[axis])
			d.Model.Origin = append(d.Model.Origin, g.Origin[axis])
		}
		return d, nil
	}
	d.Spectrum, err = measureSpectrum(file)
	return d, err
}

func (f *File) setContainer(file survey.TraceFile) {
	switch file := file.(type) {
	case *survey.SEG2File:
		f.Container, f.Format, f.FormatName = "seg2", int(file.Format()), file.Format().String()
	case *segy.File:
		f.Container, f.Format, f.FormatName = "su", int(file.Format()), file.Format().String()
		if major, minor := file.Revision(); !file.IsSU() {
			f.Container, f.Revision = "segy", strconv.Itoa(major)
			if minor != 0 {
				f.Revision += "." + strconv.Itoa(minor)
			}
		}
	}
}

// The spectrum is of up to this many traces, and this many samples of each.
const (
	spectrumTraces  = 250
	spectrumSamples = 1 << 14
)

const (
	// leastSamples is the shortest trace that has a spectrum to show.
	leastSamples = 16
	// bandLevel is 20 dB below the peak.
	bandLevel = 0.1
)

func measureSpectrum(file survey.TraceFile) (*Spectrum, error) {
	if file.Interval() == 0 || file.Samples() < leastSamples {
		return nil, nil
	}
	g := gather.New(gather.Axis{Interval: file.Interval(), Samples: min(file.Samples(), spectrumSamples)}, min(file.Traces(), spectrumTraces))
	for i := range g.Traces() {
		if err := file.ReadTrace(survey.Scatter(i, g.Traces(), file.Traces()), g.Trace(i)); err != nil {
			return nil, err
		}
	}
	band := dsp.UsableBand(g, bandLevel)
	if band.High == 0 {
		return nil, nil
	}
	s := &Spectrum{Peak: dsp.Dominant(g), Band: Range{band.Low, band.High}}
	s.amplitude, s.step = dsp.Spectrum(g)
	return s, nil
}

// Scan describes the geometry of the files that the options name, taken together.
func Scan(ctx context.Context, options survey.Options) (Shots, error) {
	s, err := starter.ScanOneSensor(ctx, &options, survey.Frame{FitLine: true, FitAxes: true})
	if fault.IsInput(err) {
		return Shots{Problem: err.Error()}, nil
	} else if err != nil {
		return Shots{}, err
	}
	defer s.Close()
	warning, err := starter.CheckArrivals(ctx, s)
	if warning != "" {
		s.Warnings = append(s.Warnings, warning)
	}
	return Shots{Geometry: summarise(s), Warnings: s.Warnings}, err
}

func (r *Range) add(value float64) { r[0], r[1] = min(r[0], value), max(r[1], value) }

func summarise(s *survey.Survey) *Geometry {
	g := &Geometry{Shots: len(s.Shots), Line: s.Frame.Line, CrossLine: s.CrossLine, Reciprocal: s.Reciprocal}
	for _, r := range []*Range{&g.Records, &g.TracesPerShot, &g.SourceX, &g.SourceDepth, &g.ReceiverX, &g.ReceiverDepth, &g.Offset, &g.Delay} {
		*r = Range{math.Inf(1), math.Inf(-1)}
	}
	var sources, spacings []float64
	for _, shot := range s.Shots {
		g.Records.add(float64(shot.ID))
		g.TracesPerShot.add(float64(len(shot.Receivers)))
		g.SourceX.add(shot.Source[grid.X])
		g.SourceDepth.add(shot.Source[grid.Z])
		g.Delay.add(shot.Axis.Start)
		offsets := shot.Offsets()
		for k, receiver := range shot.Receivers {
			g.ReceiverX.add(receiver[grid.X])
			g.ReceiverDepth.add(receiver[grid.Z])
			g.Offset.add(offsets[k])
		}
		sources, spacings = append(sources, shot.Source[grid.X]), append(spacings, spacing(offsets))
	}
	g.SourceSpacing, g.ReceiverSpacing = spacing(sources), dsp.Median(spacings)
	if s.Frame.ThreeD {
		g.addArea(s.Shots)
	}
	return g
}

// addArea also measures the spacings again: from shot to shot, and along the lines.
func (g *Geometry) addArea(shots []survey.Shot) {
	none := Range{math.Inf(1), math.Inf(-1)}
	g.Area = &Area{none, none, none}
	var sourceSteps, receiverSteps []float64
	step := func(p, q grid.Point) float64 { return math.Hypot(p[grid.X]-q[grid.X], p[grid.Y]-q[grid.Y]) }
	for i, shot := range shots {
		g.Area.SourceY.add(shot.Source[grid.Y])
		g.Area.LinesPerShot.add(float64(shot.Lines[len(shot.Lines)-1] + 1))
		var steps []float64
		for k, receiver := range shot.Receivers {
			g.Area.ReceiverY.add(receiver[grid.Y])
			if k > 0 && shot.Lines[k] == shot.Lines[k-1] {
				steps = append(steps, step(receiver, shot.Receivers[k-1]))
			}
		}
		receiverSteps = append(receiverSteps, dsp.Median(steps))
		if i > 0 {
			sourceSteps = append(sourceSteps, step(shot.Source, shots[i-1].Source))
		}
	}
	g.SourceSpacing, g.ReceiverSpacing = dsp.Median(sourceSteps), dsp.Median(receiverSteps)
}

// spacing is the median gap between distinct positions, which it sorts.
func spacing(positions []float64) float64 {
	slices.Sort(positions)
	var gaps []float64
	for i := 1; i < len(positions); i++ {
		if gap := positions[i] - positions[i-1]; gap > 0 {
			gaps = append(gaps, gap)
		}
	}
	return dsp.Median(gaps)
}
