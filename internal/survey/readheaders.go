package survey

import (
	"cmp"
	"context"
	"path/filepath"
	"slices"

	"golang.org/x/sync/errgroup"

	"skipless/internal/fault"
)

// headerReader fills a list with the traces of its files.
type headerReader struct {
	*traceList
	room *traceRoom
}

// parallelFiles is how many files are scanned at once, to hide the latency of
// a network file system.
const parallelFiles = 8

func (r *headerReader) readHeaders(ctx context.Context, paths []string) error {
	fields, err := r.HeaderBytes.resolve()
	if err != nil {
		return err
	}
	r.files = make([]scannedFile, len(paths))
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
			r.files[i], traces[i], failures[i] = r.scanFile(ctx, path, int32(i), fields)
			return failures[i]
		})
	}
	if group.Wait() != nil || ctx.Err() != nil {
		return cmp.Or(ctx.Err(), cmp.Or(failures...))
	}
	r.traces = traces[0]
	if len(traces) > 1 {
		r.traces = slices.Concat(traces...)
	}
	// Midpoints stand in only where no trace at all has coordinates.
	if r.any(func(t *trace) bool { return !t.midpoint }) {
		for i := range r.traces {
			if t := &r.traces[i]; t.midpoint {
				t.mapCoordinates(func(_, _ float64) (float64, float64) { return 0, 0 })
			}
		}
	}
	r.mergeFileWarnings()
	return nil
}

func (r *headerReader) scanFile(ctx context.Context, path string, number int32, fields *fields) (scannedFile, []trace, error) {
	file, err := openGathers(DisplayPath(path), r.Options.Options)
	if err != nil {
		return scannedFile{}, nil, err
	}
	defer func() { _ = file.Close() }() // It was only read.
	if file.Interval() == 0 {
		return scannedFile{}, nil, fault.Input("%s: no header gives the time between samples; set [data] interval, in seconds", DisplayPath(path))
	}
	if err := r.room.take(DisplayPath(path), file.Traces()); err != nil {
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

func (r *headerReader) mergeFileWarnings() {
	var order []string
	files := map[string][]string{}
	for _, file := range r.files {
		for _, warning := range file.warnings {
			if files[warning] == nil {
				order = append(order, warning)
			}
			files[warning] = append(files[warning], filepath.Base(file.Path))
		}
	}
	for _, warning := range order[:min(len(order), maxFileWarnings)] {
		r.warn("%s: %s", nameFiles(files[warning][0], len(files[warning])), warning)
	}
	if len(order) > maxFileWarnings {
		r.warn("%d more warnings about single files are not shown; `skipless info FILE` gives them", len(order)-maxFileWarnings)
	}
}
