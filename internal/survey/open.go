package survey

import (
	"context"
	"path/filepath"
	"slices"
	"strings"

	"skipless/internal/survey/seg2"
	"skipless/segy"
)

// gatherFile is an open file of recorded traces, in any format. Its methods may
// be called from several goroutines.
type gatherFile interface {
	// Traces is the number of traces, and Samples the length of the longest.
	Traces() int
	Samples() int
	// Interval is the time between samples in seconds, or 0 if no header gives it.
	Interval() float64
	// Feet reports whether the file says that its lengths are in feet.
	Feet() bool
	// Warnings lists what is doubtful about the file, without naming it.
	Warnings() []string
	// headers returns what each trace's header says, in the order of the file.
	// The caller numbers the traces. Only SEG-Y and SU need the fields.
	headers(ctx context.Context, fields *fields) ([]trace, error)
	// ReadTrace fills dst with the start of trace i, and with zeros past its end.
	ReadTrace(i int, dst []float32) error
	// ReadTraces fills dst with consecutive traces, each padded to Samples.
	ReadTraces(first int, dst []float32) error
	Close() error
}

// gatherExtensions are the endings of the files that are taken from a folder.
var gatherExtensions = []string{".sgy", ".segy", ".seg", ".su", ".seg2", ".sg2", ".segd", ".sgd"}

// holdsGathers reports whether a file in a folder is one of gathers. Seismographs
// name SEG-2 files .dat or by a number, as they do much else, so there the contents decide.
func holdsGathers(path string) bool {
	return slices.Contains(gatherExtensions, strings.ToLower(filepath.Ext(path))) || seg2.Is(path)
}

// openGathers opens a file in the format that its contents show.
func openGathers(path string, options segy.Options) (gatherFile, error) {
	if seg2.Is(path) {
		return openSEG2(path, options)
	}
	return openSEGY(path, options)
}

// TraceFile is one file of traces with SEG-Y's headers, for the commands that
// take a file as it is and not as part of a survey. It is a [*segy.File] or a [*SEG2File].
type TraceFile interface {
	Traces() int
	Samples() int
	Interval() float64
	ByteOrder() segy.ByteOrder
	Text() string
	Warnings() []string
	ReadHeader(i int) (segy.Header, error)
	ScanHeaders(visit func(i int, header *segy.Header) error) error
	ReadTrace(i int, dst []float32) error
	ReadTraces(first int, dst []float32) error
	ScanTraces(visit func(i int, header *segy.Header, samples []float32) error) error
	Close() error
}

// OpenTraces opens a SEG-Y, SU or SEG-2 file, whatever its name. Delay is the
// key of [data], and may be nil; only SEG-2 needs it to make its headers.
func OpenTraces(path string, options segy.Options, delay *float64) (TraceFile, error) {
	if seg2.Is(path) {
		return openSEG2Traces(path, options, delay)
	}
	file, err := segy.Open(path, options)
	if err != nil {
		return nil, err
	}
	return file, nil
}
