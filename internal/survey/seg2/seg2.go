// Package seg2 reads SEG-2, the format in which engineering seismographs store
// one record a file (Pullan, 1990, Geophysics 55, 1260-1271).
//
// A file is a descriptor block, a table of pointers to the traces, and a list of
// strings. Each trace is a descriptor block, a list of strings and its samples.
// A string is a keyword and its value, such as "SAMPLE_INTERVAL 0.00025".
package seg2

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"

	"skipless/internal/fault"
	"skipless/segy"
)

const (
	fileBlockID  = 0x3a55
	traceBlockID = 0x4422
	// blockSize is the bytes of either descriptor block before its pointers or strings.
	blockSize = 32
	// maxFileStrings, in bytes, is as much as a trace's strings can take.
	maxFileStrings = 1 << 16
)

// File is an open SEG-2 file. Its methods may be called concurrently.
type File struct {
	name   string
	source io.ReaderAt
	size   int64
	order  binary.ByteOrder
	// terminator ends each string.
	terminator string
	strings    keywords
	traces     []Trace
	samples    int
	interval   float64
	warnings   []string
}

// Is reports whether the file at path starts as SEG-2 does. A file that cannot
// be read does not.
func Is(path string) bool {
	// Opening a pipe would block.
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return false
	}
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	defer func() { _ = file.Close() }() // It was only read.
	var block [blockSize]byte
	_, err = io.ReadFull(file, block[:])
	return err == nil && byteOrder(block[:]) != nil
}

// byteOrder is nil for a block that is not a file descriptor. The first two bytes
// alone could be the trace number of an SU file, so the pointer table must make sense too.
func byteOrder(block []byte) binary.ByteOrder {
	for _, order := range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
		revision, pointerBytes, traces := order.Uint16(block[2:]), order.Uint16(block[4:]), order.Uint16(block[6:])
		if order.Uint16(block) == fileBlockID && (revision == 1 || traces > 0 && int(pointerBytes) >= 4*int(traces)) {
			return order
		}
	}
	return nil
}

// Open reads the descriptors of a file. Of the options, it applies Interval and WholeTraces.
func Open(path string, options segy.Options) (*File, error) {
	source, err := os.Open(path)
	if err != nil {
		return nil, fault.Input("%w", err)
	}
	var file *File
	info, err := source.Stat()
	if err == nil {
		file, err = open(path, source, info.Size(), options)
	}
	if err != nil {
		_ = source.Close() // Nothing was written.
		return nil, err
	}
	return file, nil
}

func open(name string, source io.ReaderAt, size int64, options segy.Options) (*File, error) {
	if err := options.Validate(); err != nil {
		return nil, err
	}
	f := &File{name: name, source: source, size: size}
	pointers, err := f.readFileBlock()
	if err != nil {
		return nil, err
	}
	if err := f.readTraceBlocks(pointers, options.WholeTraces); err != nil {
		return nil, err
	}
	if err := f.settleInterval(options.Interval); err != nil {
		return nil, err
	}
	if options.Format != 0 || options.ByteOrder != "" || options.Samples != 0 {
		f.warn("format, byte_order and samples are not applied to SEG-2, which gives them for each trace")
	}
	f.warnOfUnapplied()
	return f, nil
}

// readFileBlock returns where each trace starts.
func (f *File) readFileBlock() ([]int64, error) {
	block, err := f.read(0, blockSize)
	if err != nil {
		return nil, err
	}
	f.order = byteOrder(block)
	if f.order == nil {
		return nil, f.refuse("the file is not SEG-2")
	}
	pointerBytes, count := int64(f.order.Uint16(block[4:])), int64(f.order.Uint16(block[6:]))
	if count == 0 {
		return nil, f.refuse("the SEG-2 file holds no traces; leave it out")
	}
	if pointerBytes < 4*count {
		return nil, f.damaged("it has %d traces and room for the places of %d", count, pointerBytes/4)
	}
	f.terminator = string(block[9:][:min(block[8], 2)])
	table, err := f.read(blockSize, 4*count)
	if err != nil {
		return nil, err
	}
	stringsStart := blockSize + pointerBytes
	pointers := make([]int64, count)
	for i := range pointers {
		pointers[i] = int64(f.order.Uint32(table[4*i:]))
		if pointers[i] < stringsStart {
			return nil, f.damaged("trace %d is said to start at byte %d, within the file's own header", i+1, pointers[i])
		}
	}
	raw, err := f.read(stringsStart, min(slices.Min(pointers)-stringsStart, maxFileStrings))
	if err != nil {
		return nil, err
	}
	if f.strings, err = f.parseStrings(raw); err != nil {
		return nil, f.damaged("in the file's header, %v", err)
	}
	return pointers, nil
}

