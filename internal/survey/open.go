package survey

import (
	"context"

	"skipless/internal/textfile"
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
var gatherExtensions = []string{".sgy", ".segy", ".seg", ".su"}

// openGathers opens a file in the format that its contents show.
func openGathers(path string, options segy.Options) (gatherFile, error) {
	return openSEGY(path, options)
}

// readPositionTable reads the file that [data] geometry names, in the format that
// its contents show. The table's columns are among those given.
func readPositionTable(path string, columns []textfile.Column) (*textfile.Table, error) {
	return textfile.ReadTable(path, columns, nil)
}
