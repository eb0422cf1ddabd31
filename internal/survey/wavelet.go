package survey

import (
	"fmt"
	"io"
	"math"
	"slices"

	"skipless/internal/fault"
	"skipless/internal/gather"
	"skipless/internal/rundir/durable"
	"skipless/segy"
)

const (
	// maxWaveletValues catches a file of gathers that is named as the wavelet.
	maxWaveletValues = 1 << 26
	// valuesPerWavelet is the room that a trace's delay and record take beside its samples.
	valuesPerWavelet = 16
)

// Wavelets is the contents of a wavelet file: one for the whole survey, or one a shot.
type Wavelets struct {
	// Gather's axis starts at the earliest recording delay.
	gather.Gather
	// Warnings lists what is doubtful about the file.
	Warnings []string

	path    string
	records []int
}

// ReadWavelet returns the traces of a wavelet file, in its own order.
func ReadWavelet(path string) (gather.Gather, error) {
	w, err := OpenWavelets(path)
	return w.Gather, err
}

// OpenWavelets reads a wavelet file.
func OpenWavelets(path string) (Wavelets, error) {
	file, err := OpenTraces(path, segy.Options{}, nil)
	if err != nil {
		return Wavelets{}, err
	}
	defer func() { _ = file.Close() }() // It was only read.
	if file.Interval() == 0 {
		return Wavelets{}, fault.Input("%s: no header gives the wavelet's sample interval; write a copy with `skipless convert --interval`", path)
	}
	if file.Traces()*(file.Samples()+valuesPerWavelet) > maxWaveletValues {
		return Wavelets{}, fault.Input("%s has %d traces of %d samples, too much for wavelets; name a file of one trace, or one a shot", path, file.Traces(), file.Samples())
	}
	w := Wavelets{path: path}
	for _, warning := range file.Warnings() {
		w.Warnings = append(w.Warnings, path+": "+warning)
	}
	var delays []float64
	err = file.ScanHeaders(func(_ int, header *segy.Header) error {
		delays = append(delays, headerDelay(float64(header.Get(segy.Delay)), int16(header.Get(segy.TimeScalar))))
		w.records = append(w.records, header.Get(segy.Record))
		return nil
	})
	if err == nil {
		err = w.readAligned(file, delays)
	}
	if err != nil {
		return Wavelets{}, err
	}
	if bad := slices.IndexFunc(w.Data, func(v float32) bool { return !(math.Abs(float64(v)) <= math.MaxFloat32) }); bad >= 0 {
		return Wavelets{}, fault.Input("%s: sample %d of trace %d is %g; a wavelet must be finite", path, bad%w.Samples+1, bad/w.Samples+1, w.Data[bad])
	}
	if isSilent(w.Data) {
		return Wavelets{}, fault.Input("%s: the wavelet is zero throughout; name another file, or set [source] estimate = true", path)
	}
	return w, nil
}

func isSilent(samples []float32) bool {
	return !slices.ContainsFunc(samples, func(v float32) bool { return v != 0 })
}

// readAligned puts each trace at its own delay, on an axis that holds them all.
func (w *Wavelets) readAligned(file TraceFile, delays []float64) error {
	axis := gather.Axis{Start: slices.Min(delays), Interval: file.Interval(), Samples: file.Samples()}
	lateness := func(delay float64) float64 { return math.Round((delay-axis.Start)/axis.Interval*1000) / 1000 }
	latest := lateness(slices.Max(delays))
	if latest > maxLateness*float64(axis.Samples) {
		return fault.Input("%s: the recording delays of the wavelets run from %g to %g s, which is many times their length; correct bytes 109-110",
			w.path, axis.Start, slices.Max(delays))
	}
	axis.Samples += int(math.Ceil(latest))
	w.Gather = gather.New(axis, len(delays))
	for i, delay := range delays {
		if err := file.ReadTrace(i, w.Trace(i)); err != nil {
			return err
		}
		if late := lateness(delay); late != 0 {
			delayTrace(w.Trace(i), late)
		}
	}
	return nil
}

// ForShots returns the one wavelet, or a wavelet for each shot in their order. They
// go by record number where those name the shots, and otherwise as the file has them.
func (w Wavelets) ForShots(shots []Shot) (ordered gather.Gather, warnings []string, err error) {
	if w.Traces() == 1 {
		return w.Gather, w.Warnings, nil
	}
	byRecord, counted := map[int]int{}, true
	for i, record := range w.records {
		byRecord[record], counted = i, counted && record == i+1
	}
	named := len(byRecord) == w.Traces() && !slices.ContainsFunc(shots, func(shot Shot) bool { _, found := byRecord[shot.ID]; return !found })
	ordered, warnings = w.Gather, slices.Clone(w.Warnings)
	switch {
	case named:
		ordered = gather.New(w.Axis, len(shots))
		for i, shot := range shots {
			copy(ordered.Trace(i), w.Trace(byRecord[shot.ID]))
		}
	case w.Traces() != len(shots):
		return gather.Gather{}, nil, fault.Input("%s holds %d wavelets, and the survey has %d shots; give one wavelet, or one a shot with its record number",
			w.path, w.Traces(), len(shots))
	case !counted && len(byRecord) > 1:
		warnings = append(warnings, fmt.Sprintf("the record numbers of %s are not those of the shots, so its wavelets are taken in order: the first is for shot %d", w.path, shots[0].ID))
	}
	for i, shot := range shots {
		if !shot.Holdout && isSilent(ordered.Trace(i)) {
			return ordered, append(warnings, fmt.Sprintf("the wavelet of shot %d in %s is zero throughout, so that shot sends out nothing", shot.ID, w.path)), nil
		}
	}
	return ordered, warnings, nil
}

// WriteWavelets writes each trace of g as SEG-Y, with its shot's ID as the
// record number. With no ids, the records count from 1.
func WriteWavelets(path string, g gather.Gather, ids []int) error {
	if ids != nil && len(ids) != g.Traces() {
		return fmt.Errorf("%s: %d wavelets for %d shots", path, g.Traces(), len(ids))
	}
	return durable.Write(path, func(stream io.Writer) error {
		writer, err := segy.NewWriter(stream, segy.WriterOptions{
			Samples: g.Samples, Interval: g.Interval, TracesPerEnsemble: 1,
			Text: "Source wavelets written by Skipless. Shot number in bytes 9-12.\nTime of the first sample in 109-110, with its scalar in 215-216.",
		})
		for i := 0; err == nil && i < g.Traces(); i++ {
			var header segy.Header
			header.Set(segy.LineSequence, i+1)
			header.Set(segy.FileSequence, i+1)
			header.Set(segy.Record, i+1)
			if ids != nil {
				header.Set(segy.Record, ids[i])
			}
			header.Set(segy.Channel, 1)
			header.Set(segy.TraceKind, 1)
			setDelay(&header, g.Start)
			err = writer.Write(&header, g.Trace(i))
		}
		return err
	})
}
