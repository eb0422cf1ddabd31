package jobs

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"syscall"

	"skipless/internal/fault"
	"skipless/internal/report"
	"skipless/internal/report/record"
	"skipless/internal/rundir/checkpoint"
	"skipless/internal/rundir/durable"
	"skipless/internal/rundir/runlock"
	"skipless/internal/rundir/runlog"
	"skipless/internal/survey"
)

// The files in an output folder.
const (
	velocityName     = "velocity.f32"
	velocitySEGYName = "velocity.sgy"
	latestName       = "latest.f32"
	waveletsName     = "wavelets.sgy"
	syntheticName    = "synthetic.sgy"
	gradientName     = "gradient.f32"
	resolvedName     = "resolved.toml"
)

func stageModelName(stage int) string { return fmt.Sprintf("stage-%02d.f32", stage) }

func (p *plan) output() string { return p.file.Resolve(p.file.Output) }

func (p *plan) outputFile(name string) string { return filepath.Join(p.output(), name) }

// inversionFiles returns the paths of the checkpoints and results that an
// inversion has left in dir.
func inversionFiles(dir string) []string {
	paths := checkpoint.Files(dir)
	slices.Reverse(paths)
	return append(paths, filesLike(dir, "stage-[0-9]*.f32", velocityName, velocitySEGYName, latestName, waveletsName)...)
}

// recordFiles returns the paths of the files that describe a run in dir. Without
// results beside them, they are not worth keeping from the next run.
func recordFiles(dir string) []string {
	return filesLike(dir, runlog.FileName, resolvedName, report.FileName, "stage-[0-9]*-skips.csv", "run"+record.Extension, "stage-[0-9]*"+record.Extension)
}

// filesLike matches names alone, since the folder's may hold any character.
func filesLike(dir string, patterns ...string) (paths []string) {
	entries, _ := os.ReadDir(dir) // A folder that is not there holds nothing.
	for _, entry := range entries {
		if slices.ContainsFunc(patterns, func(pattern string) bool {
			matches, _ := filepath.Match(pattern, entry.Name())
			return matches
		}) {
			paths = append(paths, filepath.Join(dir, entry.Name()))
		}
	}
	return paths
}

// checkOverwrites refuses a job that would write over one of its own inputs.
func (p *plan) checkOverwrites() error {
	var outputs []string
	switch p.purpose {
	case modelling:
		outputs = []string{p.outputFile(syntheticName)}
	case differentiating:
		outputs = []string{p.outputFile(gradientName)}
	case inverting:
		outputs = inversionFiles(p.output())
	}
	f := p.file
	var inputs []string
	if !p.fromLayout {
		inputs, _ = survey.ListFiles(f.Data.Files, f.Dir()) // A bad pattern has been reported.
	}
	for _, name := range []string{f.Model.Velocity.File, f.Model.Truth, f.Model.Mask, f.Source.File} {
		if name != "" {
			inputs = append(inputs, f.Resolve(name))
		}
	}
	for _, input := range inputs {
		if slices.ContainsFunc(outputs, func(output string) bool { return sameFile(input, output) }) {
			return fault.Input("%s: %s is an input, and this run would write over it; choose another output folder", f.Path, survey.DisplayPath(input))
		}
	}
	return nil
}

func sameFile(a, b string) bool {
	first, errA := os.Stat(a)
	second, errB := os.Stat(b)
	return errA == nil && errB == nil && os.SameFile(first, second)
}

// claimOutput makes the folder and keeps other runs out of it. Rank 0 calls it.
func (s *Session) claimOutput(ctx context.Context, dir string) (err error) {
	s.closeOutput()
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return fault.Input("cannot make the output folder: %w; set output to a folder that you can write to", err)
	}
	s.unlock, err = runlock.Hold(ctx, dir, func(lost error) { s.comm.Abort(ExitFailure, lost.Error()) })
	if errors.Is(err, fs.ErrPermission) || errors.Is(err, syscall.EROFS) {
		return fault.Input("the output folder %s is read-only; change its permissions, or set output to a folder that you can write to", dir)
	}
	return err
}

func (s *Session) closeOutput() {
	if s.unlock != nil {
		s.log.Close()
		s.unlock()
		s.unlock = nil
	}
}

// setAside moves an earlier inversion's files into a new folder within dir.
func (s *Session) setAside(dir string) error {
	paths := inversionFiles(dir)
	if len(paths) == 0 {
		return nil
	}
	var aside string
	for n := 1; ; n++ {
		aside = filepath.Join(dir, fmt.Sprintf("previous-%d", n))
		if err := os.Mkdir(aside, 0o777); err == nil {
			break
		} else if !errors.Is(err, fs.ErrExist) {
			return err
		}
	}
	for _, path := range append(paths, recordFiles(dir)...) {
		if err := durable.Rename(path, filepath.Join(aside, filepath.Base(path))); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	s.log.Info("fresh").Str("folder", aside).Msgf("starting over; the earlier results are in %s", aside)
	return nil
}

// writeResolved records the job with every default filled in. Other commands
// leave an inversion's record alone.
func (p *plan) writeResolved() error {
	path := p.outputFile(resolvedName)
	if p.purpose != inverting && len(checkpoint.Files(p.output())) > 0 || sameFile(path, p.file.Path) {
		return nil
	}
	text, err := p.file.MovedTo(path).Marshal()
	if err != nil {
		return err
	}
	return durable.WriteBytes(path, append([]byte("# The job as it was run, with every default filled in.\n"), text...))
}
