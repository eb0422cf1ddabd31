package jobs

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"sync/atomic"
	"time"

	"skipless/internal/fault"
	"skipless/internal/machine"
	"skipless/internal/rundir/runlog"
	"skipless/mpi"
	"skipless/slurm"
)

// Settings are the choices that belong to a launch, not to a job. None of them
// changes a result.
type Settings struct {
	// Threads is how many threads each rank computes on. Zero means its share of
	// the CPUs that it may use.
	Threads int
	// Walltime, if positive, stops an inversion at a checkpoint within that time.
	// The deadline of a Slurm allocation does so in any case.
	Walltime time.Duration
	// Fresh makes an inversion move earlier results aside and start over.
	Fresh bool
	// Log receives the events. Nil means standard error.
	Log io.Writer
	// Report, if set, tells the user of the error that ends several ranks. Rank 0
	// calls it before they part, since a launcher may kill it at once afterwards.
	Report func(error)
}

// Session is this process's part in a launch. Every rank must call the same
// methods in the same order.
type Session struct {
	settings Settings
	comm     *mpi.Comm
	log      *runlog.Log
	started  time.Time
	threads  int
	clock    clock
	unlock   func() // releases the output folder
	// resumable is set while a stop would lose nothing but the iteration in hand.
	resumable atomic.Bool
}

// Run joins the ranks that the launcher started, if any, and calls work on each.
// An error, a panic or a cancelled context on one rank ends all of them, and Run
// then returns the same [*Error] on each. Under a launcher, a process can call
// Run only once.
func Run(ctx context.Context, settings Settings, work func(context.Context, *Session) error) error {
	if settings.Threads < 0 || settings.Walltime < 0 {
		return fault.Input("--threads and --walltime must not be negative; leave them out for the defaults")
	}
	s := &Session{settings: settings, started: time.Now(), threads: settings.Threads}
	var err error
	if s.comm, err = mpi.Open(); err != nil {
		return err
	}
	if s.threads == 0 {
		s.threads = machine.Threads(s.comm.LocalSize())
	}
	stderr := settings.Log
	if stderr == nil {
		stderr = os.Stderr
	}
	if !s.Leads() {
		stderr = io.Discard
	}
	s.log = runlog.New(stderr, slurm.JobID())

	// Work is cancelled only through an abort, so every rank hears one cause.
	working, cancel := context.WithCancel(context.WithoutCancel(ctx))
	defer cancel()
	go func() {
		select {
		case <-s.comm.Done():
			cancel()
		case <-working.Done():
		}
	}()
	unwatch := context.AfterFunc(ctx, func() { s.stop(context.Cause(ctx).Error()) })
	s.resumable.Store(true)
	if err := guarded(func() error { return work(working, s) }); err != nil {
		s.comm.Abort(ExitCode(err), err.Error())
	}
	unwatch()
	// Launchers kill the other ranks as soon as one exits with a failure, so the
	// ranks first agree on how they end, and rank 0 logs it before they part.
	_, err = s.comm.Broadcast(nil, 0)
	err = s.conclude(err)
	s.closeOutput()
	if ended, ok := errors.AsType[*Error](err); ok && !ended.Reported && s.comm.Size() > 1 && settings.Report != nil {
		settings.Report(ended)
		ended.Reported = true
	}
	if closed := s.comm.Close(); err == nil {
		err = s.conclude(closed)
	}
	return err
}

// Leads reports whether this is rank 0, which alone writes files and messages.
func (s *Session) Leads() bool { return s.comm.Rank() == 0 }

// stop ends the work on every rank.
func (s *Session) stop(reason string) {
	if s.resumable.Load() {
		s.comm.Abort(ExitStopped, stopMessage(reason))
	} else {
		s.comm.Abort(ExitFailure, "interrupted before the result was written: "+reason)
	}
}

func stopMessage(reason string) string {
	return "stopped at a checkpoint: " + reason + "; run the same command again to resume"
}

// conclude logs how the ranks agreed to end.
func (s *Session) conclude(err error) error {
	aborted, ok := errors.AsType[*mpi.Aborted](err)
	if !ok {
		return err
	}
	ended := &Error{Code: aborted.Code, Message: aborted.Message, Reported: !s.Leads()}
	if ended.Code == ExitStopped {
		s.log.Info("stopped").Int("by_rank", aborted.Rank).Msg(ended.Message)
		ended.Reported = true
		return ended
	}
	if aborted.Rank != 0 && (ended.Code != ExitBadInput || s.unlock != nil) {
		ended.Message = fmt.Sprintf("rank %d: %s", aborted.Rank, ended.Message)
	}
	s.log.Failure(aborted.Rank, ended.Code, ended.Message)
	return ended
}
