package survey

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"path/filepath"
	"slices"

	"golang.org/x/sync/errgroup"

	"skipless/internal/fault"
	"skipless/internal/grid"
	"skipless/segy"
)

// Scan reads the headers of the files that the options name, relative to dir,
// and returns their shots. If cacheDir is not empty it keeps the result there,
// and uses it again while the files and options are unchanged.
func Scan(ctx context.Context, options Options, dir, cacheDir string, frame Frame) (*Survey, error) {
	options, err := options.checked()
	if err != nil {
		return nil, err
	}
	if err := frame.validate(); err != nil {
		return nil, err
	}
	paths, err := ListFiles(options.Files, dir)
	if err != nil {
		return nil, err
	}
	b := &builder{Options: options}
	if options.Geometry != "" {
		path, err := ResolvePath(dir, options.Geometry)
		if err != nil {
			return nil, err
		}
		if b.table, err = readGeometryTable(path); err != nil {
			return nil, err
		}
	}
	cache := openCache(cacheDir, b, paths, frame)
	s := cache.load()
	if s == nil {
		if s, err = b.build(ctx, paths, frame); err != nil {
			return nil, err
		}
		cache.save(s)
	}
	if err := s.markHoldout(options.Holdout); err != nil {
		return nil, err
	}
	return s, nil
}

// builder carries the traces through the steps from headers to shots.
type builder struct {
	Options
	table    *geometryTable
	files    []scannedFile
	traces   []trace
	warnings []string
	// derived records that positions were worked out from the offset headers.
	derived bool
}

type scannedFile struct {
	indexedFile
	feet     bool
	warnings []string
}

func (b *builder) warn(format string, args ...any) {
	b.warnings = append(b.warnings, fmt.Sprintf(format, args...))
}

// name names the survey's files in a message.
func (b *builder) name() string {
	return nameFiles(DisplayPath(b.files[0].Path), len(b.files))
}

func nameFiles(first string, count int) string {
	if count == 1 {
		return first
	}
	return fmt.Sprintf("%s and %d more", first, count-1)
}

// where names a trace in a message.
func (b *builder) where(t *trace) string {
	return fmt.Sprintf("trace %d of %s", t.number+1, DisplayPath(b.files[t.file].Path))
}

func (b *builder) indexedFiles() []indexedFile {
	files := make([]indexedFile, len(b.files))
	for i, file := range b.files {
		files[i] = file.indexedFile
	}
	return files
}

func (b *builder) build(ctx context.Context, paths []string, frame Frame) (*Survey, error) {
	if err := b.readHeaders(ctx, paths); err != nil {
		return nil, err
	}
	for _, step := range []func() error{b.selectTraces, b.toMetres, b.applyTable, b.completePositions, ctx.Err} {
		if err := step(); err != nil {
			return nil, err
		}
	}
	b.applyDepths()
	if err := b.checkPlausible(); err != nil {
		return nil, err
	}
	s := &Survey{Frame: frame, WaterDepth: b.waterDepth(), index: index{Files: b.indexedFiles(), Reader: b.Options.Options}}
	s.Reciprocal = b.swapIfReciprocal()
	groups := b.group(s.Reciprocal)
	if err := b.checkGroups(groups); err != nil {
		return nil, err
	}
	if err := b.project(s, groups); err != nil {
		return nil, err
	}
	if err := b.assemble(s, groups); err != nil {
		return nil, err
	}
	s.Warnings = b.warnings
	var err error
	s.index.Fingerprint, err = s.computeFingerprint()
	return s, err
}

// parallelFiles is how many files are scanned at once, to hide the latency of
// a network file system.
const parallelFiles = 8

func (b *builder) readHeaders(ctx context.Context, paths []string) error {
	fields, err := b.HeaderBytes.resolve()
	if err != nil {
		return err
	}
	b.files = make([]scannedFile, len(paths))
	traces := make([][]trace, len(paths))
	// Every file's error is kept, so that the one reported does not depend on timing.
	failures := make([]error, len(paths))
	group, stopped := errgroup.WithContext(ctx)
	group.SetLimit(parallelFiles)
	for i, path := range paths {
		if stopped.Err() != nil {
			break
		}
		group.Go(func() error {
			b.files[i], traces[i], failures[i] = scanFile(ctx, path, int32(i), b.Options.Options, fields)
			return failures[i]
		})
	}
	if group.Wait() != nil || ctx.Err() != nil {
		return cmp.Or(ctx.Err(), cmp.Or(failures...))
	}
	b.traces = traces[0]
	if len(traces) > 1 {
		b.traces = slices.Concat(traces...)
	}
	if len(b.traces) > segy.MaxTraces {
		return fault.Input("%s hold %d traces, and a survey can have %d; invert part of them", b.name(), len(b.traces), segy.MaxTraces)
	}
	// Midpoints stand in only where no trace at all has coordinates.
	if b.any(func(t *trace) bool { return !t.midpoint }) {
		for i := range b.traces {
			if t := &b.traces[i]; t.midpoint {
				t.mapCoordinates(func(_, _ float64) (float64, float64) { return 0, 0 })
			}
		}
	}
	b.mergeFileWarnings()
	return nil
}

