package inversion

import (
	"cmp"
	"maps"
	"slices"
	"sync/atomic"
	"time"

	"skipless/internal/ranks"
	"skipless/internal/ranks/slab"
	"skipless/internal/rundir/checkpoint"
)

const (
	// restFactor is how many times as long as a checkpoint took the next one waits.
	// Rank 0 and the disk then spend a tenth of their time on checkpoints.
	restFactor = 9
	// A checkpoint this small, on a disk this quick, is written at once and waited
	// for. It costs too little to be worth risking an iteration.
	smallCheckpointBytes, quickWrite = 1 << 20, 250 * time.Millisecond
	// timedWrites is how many of the latest writes are remembered. The quickest of them
	// counts, so that one hiccup of the disk does not space the checkpoints out.
	timedWrites = 3
)

// sharedArray is this rank's part of one of a checkpoint's arrays.
type sharedArray struct {
	layout slab.Layout
	part   []float32
}

// sharedSnapshot is this rank's part of a checkpoint. No array in it changes later.
type sharedSnapshot struct {
	meta   []byte
	arrays map[string]sharedArray
}

func (s sharedSnapshot) bytes() (total int) {
	for _, array := range s.arrays {
		total += 4 * array.layout.WholeLength()
	}
	return total
}

// saver writes checkpoints while the run goes on. The ranks send their slabs to rank 0,
// which alone needs to reach the folder. The log's events are held back until the state
// that they describe is on disk, so that the log never shows work which could be lost.
//
// All ranks call the same methods in the same order, until one fails; then all call close.
type saver struct {
	team  *ranks.Team
	slabs slab.Layout
	// save stores a checkpoint, on rank 0.
	save func(checkpoint.Snapshot) error

	unsaved    *sharedSnapshot // the latest state, unless its writing has begun
	releaseLog func()          // lets out the events up to the next state
	writing    *write          // the latest, or nil
	lastCost   atomic.Int64    // of the latest write that has ended, as a duration
}

// write is the writing of one checkpoint. Its other fields are set when done closes.
type write struct {
	done  chan struct{}
	err   error
	ended time.Time
	costs []time.Duration // of the latest writes, with this one
}

func (w *write) finished() bool {
	select {
	case <-w.done:
		return true
	default:
		return false
	}
}

// timing is rank 0's decision on a state.
type timing int

const (
	later timing = iota
	inBackground
	atOnce
)

// offer takes the state that all ranks have reached, and saves it if that is due.
func (s *saver) offer(snapshot sharedSnapshot) error {
	defer s.team.Clock.Since(ranks.Storing, time.Now())
	// This collective succeeds on all ranks or on none, so all keep the same state for close.
	when, err := ranks.FromLeader(s.team, func() (timing, error) { return s.decide(snapshot.bytes()), nil })
	if err != nil {
		return err
	}
	s.unsaved, s.releaseLog = &snapshot, s.team.Log.Hold()
	if when != later {
		s.begin()
	}
	if when == atOnce {
		return s.wait()
	}
	return nil
}

func (s *saver) decide(bytes int) timing {
	w := s.writing
	switch {
	case w != nil && !w.finished():
		return later
	case bytes <= smallCheckpointBytes && (w == nil || len(w.costs) < timedWrites || slices.Min(w.costs) < quickWrite):
		return atOnce
	case w == nil || time.Since(w.ended) >= restFactor*slices.Min(w.costs):
		return inBackground
	}
	return later
}

// begin starts to write the latest state, unless that has begun.
func (s *saver) begin() {
	if s.unsaved == nil {
		return
	}
	snapshot, releaseLog, previous, w := *s.unsaved, s.releaseLog, s.writing, &write{done: make(chan struct{})}
	s.unsaved, s.writing = nil, w
	go func() {
		defer close(w.done)
		if previous != nil {
			<-previous.done
			w.costs = slices.Clone(previous.costs[max(len(previous.costs)-(timedWrites-1), 0):])
		}
		began := time.Now()
		w.err = ranks.Guard(func() error { return s.write(snapshot) })
		w.ended, w.costs = time.Now(), append(w.costs, time.Since(began))
		s.lastCost.Store(int64(time.Since(began)))
		if w.err != nil {
			s.team.Fail(w.err)
		} else {
			releaseLog()
		}
	}()
}

func (s *saver) write(snapshot sharedSnapshot) (err error) {
	left := maps.Clone(snapshot.arrays)
	if s.team.Leads() {
		whole := checkpoint.Snapshot{Meta: snapshot.meta, Streamed: map[string]checkpoint.Streamed{}}
		for name, array := range snapshot.arrays {
			whole.Streamed[name] = checkpoint.Streamed{Length: array.layout.WholeLength(), Stream: func(consume func([]float32)) error {
				delete(left, name)
				return array.layout.Stream(array.part, consume)
			}}
		}
		err = s.save(whole)
	}
	// The other ranks send every array, so rank 0 takes even those that it could not write.
	for _, name := range slices.Sorted(maps.Keys(left)) {
		err = cmp.Or(err, left[name].layout.Stream(left[name].part, func([]float32) {}))
	}
	return err
}

// wait returns when every write that has begun is over.
func (s *saver) wait() error {
	if s.writing == nil {
		return nil
	}
	<-s.writing.done
	return s.writing.err
}

// stopTime is how long a stop may take: one checkpoint may be in hand, and another follow.
func (s *saver) stopTime() time.Duration { return 2 * time.Duration(s.lastCost.Load()) }

// close saves the latest state. If the run has failed, the team must have been told.
func (s *saver) close() error {
	s.begin()
	err := s.wait()
	if err != nil {
		s.team.Log.DropHeld()
	}
	if s.writing == nil || !s.slabs.Shared() {
		return err
	}
	return cmp.Or(err, s.team.AwaitLeader())
}
