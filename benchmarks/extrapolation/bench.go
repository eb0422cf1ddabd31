package main

import (
	"context"
	"crypto/sha256"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strconv"
	"syscall"
	"time"

	"skipless/internal/grid"
	"skipless/internal/modelio"
	"skipless/internal/rundir/durable"
	"skipless/jobs"
)

// bench is what all runs share.
type bench struct {
	work, data, python string
	threads            int
}

// folder is a finished job's, within the work folder.
type folder struct {
	dir     string
	seconds float64 // of CPU, since the job was last resumed
}

func (f folder) path(name string) string { return filepath.Join(f.dir, name) }

// ref is how another job names a file of this one.
func (f folder) ref(name string) string { return "../" + filepath.Base(f.dir) + "/" + name }

type command func(*jobs.Session, context.Context, *jobs.Job) error

// folderOf names a job's folder after its text, so that a changed job runs anew.
func (b *bench) folderOf(name, job string) folder {
	sum := sha256.Sum256([]byte(job))
	return folder{dir: filepath.Join(b.work, fmt.Sprintf("%s-%x", name, sum[:3]))}
}

// run does a job, which names no output, unless it has been done.
func (b *bench) run(ctx context.Context, name, text string, do command) (f folder, err error) {
	f = b.folderOf(name, text)
	if kept, err := os.ReadFile(f.path("cpu-seconds")); err == nil {
		f.seconds, err = strconv.ParseFloat(string(kept), 64)
		return f, err
	}
	if err := os.MkdirAll(f.dir, 0o777); err != nil {
		return f, err
	}
	if err := durable.WriteBytes(f.path("job.toml"), []byte("output = \".\"\n"+text)); err != nil {
		return f, err
	}
	job, err := jobs.Load(f.path("job.toml"))
	if err != nil {
		return f, err
	}
	began := cpuSeconds()
	err = jobs.Run(ctx, jobs.Settings{Threads: b.threads, Log: io.Discard}, func(ctx context.Context, s *jobs.Session) error { return do(s, ctx, job) })
	if err != nil {
		return f, err
	}
	f.seconds = cpuSeconds() - began
	return f, durable.WriteBytes(f.path("cpu-seconds"), fmt.Appendf(nil, "%.1f", f.seconds))
}

// model is a velocity model in the work folder.
type model struct {
	name   string // as a job names it
	grid   grid.Grid
	values []float32
}

func section(nx, nz int, spacing float64) grid.Grid {
	return grid.Grid{Shape: [3]int{nx, 1, nz}, Spacing: [3]float64{spacing, spacing, spacing}}
}

func (b *bench) readModel(path string, g grid.Grid) (model, error) {
	values, _, err := modelio.Read(filepath.Join(b.data, path), g.Shape, modelio.Options{})
	if err != nil {
		return model{}, err
	}
	return b.writeModel(filepath.Base(path), g, values)
}

func (b *bench) writeModel(name string, g grid.Grid, values []float32) (model, error) {
	if err := os.MkdirAll(b.work, 0o777); err != nil {
		return model{}, err
	}
	return model{"../" + name, g, values}, modelio.Write(filepath.Join(b.work, name), g, values)
}

// table starts a job's [model] on the model's grid.
func (m model) table(velocity string) string {
	return fmt.Sprintf("\n[model]\nvelocity = %s\nshape = [%d, %d]\nspacing = %.1f\n", velocity, m.grid.Shape[grid.X], m.grid.Shape[grid.Z], m.grid.Spacing[grid.X])
}

func (m model) own() string { return m.table(strconv.Quote(m.name)) }

func dataTable(file string) string { return fmt.Sprintf("\n[data]\nfiles = [%q]\n", file) }

func cpuSeconds() float64 {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage) // It cannot fail for this process.
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano()).Seconds()
}
