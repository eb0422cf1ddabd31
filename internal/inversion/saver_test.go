package inversion

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"testing"
	"time"

	"skipless/internal/ranks"
	"skipless/internal/ranks/slab"
	"skipless/internal/rundir/checkpoint"
)

// lockedLog may be read while the saver writes to it.
type lockedLog struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (l *lockedLog) Write(event []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.Write(event)
}

func (l *lockedLog) iterations() int {
	l.mu.Lock()
	defer l.mu.Unlock()
	return strings.Count(l.text.String(), `"event":"iteration"`)
}

// iterateOn offers a large state after each of some iterations, to a disk that waits
// for the test, and then calls finish.
func iterateOn(t *testing.T, disk <-chan error, finish func(*saver, *lockedLog)) (saved []string, log *lockedLog, err error) {
	log = new(lockedLog)
	err = ranks.Run(t.Context(), ranks.Settings{Log: log}, func(_ context.Context, team *ranks.Team) error {
		large := sharedArray{slab.Whole(smallCheckpointBytes), make([]float32, smallCheckpointBytes)}
		s := &saver{team: team, save: func(whole checkpoint.Snapshot) error {
			saved = append(saved, string(whole.Meta))
			return <-disk
		}}
		for iteration := range 3 {
			if err := s.offer(sharedSnapshot{meta: fmt.Append(nil, iteration+1), arrays: map[string]sharedArray{"velocity": large}}); err != nil {
				return err
			}
			team.Log.Info("iteration").Send()
		}
		finish(s, log)
		return s.close()
	})
	return saved, log, err
}

func TestASlowDiskHoldsUpTheLogButNotTheRunAndAStopSavesTheLatestState(t *testing.T) {
	disk := make(chan error, 2)
	saved, log, err := iterateOn(t, disk, func(s *saver, log *lockedLog) {
		if got := log.iterations(); got != 0 {
			t.Errorf("%d iterations are logged before any is saved", got)
		}
		disk <- nil
		if err := s.wait(); err != nil || log.iterations() != 1 {
			t.Errorf("%d iterations are logged when one is saved (%v)", log.iterations(), err)
		}
		s.team.Fail(&ranks.Error{Code: ranks.ExitStopped, Message: "signalled"})
		disk <- nil
	})
	if fmt.Sprint(saved) != "[1 3]" || log.iterations() != 3 || ranks.ExitCode(err) != ranks.ExitStopped {
		t.Errorf("saved %v, logged %d iterations, and ended with %v", saved, log.iterations(), err)
	}
}

func TestAWriteThatFailsEndsTheRunWithNothingUnsavedInTheLog(t *testing.T) {
	disk, full := make(chan error, 2), errors.New("no space left")
	_, log, err := iterateOn(t, disk, func(s *saver, _ *lockedLog) {
		disk <- full
		disk <- full
		<-s.team.Comm.Done()
	})
	if log.iterations() != 0 || err == nil || err.Error() != full.Error() {
		t.Errorf("logged %d iterations, and ended with %v", log.iterations(), err)
	}
}

func TestTheIntervalFollowsTheCost(t *testing.T) {
	const small, large = smallCheckpointBytes, smallCheckpointBytes + 1
	slow, hiccup := []time.Duration{time.Hour, time.Hour, time.Hour}, []time.Duration{time.Millisecond, time.Millisecond, time.Hour}
	for _, c := range []struct {
		bytes int
		costs []time.Duration
		since time.Duration
		want  timing
	}{
		{large, slow, 8 * time.Hour, later},
		{large, slow, 10 * time.Hour, inBackground},
		{large, hiccup, time.Second, inBackground},
		{small, hiccup, 0, atOnce},
		{small, slow, time.Hour, later},
	} {
		last := &write{done: make(chan struct{}), ended: time.Now().Add(-c.since), costs: c.costs}
		close(last.done)
		if got := (&saver{writing: last}).decide(c.bytes); got != c.want {
			t.Errorf("%+v: got %v", c, got)
		}
	}
}
