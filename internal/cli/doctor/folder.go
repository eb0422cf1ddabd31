package doctor

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"skipless/internal/machine"
	"skipless/internal/rundir/durable"
	"skipless/internal/rundir/runlock"
)

const (
	// trialBytes is the size of the file that stands for a checkpoint.
	trialBytes = 4 << 20
	// sightDelay is how long another node may take to see a new file.
	sightDelay = 3 * time.Second
)

// trial is what rank 0 did in a folder of its own, within the one that is checked.
type trial struct {
	Dir, Failure string
	Written      time.Duration
}

// checkFolder has rank 0 lock a folder and write in it, as a run does, and the
// others look for the lock, as a second run on their node would.
func (e *examination) checkFolder(ctx context.Context) ([]finding, error) {
	dir := nearestExisting(e.Dir)
	var mine trial
	if e.comm.Rank() == 0 {
		cleanUp, err := mine.begin(ctx, dir)
		defer cleanUp()
		if err != nil {
			mine.Failure = err.Error()
		}
	}
	trials, err := fromEach(e, mine)
	if err != nil {
		return nil, err
	}
	t := trials[0]
	if t.Failure != "" {
		return []finding{{failed, "folder", fmt.Sprintf("a run could not lock and write in %s (%s): choose an output folder that you can write to, with space left", dir, t.Failure)}}, nil
	}
	findings := []finding{{passed, "folder", fmt.Sprintf("%s took %v to write %s safely", dir, t.Written.Round(time.Millisecond), machine.FormatBytes(trialBytes))}}
	for began := time.Now(); !runlock.Held(t.Dir) && time.Since(began) < sightDelay; {
		time.Sleep(sightDelay / 30)
	}
	seen, err := fromEach(e, runlock.Held(t.Dir))
	if err != nil {
		return nil, err
	}
	lock := finding{passed, "lock", "every rank sees it"}
	if blind := e.hostsWhere(func(i int) bool { return !seen[i] }); blind != "" {
		lock = finding{failed, "lock", fmt.Sprintf("a rank on %s does not see it, so a job that resumed there would not find its checkpoints, "+
			"or would not be kept out: choose an output folder on a file system that all nodes share; if this is one, their clocks differ", blind)}
	} else if runlock.Held(e.Dir) {
		lock = finding{warning, "lock", fmt.Sprintf("it works, and a run holds %s now: wait for that one, or give the next another output folder", e.Dir)}
	}
	return append(findings, lock), nil
}

func (t *trial) begin(ctx context.Context, parent string) (cleanUp func(), err error) {
	release := func() {}
	cleanUp = func() {
		release()
		_ = os.RemoveAll(t.Dir) // What stays is hidden and small.
	}
	if t.Dir, err = os.MkdirTemp(parent, ".doctor-"); err != nil {
		return cleanUp, err
	}
	unlock, err := runlock.Hold(ctx, t.Dir, func(error) {})
	if err != nil {
		return cleanUp, err
	}
	release = unlock
	began := time.Now()
	err = durable.WriteBytes(filepath.Join(t.Dir, "checkpoint"), make([]byte, trialBytes))
	t.Written = time.Since(began)
	return cleanUp, err
}

// nearestExisting returns dir, or the folder in which a run would make it.
func nearestExisting(dir string) string {
	if full, err := filepath.Abs(dir); err == nil {
		dir = full
	}
	for dir != filepath.Dir(dir) {
		if _, err := os.Stat(dir); !errors.Is(err, fs.ErrNotExist) {
			break
		}
		dir = filepath.Dir(dir)
	}
	return dir
}
