// Package ranks joins the processes of a launch into a team. An error, a panic or
// a signal on any of them becomes one abort, so that all end with the same cause.
// It also holds what they do together: collectives, the clock and the deadline.
package ranks

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/rs/zerolog"

	"skipless/internal/fault"
	"skipless/internal/machine"
	"skipless/internal/ranks/slab"
	"skipless/internal/rundir/runlock"
	"skipless/internal/rundir/runlog"
	"skipless/internal/textfile/words"
	"skipless/mpi"
	"skipless/slurm"
)

// Settings are those of jobs.Settings, which describes them.
type Settings struct {
	Threads  int
	Walltime time.Duration
	Fresh    bool
	Log      io.Writer
	Report   func(error)
}

// Team is this process's part in a launch.
type Team struct {
	Comm    *mpi.Comm
	Log     *runlog.Log // silent on all ranks but the first
	Threads int
	Clock   Clock

	settings Settings
	started  time.Time
	ownError string // that ended this rank's work, if any
	unlock   func() // releases the output folder
	// resumable is set while a stop would lose nothing but the iteration in hand.
	resumable atomic.Bool
}

// Run joins the ranks that the launcher started, if any, and calls work on each.
// If that fails on one, Run returns the same [*Error] on all.
func Run(ctx context.Context, settings Settings, work func(context.Context, *Team) error) error {
	t, err := join(settings)
	if err != nil {
		return err
	}
	// Work is cancelled only through an abort, so every rank hears one cause.
	working, cancel := context.WithCancel(context.WithoutCancel(ctx))
	defer cancel()
	go func() {
		select {
		case <-t.Comm.Done():
			cancel()
		case <-working.Done():
		}
	}()
	unwatch := context.AfterFunc(ctx, func() { t.stop(context.Cause(ctx).Error()) })
	if err := Guard(func() error { return work(working, t) }); err != nil {
		t.ownError = err.Error()
		t.Fail(err)
	}
	unwatch()
	return t.part()
}

func join(settings Settings) (*Team, error) {
	if settings.Threads < 0 || settings.Walltime < 0 {
		return nil, fault.Input("--threads and --walltime must not be negative; leave them out for the defaults")
	}
	t := &Team{settings: settings, started: time.Now(), Threads: settings.Threads}
	t.resumable.Store(true)
	var err error
	if t.Comm, err = mpi.Open(); err != nil {
		return nil, err
	}
	if t.Threads == 0 {
		t.Threads = machine.Threads(t.Comm.LocalSize())
	}
	stderr := settings.Log
	if stderr == nil {
		stderr = os.Stderr
	}
	if !t.Leads() {
		stderr = io.Discard
	}
	t.Log = runlog.New(stderr, slurm.JobID())
	return t, nil
}

// part ends the launch. Launchers kill the other ranks as soon as one exits with a
// failure, so the ranks first agree on how they end, and rank 0 logs it.
func (t *Team) part() error {
	_, err := t.Comm.Broadcast(nil, 0)
	err = t.conclude(err)
	t.releaseFolder()
	if ended, ok := errors.AsType[*Error](err); ok && !ended.Reported && t.Size() > 1 && t.settings.Report != nil {
		t.settings.Report(ended)
		ended.Reported = true
	}
	if closed := t.Comm.Close(); err == nil {
		err = t.conclude(closed)
	}
	return err
}

// conclude logs how the ranks agreed to end.
func (t *Team) conclude(err error) error {
	aborted, ok := errors.AsType[*mpi.Aborted](err)
	if !ok {
		return err
	}
	ended := &Error{Code: aborted.Code, Message: aborted.Message, Reported: !t.Leads()}
	if ended.Code == ExitStopped {
		t.Log.Info("stopped").Int("by_rank", aborted.Rank).Msg(ended.Message)
		ended.Reported = true
		return ended
	}
	// An error that this rank met too, as in the job file, belongs to no one rank.
	if aborted.Rank != 0 && ended.Message != t.ownError {
		ended.Message = fmt.Sprintf("rank %d: %s", aborted.Rank, ended.Message)
	}
	t.Log.Failure(aborted.Rank, ended.Code, ended.Message)
	return ended
}

