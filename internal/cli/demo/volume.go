package demo

import (
	"context"
	_ "embed"
	"io"

	"skipless/jobs"
)

var (
	//go:embed volume-simulate.toml
	simulateVolume []byte
	//go:embed volume.toml
	invertVolume []byte
)

// RunVolume is Run in 3D. Only the job files differ.
func RunVolume(ctx context.Context, session *jobs.Session, dir string, seed uint64, out io.Writer) error {
	return perform(ctx, session, dir, seed, out, jobFiles{simulate: simulateVolume, invert: invertVolume})
}
