package mpi

import (
	"errors"
	"fmt"
	"os"
	"runtime"
	"sync/atomic"
	"time"
)

const (
	// listenInterval is how often a rank that is computing looks for an abort.
	listenInterval = 20 * time.Millisecond
	// closePatience bounds the wait, after an abort, for a rank that is stuck,
	// as on a file server that has died.
	closePatience = time.Minute
	maxCode       = 255
)

// started records that this process has tried to start MPI.
var started atomic.Bool

type operation int64

const (
	allreduce operation = iota + 1
	maximum
	broadcast
	exchange
	leave

	operationBits = 3
)

// call is a collective on its way to the MPI thread.
type call struct {
	operation     operation
	values        []int64
	data          []byte
	root          int
	send, receive []Message
	result        chan error
}

// A ballot is one rank's vote; the ranks take the maximum of each entry.
const (
	voteAbort       = iota // 0, hearsay, or higher the more this rank's own abort should win
	voteCall               // the collective and its shape
	voteCallNegated        // with voteCall, shows whether all ranks said the same
	voteLength             // the length of root's broadcast
	ballotLength
)

// hearsay is the vote of a rank that knows only that another has aborted.
const hearsay = 1

// server runs on the MPI thread. All that it does with other ranks is a series
// of votes, each followed by what the result dictates, so every rank makes the
// same MPI collectives in the same order whatever its program does. A rank
// joins the next vote when its program makes a call, or, without waiting for
// that, when it learns of an abort.
type server struct {
	comm    *Comm
	world   *world
	notices []*request // non-nil once this rank has passed word of an abort on
	closing bool       // this rank has voted to leave, so it can no longer abort
	agreed  *Aborted
	// transfers are those that have begun. They are no part of the votes.
	transfers []*transfer
}

func (s *server) serve() {
	var current *call
	for s.agreed == nil {
		current = s.await(s.comm.done)
		s.must(s.listen())
		if current == nil && !s.comm.stopped() {
			continue
		}
		s.must(s.perform(current))
		if s.agreed != nil {
			break
		}
		if current.operation == leave {
			current.result <- s.world.lib.call("MPI_Finalize")
			return
		}
		current.result <- nil
		current = nil
	}
	for ; current == nil || current.operation != leave; current = s.await(nil) {
		if current != nil {
			current.result <- s.agreed
		}
	}
	s.must(s.leaveAfterAbort())
	current.result <- s.agreed
}

// await returns the program's next call, or nil if it makes none soon or wake closes.
func (s *server) await(wake <-chan struct{}) (c *call) {
	interval := listenInterval
	if len(s.transfers) > 0 {
		interval = transferInterval
	}
	select {
	case c = <-s.comm.calls:
	case t := <-s.comm.transfers:
		s.must(s.begin(t))
	case <-wake:
	case <-time.After(interval):
	}
	s.must(s.moveTransfers())
	return c
}

// listen passes on word of an abort, this rank's or another's.
func (s *server) listen() error {
	if s.notices != nil {
		return nil
	}
	heard, err := s.world.noticeWaiting()
	if err != nil || !heard && (s.closing || !s.comm.stopped()) {
		return err
	}
	s.comm.stop(nil)
	s.notices, err = s.world.exchangeNotices()
	return err
}

// perform votes for a call, which is nil if the program has made none, and
// carries out the result: the call, or an abort.
func (s *server) perform(c *call) error {
	ballot := s.ballot(c)
	vote, err := s.world.startReduce(ballot, s.world.lib.max)
	if err == nil {
		err = s.world.doze(vote, func() error { return errors.Join(s.listen(), s.moveTransfers()) })
	}
	runtime.KeepAlive(ballot)
	switch {
	case err != nil:
		return err
	case ballot[voteAbort] == hearsay:
		// The rank that aborted had cast this ballot already; its next one tells.
		return s.perform(c)
	case ballot[voteAbort] != 0:
		return s.agree(ballot[voteAbort])
	case ballot[voteCall] != -ballot[voteCallNegated]:
		return s.settle(&Aborted{Code: 1, Message: "the ranks are out of step: they called different collectives, " +
			"or gave arrays of different lengths; check that all run the same binary on the same job"})
	case c.operation == allreduce:
		return s.world.reduce(c.values, s.world.lib.sum)
	case c.operation == maximum:
		return s.world.reduce(c.values, s.world.lib.max)
	case c.operation == exchange:
		return s.world.exchange(c.send, c.receive)
	case c.operation == broadcast:
		if s.world.rank != c.root {
			c.data = make([]byte, ballot[voteLength])
		}
		return s.world.broadcast(c.data, c.root)
	}
	return nil
}

func (s *server) ballot(c *call) []int64 {
	ballot := make([]int64, ballotLength)
	if s.comm.stopped() {
		ballot[voteAbort] = hearsay
		if own := s.comm.own; own != nil {
			ballot[voteAbort] = int64(maxCode+1-own.Code)<<32 | int64(s.world.size-s.world.rank)
		}
	}
	if c != nil {
		shape := int64(len(c.values)+c.root)<<operationBits | int64(c.operation)
		ballot[voteCall], ballot[voteCallNegated] = shape, -shape
		if c.root == s.world.rank {
			ballot[voteLength] = int64(len(c.data))
		}
		s.closing = c.operation == leave && ballot[voteAbort] == 0
	}
	return ballot
}

// agree fetches the message of the abort that won the vote.
func (s *server) agree(winner int64) error {
	aborted := &Aborted{Rank: s.world.size - int(winner&(1<<32-1)), Code: maxCode + 1 - int(winner>>32)}
	length := []int64{0}
	if aborted.Rank == s.world.rank {
		aborted.Message = s.comm.own.Message
		length[0] = int64(len(aborted.Message))
	}
	if err := s.world.reduce(length, s.world.lib.sum); err != nil {
		return err
	}
	message := make([]byte, length[0])
	copy(message, aborted.Message)
	if err := s.world.broadcast(message, aborted.Rank); err != nil {
		return err
	}
	aborted.Message = string(message)
	return s.settle(aborted)
}

// settle records an abort, and completes the notices, which MPI requires
// before it shuts down.
func (s *server) settle(aborted *Aborted) error {
	s.agreed, s.closing = aborted, false
	s.comm.stop(nil)
	err := s.listen()
	for _, notice := range s.notices {
		if err == nil {
			err = s.world.finish(notice)
		}
	}
	return err
}

func (s *server) leaveAfterAbort() error {
	deadline := time.Now().Add(closePatience)
	if err := s.world.barrier(func() error {
		if time.Now().After(deadline) {
			return errors.New("another rank did not stop within a minute")
		}
		return nil
	}); err != nil {
		return err
	}
	return s.world.lib.call("MPI_Finalize")
}

// must ends the run when MPI itself fails, as when a peer has died. No vote can
// be held then, so the launcher is asked to end every rank.
func (s *server) must(err error) {
	if err == nil {
		return
	}
	code := 1
	if s.agreed != nil {
		code, err = s.agreed.Code, fmt.Errorf("%w, after %w", err, s.agreed)
	}
	fmt.Fprintf(os.Stderr, "mpi: rank %d is ending all ranks: %v\n", s.world.rank, err)
	_ = s.world.lib.call("MPI_Abort", s.world.lib.world, uintptr(code)) // If it fails, the exit tells the launcher.
	os.Exit(code)
}