func scanFile(ctx context.Context, path string, number int32, options segy.Options, fields *fields) (scannedFile, []trace, error) {
	file, err := openGathers(DisplayPath(path), options)
	if err != nil {
		return scannedFile{}, nil, err
	}
	defer func() { _ = file.Close() }() // It was only read.
	if file.Interval() == 0 {
		return scannedFile{}, nil, fault.Input("%s: no header gives the time between samples; set [data] interval, in seconds", DisplayPath(path))
	}
	traces, err := file.headers(ctx, fields)
	for i := range traces {
		traces[i].file, traces[i].number = number, int32(i)
	}
	return scannedFile{indexedFile{path, file.Traces(), file.Samples(), file.Interval()}, file.Feet(), file.Warnings()}, traces, err
}

// maxFileWarnings bounds the reader's warnings, which thousands of files could
// each word differently.
const maxFileWarnings = 10

func (b *builder) mergeFileWarnings() {
	var order []string
	files := map[string][]string{}
	for _, file := range b.files {
		for _, warning := range file.warnings {
			if files[warning] == nil {
				order = append(order, warning)
			}
			files[warning] = append(files[warning], filepath.Base(file.Path))
		}
	}
	for _, warning := range order[:min(len(order), maxFileWarnings)] {
		b.warn("%s: %s", nameFiles(files[warning][0], len(files[warning])), warning)
	}
	if len(order) > maxFileWarnings {
		b.warn("%d more warnings about single files are not shown; `skipless info FILE` gives them", len(order)-maxFileWarnings)
	}
}

// Trace identification codes, bytes 29-30.
const (
	codePressure = 11
	codeVertical = 12
)

// describeUnusable says what a trace is that holds no P waves to invert, and is
// empty for any other.
func describeUnusable(code int16) string {
	switch {
	case code == 2 || code == 3:
		return "dead or dummy"
	case code >= 4 && code <= 10, code >= 18 && code <= 21:
		return "auxiliary"
	case code == 13 || code == 14 || code == 16 || code == 17:
		return "horizontal-component"
	}
	return ""
}

// selectTraces drops the traces that their identification code rules out.
func (b *builder) selectTraces() error {
	counts := map[int16]int{}
	b.traces = slices.DeleteFunc(b.traces, func(t trace) bool {
		counts[t.code]++
		if b.TraceCodes != nil {
			return !slices.Contains(b.TraceCodes, int(t.code))
		}
		return describeUnusable(t.code) != ""
	})
	codes := slices.Sorted(maps.Keys(counts))
	switch {
	case len(b.traces) == 0:
		return fault.Input("%s: no trace has an identification code that is in use; they have %v, so set [data] trace_codes to those that are seismic data", b.name(), codes)
	case b.TraceCodes != nil:
		return nil
	case counts[codePressure] > 0 && counts[codeVertical] > 0:
		return fault.Input("%s: there are both hydrophone and vertical geophone traces; set [data] trace_codes = [%d] for the first or [%d] for the second",
			b.name(), codePressure, codeVertical)
	}
	for _, code := range codes {
		if kind := describeUnusable(code); kind != "" {
			b.warn("%s traces are left out: %d with identification code %d ([data] trace_codes lists the codes to use)", kind, counts[code], code)
		}
	}
	return nil
}

// waterDepth is the least water depth at a source. It is 0 unless every source
// has one that it can be floating in.
func (b *builder) waterDepth() float64 {
	const deepestSea = 11e3
	least := float64(b.traces[0].water)
	for i := range b.traces {
		t := &b.traces[i]
		if !(t.water > 0 && t.water < deepestSea) || t.source[grid.Z] < 0 {
			return 0
		}
		least = min(least, float64(t.water))
	}
	return least
}
