package survey

import (
	"context"

	"skipless/segy"
)

// segyFile is a SEG-Y or SU file of gathers.
type segyFile struct{ *segy.File }

func openSEGY(path string, options segy.Options) (gatherFile, error) {
	file, err := segy.Open(path, options)
	if err != nil {
		return nil, err
	}
	return segyFile{file}, nil
}

// headersPerCancelCheck keeps the scan of a large file quick to interrupt.
const headersPerCancelCheck = 1024

func (f segyFile) headers(ctx context.Context, fields *fields) ([]trace, error) {
	traces := make([]trace, f.Traces())
	revision, _ := f.Revision()
	err := f.ScanHeaders(func(i int, header *segy.Header) error {
		traces[i] = fields.read(header, f.IsSU())
		traces[i].samples, traces[i].recording = int32(f.TraceSamples(i)), readRecording(header, revision)
		if i%headersPerCancelCheck == 0 {
			return ctx.Err()
		}
		return nil
	})
	return traces, err
}
