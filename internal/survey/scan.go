package survey

import (
	"cmp"
	"context"
	"fmt"
	"path/filepath"
	"slices"

	"golang.org/x/sync/errgroup"

	"skipless/internal/fault"
	"skipless/internal/machine"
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
	b := &builder{Options: options, room: &traceRoom{memory: machine.Memory(1)}}
	if err := b.readPositionFiles(dir); err != nil {
		return nil, err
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
	room      *traceRoom
	table     *geometryTable
	positions positionFiles
	files     []scannedFile
	traces    []trace
	warnings  []string
	sensor    Sensor
	// derived records that positions were worked out from the offset headers.
	derived bool
	// floatsPossible records that the coordinates look like floats read as integers.
	floatsPossible bool
	// heightsExplained records that a warning has told why one end is far above the other.
	heightsExplained bool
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

// station names the source or receiver of a trace in a message.
func (b *builder) station(e end, t *trace) string {
	if e == sourceEnd {
		return fmt.Sprintf("the source of record %d (%s)", t.record, b.where(t))
	}
	return fmt.Sprintf("the receiver of record %d, channel %d (%s)", t.record, t.channel, b.where(t))
}

// andMore ends a sentence about one station or trace that holds for others too.
func andMore[Name ~string](others int, what Name) string {
	if others == 0 {
		return ""
	}
	return fmt.Sprintf(", as with %d more of the %ss", others, what)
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
	for _, step := range []func() error{
		b.selectTraces, b.settleDelaySigns, b.placeByPositionFiles, b.checkLocationsGiven,
		b.toMetres, b.doubtRecording, b.applyTable, b.checkFinite, b.shareSources, b.dropUnplaced, b.completePositions, ctx.Err,
		b.standOnProfile, b.settleDepths, b.checkPlausible, b.checkTypedSources,
	} {
		if err := step(); err != nil {
			return nil, err
		}
	}
	s := &Survey{Frame: frame, Sensor: b.sensor, WaterDepth: b.waterDepth(), index: index{Files: b.indexedFiles(), Reader: b.Options.Options}}
	s.Reciprocal = b.swapIfReciprocal()
	groups, recordsAreShots := b.group(s.Reciprocal)
	if err := b.checkGroups(groups); err != nil {
		return nil, err
	}
	if err := b.project(s, groups); err != nil {
		return nil, err
	}
	if err := b.assemble(s, groups, recordsAreShots); err != nil {
		return nil, err
	}
	if err := s.checkShotsFit(b.room.memory); err != nil {
		return nil, err
	}
	if err := b.correctTimes(s); err != nil {
		return nil, err
	}
	if err := b.stackRepeats(s); err != nil {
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
			b.files[i], traces[i], failures[i] = b.scanFile(ctx, path, int32(i), fields)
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

func (b *builder) scanFile(ctx context.Context, path string, number int32, fields *fields) (scannedFile, []trace, error) {
	file, err := openGathers(DisplayPath(path), b.Options.Options)
	if err != nil {
		return scannedFile{}, nil, err
	}
	defer func() { _ = file.Close() }() // It was only read.
	if file.Interval() == 0 {
		return scannedFile{}, nil, fault.Input("%s: no header gives the time between samples; set [data] interval, in seconds", DisplayPath(path))
	}
	if err := b.room.take(DisplayPath(path), file.Traces()); err != nil {
		return scannedFile{}, nil, err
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
