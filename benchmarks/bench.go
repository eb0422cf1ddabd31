package main

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"time"

	"skipless/internal/rundir/durable"
	"skipless/internal/rundir/runlock"
	"skipless/jobs"
)

// bench is what all tables share.
type bench struct {
	work, shared string // absolute paths
	threads      int
	out          io.Writer
}

// data returns the path of a file of the public data.
func (b *bench) data(name string) string { return filepath.Join(b.shared, "data", name) }

// heading starts a Markdown table.
func (b *bench) heading(cells ...string) {
	fmt.Fprintln(b.out)
	b.row(cells...)
	fmt.Fprintln(b.out, strings.Repeat("|---", len(cells))+"|")
}

func (b *bench) row(cells ...string) { fmt.Fprintln(b.out, "| "+strings.Join(cells, " | ")+" |") }

// percent formats a fraction in per cent, without the sign.
func percent(fraction float64) string { return fmt.Sprintf("%.1f", 100*fraction) }

// progress prints a line that is no part of the table.
func progress(format string, args ...any) { fmt.Fprintf(os.Stderr, format+"\n", args...) }

// folder holds one job and its output, within the work folder.
type folder struct {
	dir     string
	seconds float64 // of CPU, since the job was last resumed
}

// secondsFile holds a job's CPU time, and marks it as finished.
const secondsFile = "cpu-seconds"

func (f folder) path(name string) string { return filepath.Join(f.dir, name) }

// ref is how another job names a file of this one.
func (f folder) ref(name string) string { return "../" + filepath.Base(f.dir) + "/" + name }

func (f folder) finished() bool { return exists(f.path(secondsFile)) }

// discard removes the job's results, so that it runs anew.
func (f folder) discard() error {
	if runlock.Held(f.dir) {
		return fmt.Errorf("%s is still running", f.dir)
	}
	return os.RemoveAll(f.dir)
}

// folderOf names a job's folder after its text, so that a changed job runs anew.
func (b *bench) folderOf(name, job string) folder {
	sum := sha256.Sum256([]byte(job))
	return folder{dir: filepath.Join(b.work, fmt.Sprintf("%s-%x", name, sum[:3]))}
}

// command is a method of jobs.Session, such as (*jobs.Session).Invert.
type command func(*jobs.Session, context.Context, *jobs.Job) error

// run does a job in this process, unless it has been done. The job's text names
// no output. If another process is doing the same job, run waits for it, so that
// several can share a work folder.
func (b *bench) run(ctx context.Context, name, text string, do command) (f folder, err error) {
	f = b.folderOf(name, text)
	for runlock.Held(f.dir) && ctx.Err() == nil {
		time.Sleep(time.Second)
	}
	if kept, err := os.ReadFile(f.path(secondsFile)); err == nil {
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
	return f, durable.WriteBytes(f.path(secondsFile), fmt.Appendf(nil, "%.1f", f.seconds))
}

// readLog returns the events of a job's log. Event is a struct with the fields
// that the caller wants.
func readLog[Event any](f folder) ([]Event, error) {
	text, err := os.ReadFile(f.path("log.jsonl"))
	return parseLog[Event](text), err
}

// parseLog passes over a launcher's own lines, and any that a kill cut short.
func parseLog[Event any](text []byte) (events []Event) {
	for line := range bytes.Lines(text) {
		var event Event
		if json.Unmarshal(line, &event) == nil {
			events = append(events, event)
		}
	}
	return events
}

// cpuSeconds is the CPU time that this process has used so far.
func cpuSeconds() float64 {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage) // It cannot fail for this process.
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano()).Seconds()
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

// commaList splits a flag's value. An empty one has no parts.
func commaList(value string) []string {
	return strings.FieldsFunc(value, func(r rune) bool { return r == ',' || r == ' ' })
}
