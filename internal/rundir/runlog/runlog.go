// Package runlog writes a run's events: as JSON lines to log.jsonl and to a
// standard error that is not a terminal, and to a terminal as readable lines
// over a progress bar. docs/outputs.md lists the events.
package runlog

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"sync"
	"time"

	"github.com/rs/zerolog"
	"golang.org/x/term"

	"skipless/internal/rundir/durable"
)

// FileName is the log's name in an output folder.
const FileName = "log.jsonl"

// Version numbers the format of the events. Each "start" event carries it.
const Version = 1

// LeftOutWarning begins the warning that counts the latest "left_out" events.
const LeftOutWarning = "traces left out: "

// Log is safe for concurrent use.
type Log struct {
	logger zerolog.Logger

	mu       sync.Mutex
	stderr   io.Writer
	terminal *terminal // nil unless stderr is one
	file     *os.File
	early    []byte   // events from before there was a file
	held     []*batch // oldest first
}

// New returns the log of rank 0, which speaks for all. Its events carry the
// batch job's id, if there is one.
func New(stderr io.Writer, jobID string) *Log {
	l := &Log{stderr: stderr}
	if file, ok := stderr.(*os.File); ok && term.IsTerminal(int(file.Fd())) {
		l.terminal = &terminal{out: file}
	}
	context := zerolog.New(l).With()
	if jobID != "" {
		context = context.Str("job_id", jobID)
	}
	l.logger = context.Logger()
	return l
}

// Info starts an event. Its Msg is the line that a terminal shows; an event
// sent without one is for the file alone.
func (l *Log) Info(event string) *zerolog.Event { return stamp(l.logger.Info(), event, 0) }

// Rank starts the event that describes a rank.
func (l *Log) Rank(rank int) *zerolog.Event { return stamp(l.logger.Info(), "rank", rank) }

// Warn logs a warning.
func (l *Log) Warn(message string) { stamp(l.logger.Warn(), "warning", 0).Msg(message) }

// Failure records in the file the error that ends a run. Printing it is left
// to whoever turns it into an exit code.
func (l *Log) Failure(rank, code int, message string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.mayAppend() {
		toFile := l.logger.Output(l.file)
		stamp(toFile.Error(), "error", rank).Int("code", code).Msg(message)
	}
}

// mayAppend reports whether there is a file, in a folder that no other run has taken over.
func (l *Log) mayAppend() bool { return l.file != nil && durable.Allowed(l.file.Name()) == nil }

func stamp(e *zerolog.Event, event string, rank int) *zerolog.Event {
	return e.Str("event", event).Int("rank", rank).Str("time", time.Now().UTC().Format("2006-01-02T15:04:05.000Z"))
}

// Write takes one event from zerolog. A log that cannot be written does not
// stop a run: the next checkpoint reports a full disk.
func (l *Log) Write(event []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.terminal != nil {
		l.terminal.print(event)
	}
	if len(l.held) > 0 {
		newest := l.held[len(l.held)-1]
		newest.events = append(newest.events, bytes.Clone(event))
	} else {
		l.emit(event)
	}
	return len(event), nil
}

// emit writes an event to wherever it goes as JSON.
func (l *Log) emit(event []byte) {
	if l.mayAppend() {
		_, _ = l.file.Write(event)
	} else if l.file == nil {
		l.early = append(l.early, event...)
	}
	if l.terminal == nil {
		_, _ = l.stderr.Write(event)
	}
}

// Open appends the events so far, and all later ones, to the log in dir.
func (l *Log) Open(dir string) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	file, err := os.OpenFile(filepath.Join(dir, FileName), os.O_RDWR|os.O_CREATE|os.O_APPEND, 0o666)
	if err != nil {
		return fmt.Errorf("opening the log: %w", err)
	}
	dropTornLine(file)
	_, _ = file.Write(l.early)
	l.file, l.early = file, nil
	return nil
}

// dropTornLine removes the half event that a full disk or a dead node leaves.
func dropTornLine(file *os.File) {
	info, err := file.Stat()
	if err != nil {
		return
	}
	tail := make([]byte, min(info.Size(), 1<<20))
	start := info.Size() - int64(len(tail))
	if _, err := file.ReadAt(tail, start); err != nil {
		return
	}
	if whole := bytes.LastIndexByte(tail, '\n') + 1; whole < len(tail) {
		_ = file.Truncate(start + int64(whole))
	}
}

// Close ends the file and the progress bar. The log can be opened again.
func (l *Log) Close() {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.terminal != nil {
		l.terminal.hideBar()
	}
	if l.file != nil {
		_ = l.file.Close()
		l.file = nil
	}
}

// Progress shows on a terminal that done of total steps are done.
func (l *Log) Progress(done, total int, left time.Duration) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.terminal != nil {
		l.terminal.showBar(done, total, left)
	}
}
