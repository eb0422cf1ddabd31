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

// maxWaveletValues catches a file of gathers that is named as the wavelet.
const maxWaveletValues = 1 << 26

// ReadWavelet returns the traces of a wavelet file: one for the whole survey,
// or one a shot. Their axis starts at the first trace's recording delay.
func ReadWavelet(path string) (gather.Gather, error) {
	file, err := OpenTraces(path, segy.Options{}, nil)
	if err != nil {
		return gather.Gather{}, err
	}
	defer func() { _ = file.Close() }() // It was only read.
	if file.Interval() == 0 {
		return gather.Gather{}, fault.Input("%s: no header gives the wavelet's sample interval; write a copy with `skipless convert --interval`", path)
	}
	if file.Traces()*file.Samples() > maxWaveletValues {
		return gather.Gather{}, fault.Input("%s has %d traces of %d samples, too much for wavelets; name a file of one trace, or one a shot", path, file.Traces(), file.Samples())
	}
	header, err := file.ReadHeader(0)
	if err != nil {
		return gather.Gather{}, err
	}
	start := headerDelay(float64(header.Get(segy.Delay)), int16(header.Get(segy.TimeScalar)))
	g := gather.New(gather.Axis{Start: start, Interval: file.Interval(), Samples: file.Samples()}, file.Traces())
	if err := file.ReadTraces(0, g.Data); err != nil {
		return gather.Gather{}, err
	}
	if bad := slices.IndexFunc(g.Data, func(v float32) bool { return !(math.Abs(float64(v)) <= math.MaxFloat32) }); bad >= 0 {
		return gather.Gather{}, fault.Input("%s: sample %d of trace %d is %g; a wavelet must be finite", path, bad%g.Samples+1, bad/g.Samples+1, g.Data[bad])
	}
	if !slices.ContainsFunc(g.Data, func(v float32) bool { return v != 0 }) {
		return gather.Gather{}, fault.Input("%s: the wavelet is zero throughout; name another file, or set [source] estimate = true", path)
	}
	return g, nil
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
