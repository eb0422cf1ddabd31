package mpi

import (
	"errors"
	"fmt"
	"os"
	"runtime"
	"sync"
)

// Aborted is the error that all ranks agree on after any of them calls Abort.
// Of calls that overlap, the lowest code wins, and then the lowest rank.
type Aborted struct {
	Rank    int    // the rank that called Abort
	Code    int    // its exit code
	Message string // its reason
}

func (a *Aborted) Error() string { return fmt.Sprintf("rank %d: %s", a.Rank, a.Message) }

var errClosed = errors.New("mpi: the communicator is closed")

// Comm is the set of all ranks. Every rank calls the collectives (Allreduce, Maximum,
// Broadcast, Exchange and Close) in the same order, one at a time;
// the other methods are safe from any goroutine.
type Comm struct {
	rank, size, localSize int
	launcher              string
	library               identity
	calls                 chan *call // to the MPI thread; nil when MPI is not loaded
	transfers             chan *transfer
	closed                bool

	stopOnce sync.Once
	done     chan struct{}
	own      *Aborted // set before done closes, if this rank is the cause
}

// Open joins the other ranks. With no launcher, or one that started a single
// process, there is one rank and MPI is not loaded. A launch whose ranks cannot
// reach each other is an error that gives the cure. MPI can be started only
// once in a process.
func Open() (*Comm, error) {
	l, err := detectLaunch(os.Getenv)
	if err != nil {
		return nil, err
	}
	c := &Comm{size: 1, localSize: 1, launcher: l.launcher, done: make(chan struct{})}
	if l.size == 1 {
		return c, nil
	}
	if started.Swap(true) {
		return nil, errors.New("mpi: Open was already called, and MPI starts only once in a process")
	}
	c.calls, c.transfers = make(chan *call), make(chan *transfer)
	joined := make(chan error)
	go func() {
		// The thread that starts MPI makes every call, and must outlive what the
		// library left in its thread-local storage, so it is handed back, not ended.
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		w, err := joinWorld(l)
		if err != nil {
			joined <- err
			return
		}
		c.rank, c.size, c.localSize, c.library = w.rank, w.size, w.localSize, w.lib.identity
		joined <- nil
		(&server{comm: c, world: w}).serve()
	}()
	if err := <-joined; err != nil {
		return nil, err
	}
	return c, nil
}

// Rank returns this process's number, from 0 to Size()-1.
func (c *Comm) Rank() int { return c.rank }

// Size returns the number of ranks.
func (c *Comm) Size() int { return c.size }

// LocalSize returns the number of ranks on this node.
func (c *Comm) LocalSize() int { return c.localSize }

// Library returns the name and version of the MPI in use, or "" if none is loaded.
func (c *Comm) Library() string { return c.library.version }

// LibraryFile returns the path by which the library was opened, or its bare name
// if the system's loader found it.
func (c *Comm) LibraryFile() string { return c.library.name }

// Launcher describes the program that started the ranks, or returns "" if none did.
func (c *Comm) Launcher() string { return c.launcher }

// Allreduce replaces values with their sum over all ranks. Integer sums do not
// depend on the order in which the library adds them.
func (c *Comm) Allreduce(values []int64) error {
	return c.run(&call{operation: allreduce, values: values})
}

// Maximum replaces each of the values with the largest that any rank has there.
func (c *Comm) Maximum(values []int64) error {
	return c.run(&call{operation: maximum, values: values})
}

// Broadcast returns root's data on every rank. The other ranks' data is ignored.
func (c *Comm) Broadcast(data []byte, root int) ([]byte, error) {
	if root < 0 || root >= c.size {
		c.Abort(1, fmt.Sprintf("broadcast from rank %d of %d", root, c.size))
	}
	request := &call{operation: broadcast, data: data, root: root}
	if err := c.run(request); err != nil {
		return nil, err
	}
	return request.data, nil
}

// Abort ends the run on all ranks and returns at once. Every rank's Done closes
// promptly, even while it computes, and its collectives return the same
// *Aborted; one that all ranks had already entered completes on all of them.
// The code is limited to 0..255. Once Done is closed, Abort does nothing.
func (c *Comm) Abort(code int, message string) {
	c.stop(&Aborted{Rank: c.rank, Code: min(max(code, 0), maxCode), Message: message})
}

// Done is closed when any rank has called Abort.
func (c *Comm) Done() <-chan struct{} { return c.done }

// Close waits for every rank to call it, and shuts MPI down. It returns the
// *Aborted that the ranks agreed on, or nil. Launchers kill the other ranks when
// one exits with a failure, so finish writing files first. If a rank has not
// come a minute after an abort, the launcher is told to end them all.
func (c *Comm) Close() error {
	err := c.run(&call{operation: leave})
	c.closed = true
	return err
}

func (c *Comm) run(request *call) error {
	switch {
	case c.closed:
		return errClosed
	case c.calls != nil:
		request.result = make(chan error, 1)
		c.calls <- request
		return <-request.result
	case c.stopped():
		return c.own
	}
	return nil
}

func (c *Comm) stop(own *Aborted) {
	c.stopOnce.Do(func() {
		c.own = own
		close(c.done)
	})
}

func (c *Comm) stopped() bool {
	select {
	case <-c.done:
		return true
	default:
		return false
	}
}