func (f *File) readTraceBlocks(pointers []int64, wholeTraces bool) error {
	starts := slices.Sorted(slices.Values(pointers))
	if len(slices.Compact(slices.Clone(starts))) < len(starts) {
		return f.damaged("two traces are said to start at the same byte")
	}
	for i, start := range pointers {
		limit := f.size
		if at, _ := slices.BinarySearch(starts, start); at+1 < len(starts) {
			limit = min(limit, starts[at+1])
		}
		trace, err := f.readTraceBlock(i, start, limit)
		switch {
		case errors.Is(err, errOverrun) && limit < f.size:
			return f.damaged("trace %d runs into the next", i+1)
		case errors.Is(err, errOverrun) && (!wholeTraces || i == 0):
			return f.refuse("cut short in trace %d of %d; copy it again, or set `whole_traces` under [data] (or --whole-traces) to use the traces before that",
				i+1, len(pointers))
		case errors.Is(err, errOverrun):
			f.warn("cut short; using the first %d of its %d traces", i, len(pointers))
			return nil
		case err != nil:
			return err
		}
		f.traces, f.samples = append(f.traces, trace), max(f.samples, trace.Samples)
	}
	return nil
}

var errOverrun = errors.New("the trace does not fit")

// readTraceBlock reads trace i, which must lie between two bytes.
func (f *File) readTraceBlock(i int, start, limit int64) (Trace, error) {
	if start+blockSize > limit {
		return Trace{}, errOverrun
	}
	block, err := f.read(start, blockSize)
	if err != nil {
		return Trace{}, err
	}
	// The size of the data, in bytes 4 to 7, follows from the rest and is not needed.
	size, samples, format := int64(f.order.Uint16(block[2:])), int64(f.order.Uint32(block[8:])), Format(block[12])
	switch {
	case f.order.Uint16(block) != traceBlockID || size < blockSize:
		return Trace{}, f.damaged("there is no trace descriptor at byte %d, where trace %d should start", start, i+1)
	case format.String() == "":
		return Trace{}, f.damaged("trace %d has sample format %d, and SEG-2 has 1 to 5", i+1, int(format))
	case start+size+format.bytes(samples) > limit:
		return Trace{}, errOverrun
	case samples > segy.MaxSamples:
		return Trace{}, f.refuse("trace %d has %d samples, and the most is %d; export a shorter record", i+1, samples, segy.MaxSamples)
	}
	raw, err := f.read(start+blockSize, size-blockSize)
	if err != nil {
		return Trace{}, err
	}
	own, err := f.parseStrings(raw)
	if err != nil {
		return Trace{}, f.damaged("in trace %d, %v", i+1, err)
	}
	trace, err := f.interpret(i, own)
	if err != nil {
		return Trace{}, f.refuse("trace %d: %v; correct the string, or export the file again", i+1, err)
	}
	trace.Samples, trace.format, trace.data = int(samples), format, start+size
	if samples == 0 {
		trace.Code = codeDead
	}
	return trace, nil
}

func (f *File) settleInterval(override float64) error {
	if f.samples == 0 {
		return f.refuse("none of its traces has any samples; leave it out")
	}
	if override != 0 {
		f.interval = override
		return nil
	}
	for i, trace := range f.traces {
		f.interval = cmp.Or(f.interval, trace.interval)
		if trace.interval != 0 && trace.interval != f.interval {
			return f.refuse("trace %d is sampled at %g s and earlier ones at %g s; export traces of one interval to each file", i+1, trace.interval, f.interval)
		}
	}
	if check := (segy.Options{Interval: f.interval}); check.Validate() != nil {
		return f.refuse("SAMPLE_INTERVAL is %g, which cannot be seconds between seismic samples; set `interval` under [data] (or --interval), in seconds", f.interval)
	}
	return nil
}

// Close releases the file.
func (f *File) Close() error {
	if closer, ok := f.source.(io.Closer); ok {
		return closer.Close()
	}
	return nil
}

// Traces is the number of traces, at least 1.
func (f *File) Traces() int { return len(f.traces) }

// Trace returns what the strings say of trace i.
func (f *File) Trace(i int) Trace { return f.traces[i] }

// Samples is the length of the longest trace.
func (f *File) Samples() int { return f.samples }

// Interval is the time between samples in seconds, or 0 if no trace gives it.
func (f *File) Interval() float64 { return f.interval }

// Format is how the first trace's samples are stored.
func (f *File) Format() Format { return f.traces[0].format }

// ByteOrder is the order of the bytes in the file's numbers.
func (f *File) ByteOrder() segy.ByteOrder {
	if f.order == binary.LittleEndian {
		return segy.LittleEndian
	}
	return segy.BigEndian
}

// Warnings lists each doubt about the file once. They do not name the file.
func (f *File) Warnings() []string { return slices.Clone(f.warnings) }

func (f *File) warn(format string, args ...any) {
	f.warnings = append(f.warnings, fmt.Sprintf(format, args...))
}

func (f *File) refuse(format string, args ...any) error {
	return fault.Input("%s: %s", f.name, fmt.Sprintf(format, args...))
}

func (f *File) damaged(format string, args ...any) error {
	return f.refuse("the SEG-2 file is damaged: %s; copy it again from the seismograph", fmt.Sprintf(format, args...))
}

func (f *File) read(offset, count int64) ([]byte, error) {
	if offset+count > f.size {
		return nil, f.refuse("cut short in its header, at %d bytes; copy it again", f.size)
	}
	raw := make([]byte, count)
	n, err := f.source.ReadAt(raw, offset)
	switch {
	case n == len(raw):
		return raw, nil
	case errors.Is(err, io.EOF):
		return nil, f.refuse("the file had %d bytes when it was opened and has shrunk; is it being rewritten?", f.size)
	}
	return nil, fmt.Errorf("reading %s: %w", f.name, err)
}