// Rank is this process's number, from 0.
func (t *Team) Rank() int { return t.Comm.Rank() }

// Size is the number of ranks.
func (t *Team) Size() int { return t.Comm.Size() }

// Leads reports whether this is rank 0, which alone writes files and messages.
func (t *Team) Leads() bool { return t.Rank() == 0 }

// Memory is how many bytes this rank's share of the machine holds.
func (t *Team) Memory() int64 { return machine.Memory(t.Comm.LocalSize()) }

// SetResumable says whether the work in hand keeps checkpoints. That decides
// whether a signal ends it as a stop or as a failure.
func (t *Team) SetResumable(resumable bool) { t.resumable.Store(resumable) }

// Fail ends the work on every rank with an error, unless another has ended it.
func (t *Team) Fail(err error) { t.Comm.Abort(ExitCode(err), err.Error()) }

// Slabs returns how arrays on a grid of that shape are shared among the ranks.
func (t *Team) Slabs(shape [3]int) slab.Layout { return slab.New(t.Comm, shape) }

// AwaitLeader holds the other ranks until rank 0 has called it too. Unlike a
// collective it works after an abort, when ranks that part wait only a minute.
func (t *Team) AwaitLeader() error {
	if !t.Leads() {
		return t.Comm.Transfer(nil, []mpi.Message{{Rank: 0, Data: []byte{0}}})
	}
	var send []mpi.Message
	for rank := 1; rank < t.Size(); rank++ {
		send = append(send, mpi.Message{Rank: rank, Data: []byte{0}})
	}
	return t.Comm.Transfer(send, nil)
}

// stop ends the work on every rank.
func (t *Team) stop(reason string) {
	if t.resumable.Load() {
		t.Comm.Abort(ExitStopped, stopMessage(reason))
	} else {
		t.Comm.Abort(ExitFailure, "interrupted before the result was written: "+reason)
	}
}

// StartsOver reports whether earlier results are to be set aside, as --fresh asks
// of a job's first launch.
func (t *Team) StartsOver() bool {
	if t.settings.Fresh && slurm.Restarts() > 0 {
		t.Log.Warn("--fresh is ignored, because Slurm has requeued this job to resume it")
		return false
	}
	return t.settings.Fresh
}

// ClaimFolder makes the output folder and keeps other runs out of it, until the
// launch ends or claims another. Rank 0 calls it.
func (t *Team) ClaimFolder(ctx context.Context, dir string) (err error) {
	t.releaseFolder()
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return fault.Input("cannot make the output folder: %w; set output to a folder that you can write to", err)
	}
	t.unlock, err = runlock.Hold(ctx, dir, func(lost error) { t.Comm.Abort(ExitFailure, lost.Error()) })
	if errors.Is(err, fs.ErrPermission) || errors.Is(err, syscall.EROFS) {
		return fault.Input("the output folder %s is read-only; change its permissions, or set output to a folder that you can write to", dir)
	}
	return err
}

// BeforeRelease has rank 0 call last when the log is complete, and the folder
// that it has claimed is still its own.
func (t *Team) BeforeRelease(last func()) {
	unlock := t.unlock
	t.unlock = func() {
		last()
		unlock()
	}
}

func (t *Team) releaseFolder() {
	if t.unlock != nil {
		t.Log.Close()
		t.unlock()
		t.unlock = nil
	}
}

// LogDone starts the last event of a command, which names its result.
func (t *Team) LogDone(path string) *zerolog.Event {
	return t.Log.Info("done").Str("file", path).Float64("seconds", words.FourDecimals(time.Since(t.started).Seconds())).Int64("peak_memory", machine.PeakMemory())
}

// LogProgress shows that some of a number of equal steps have been taken since a time.
func (t *Team) LogProgress(done, total int, since time.Time) {
	t.Log.Progress(done, total, time.Since(since)/time.Duration(done)*time.Duration(total-done))
}
