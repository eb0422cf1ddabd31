package survey

import (
	"context"
	"math"
	"slices"
	"strings"

	"skipless/internal/fault"
	"skipless/internal/grid"
	"skipless/internal/survey/seg2"
	"skipless/segy"
)

// seg2Gathers is a SEG-2 file that is part of a survey.
type seg2Gathers struct{ *seg2.File }

func openSEG2(path string, options segy.Options) (gatherFile, error) {
	file, err := seg2.Open(path, options)
	if err != nil {
		return nil, err
	}
	return seg2Gathers{file}, nil
}

// headers leaves each DELAY as it is written, for settleDelaySigns.
func (f seg2Gathers) headers(context.Context, *fields) ([]trace, error) {
	point := func(s seg2.Station) grid.Point { return grid.Point{s.Location[0], s.Location[1], -s.Location[2]} }
	traces := make([]trace, f.Traces())
	for i := range traces {
		t := f.Trace(i)
		traces[i] = trace{
			source: point(t.Source), receiver: point(t.Receiver), delay: 1000 * t.Delay,
			record: int32(t.Record), channel: int32(t.Channel), samples: int32(t.Samples), code: int16(t.Code),
			sourceStation: float32(t.Source.Number), receiverStation: float32(t.Receiver.Number),
			noSourceLocation: t.Source.Given == 0, noReceiverLocation: t.Receiver.Given == 0,
		}
	}
	return traces, nil
}

// checkLocationsGiven refuses a SEG-2 trace that neither its strings nor a table places.
func checkLocationsGiven(l *traceList) error {
	for _, e := range bothEnds {
		unplaced := l.first(func(t *trace) bool {
			return e == sourceEnd && t.noSourceLocation || e == receiverEnd && t.noReceiverLocation
		})
		if unplaced != nil && !l.table.has(e.key("x")) && !l.table.has("offset") {
			return fault.Input("%s has no %s_LOCATION of one to three numbers; give the positions in a table with [data] %s",
				l.where(unplaced), strings.ToUpper(string(e)), e.key("positions"))
		}
	}
	return nil
}

// settleDelaySigns reads the positive delays of SEG-2 files as starting before
// or after the shot. The files of one seismograph vote, so that a record with a
// bad trigger cannot be read otherwise than the rest.
func settleDelaySigns(l *traceList) error {
	if l.Delay != nil {
		return nil
	}
	delayed := make([]bool, len(l.files))
	for i := range l.traces {
		delayed[l.traces[i].file] = delayed[l.traces[i].file] || l.traces[i].delay > 0
	}
	var instruments []string
	files, timings := map[string][]int{}, map[string][]seg2.Timing{}
	for i, file := range l.files {
		if !delayed[i] || !seg2.Is(file.Path) {
			continue
		}
		instrument, timing, err := readTiming(DisplayPath(file.Path), l.Options.Options)
		if err != nil {
			return err
		}
		if files[instrument] == nil {
			instruments = append(instruments, instrument)
		}
		files[instrument], timings[instrument] = append(files[instrument], i), append(timings[instrument], timing)
	}
	preTrigger := make([]bool, len(l.files))
	for _, instrument := range instruments {
		chosen, members := seg2.Vote(timings[instrument]), files[instrument]
		l.warn("%s: %s", nameFiles(DisplayPath(l.files[members[0]].Path), len(members)), chosen)
		for _, i := range members {
			preTrigger[i] = chosen.PreTrigger
		}
	}
	for i := range l.traces {
		if t := &l.traces[i]; preTrigger[t.file] {
			t.delay = -math.Abs(t.delay)
		}
	}
	return nil
}

func readTiming(path string, options segy.Options) (instrument string, timing seg2.Timing, err error) {
	file, err := seg2.Open(path, options)
	if err != nil {
		return "", timing, err
	}
	defer func() { _ = file.Close() }() // It was only read.
	timing, err = file.Timing()
	return file.Instrument(), timing, err
}

// SEG2File is a SEG-2 file with the SEG-Y headers that its strings make. Their
// lengths are in metres.
type SEG2File struct {
	*seg2.File
	timing seg2.Timing
	delay  *float64
	// unit is the metres in a unit of the strings' locations.
	unit                    float64
	coordinates, elevations scalarChooser
}

func openSEG2Traces(path string, options segy.Options, delay *float64) (TraceFile, error) {
	file, err := seg2.Open(path, options)
	if err != nil {
		return nil, err
	}
	f := &SEG2File{File: file, delay: delay, unit: 1}
	if file.Feet() {
		f.unit = foot
	}
	for i := range file.Traces() {
		for _, station := range []seg2.Station{file.Trace(i).Source, file.Trace(i).Receiver} {
			f.coordinates.add(f.unit * station.Location[0])
			f.coordinates.add(f.unit * station.Location[1])
			f.elevations.add(f.unit * station.Location[2])
		}
	}
	if delay != nil {
		return f, nil
	}
	if f.timing, err = file.Timing(); err != nil {
		_ = file.Close() // It was only read.
		return nil, err
	}
	return f, nil
}

// Warnings lists each doubt about the file, and how its delay was read.
func (f *SEG2File) Warnings() []string {
	if f.timing.Delay == 0 {
		return f.File.Warnings()
	}
	return slices.Concat(f.File.Warnings(), []string{f.timing.String()})
}

// ReadHeader returns the header of trace i.
func (f *SEG2File) ReadHeader(i int) (segy.Header, error) {
	t := f.Trace(i)
	from, to := t.Source.Location, t.Receiver.Location
	var h segy.Header
	h.Set(segy.LineSequence, i+1)
	h.Set(segy.FileSequence, i+1)
	h.Set(segy.Record, t.Record)
	h.Set(segy.Channel, t.Channel)
	h.Set(segy.TraceKind, t.Code)
	h.Set(segy.Offset, int(math.Round(f.unit*math.Copysign(math.Hypot(to[0]-from[0], to[1]-from[1]), to[0]-from[0]))))
	h.Set(segy.CoordinateUnits, 1)
	h.Set(segy.CoordinateScalar, f.coordinates.scalar())
	h.Set(segy.SourceX, f.coordinates.store(f.unit*from[0]))
	h.Set(segy.SourceY, f.coordinates.store(f.unit*from[1]))
	h.Set(segy.ReceiverX, f.coordinates.store(f.unit*to[0]))
	h.Set(segy.ReceiverY, f.coordinates.store(f.unit*to[1]))
	h.Set(segy.ElevationScalar, f.elevations.scalar())
	h.Set(segy.SourceElevation, f.elevations.store(f.unit*from[2]))
	h.Set(segy.ReceiverElevation, f.elevations.store(f.unit*to[2]))
	start := f.timing.Start(t)
	if f.delay != nil {
		start = *f.delay
	}
	setDelay(&h, start)
	return h, nil
}

// ScanHeaders calls visit with every trace's header in order, until it returns an error.
func (f *SEG2File) ScanHeaders(visit func(i int, header *segy.Header) error) error {
	for i := range f.Traces() {
		header, err := f.ReadHeader(i)
		if err == nil {
			err = visit(i, &header)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// ScanTraces calls visit with every trace in order, padded to the longest, until it returns an error.
func (f *SEG2File) ScanTraces(visit func(i int, header *segy.Header, samples []float32) error) error {
	samples := make([]float32, f.Samples())
	return f.ScanHeaders(func(i int, header *segy.Header) error {
		if err := f.ReadTrace(i, samples); err != nil {
			return err
		}
		return visit(i, header, samples)
	})
}
