package segy

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"

	"skipless/internal/fault"
)

// File is an open SEG-Y or SU file. Its methods may be called concurrently.
type File struct {
	name     string
	source   io.ReaderAt
	size     int64
	head     *fileHeader // nil for SU
	layout   layout
	interval float64
	warnings []string
}

// Open opens a SEG-Y or SU file, whatever its name.
func Open(path string, options Options) (*File, error) {
	// Opening a pipe would block, so the kind of file is checked first.
	info, err := os.Stat(path)
	if err != nil {
		return nil, unreadable(path, err)
	}
	if info.IsDir() {
		return nil, fault.Input("%s is a folder; name the SEG-Y or SU files in it", path)
	}
	if !info.Mode().IsRegular() {
		return nil, fault.Input("%s is a pipe or a device; save the data to a file first", path)
	}
	source, err := os.Open(path)
	if err != nil {
		return nil, unreadable(path, err)
	}
	file, err := open(path, source, info.Size(), options)
	if err != nil {
		_ = source.Close() // Nothing was written.
		return nil, err
	}
	return file, nil
}

func unreadable(path string, err error) error {
	if pathError, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathError.Err
	}
	return fault.Input("%s: %w", path, err)
}

// Close releases the file.
func (f *File) Close() error {
	if closer, ok := f.source.(io.Closer); ok {
		return closer.Close()
	}
	return nil
}

// Traces is the number of traces, at least 1.
func (f *File) Traces() int { return f.layout.traces }

// Samples is the length of the longest trace.
func (f *File) Samples() int { return f.layout.samples }

// TraceSamples is the stored length of trace i.
func (f *File) TraceSamples(i int) int { return f.layout.place(i).samples }

// Interval is the time between samples in seconds, or 0 if no header gives it.
func (f *File) Interval() float64 { return f.interval }

// Format is how the samples are stored, which may not be what the header says.
func (f *File) Format() Format { return f.layout.format }

// ByteOrder is the order of the bytes in the file's numbers.
func (f *File) ByteOrder() ByteOrder { return f.layout.order }

// IsSU reports whether the file is SU: traces with no file header.
func (f *File) IsSU() bool { return f.head == nil }

// Revision is the revision of SEG-Y that the file claims; 0, 0 for SU.
func (f *File) Revision() (major, minor int) {
	if f.IsSU() {
		return 0, 0
	}
	return f.head.revision()
}

// Feet reports whether the binary header says that lengths are in feet.
func (f *File) Feet() bool { return !f.IsSU() && f.head.uint16(atUnits) == 2 }

// Text is the text header as lines of ASCII; "" for SU.
func (f *File) Text() string {
	if f.IsSU() {
		return ""
	}
	return decodeText(f.head.raw[:textSize])
}

// Warnings lists each doubt about the file once, with how it was settled. They
// do not name the file, so that those of many files can be merged.
func (f *File) Warnings() []string { return slices.Clone(f.warnings) }

func (f *File) warn(format string, args ...any) {
	f.warnings = append(f.warnings, fmt.Sprintf(format, args...))
}

// refuse returns an input error that names the file.
func (f *File) refuse(format string, args ...any) error {
	return fault.Input("%s: %s", f.name, fmt.Sprintf(format, args...))
}

func (f *File) readAt(dst []byte, offset int64) error {
	n, err := f.source.ReadAt(dst, offset)
	if n == len(dst) {
		return nil
	}
	if errors.Is(err, io.EOF) {
		return f.refuse("the file had %d bytes when it was opened and has shrunk; is it being rewritten?", f.size)
	}
	return fmt.Errorf("reading %s: %w", f.name, err)
}
