package runlock

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"skipless/internal/fault"
	"skipless/internal/rundir/durable"
)

// quick would wait an hour for a heartbeat, so a test that passes with it did not wait.
var quick = pace{heartbeat: 20 * time.Millisecond, silence: time.Hour, skew: time.Hour, linger: 50 * time.Millisecond}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func try(t *testing.T, p pace, dir string) error {
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	release, err := p.acquire(ctx, dir, func(error) {})
	if err == nil {
		release()
	}
	return err
}

// claimedElsewhere returns a folder claimed from node17 by job 88, restart 1.
func claimedElsewhere(t *testing.T) (dir, claim string) {
	content, err := os.ReadFile("testdata/version1.json")
	must(t, err)
	dir = t.TempDir()
	claim = filepath.Join(dir, prefix+"OTHER")
	must(t, os.WriteFile(claim, content, 0o644))
	return dir, claim
}

func TestASecondRunIsRefusedUntilTheFirstReleases(t *testing.T) {
	dir := t.TempDir()
	release, err := Hold(t.Context(), dir, func(error) {})
	must(t, err)
	if err := try(t, quick, dir); !fault.IsInput(err) || !strings.Contains(err.Error(), "in use by another run (process") || !Held(dir) {
		t.Errorf("got %v, held %v", err, Held(dir))
	}
	copied := t.TempDir()
	must(t, os.CopyFS(copied, os.DirFS(dir)))
	must(t, try(t, quick, copied))
	release()
	release()
	if entries, _ := os.ReadDir(dir); len(entries) > 0 || Held(dir) {
		t.Errorf("released, the folder holds %v", entries)
	}
}

func TestADeadProcessOnThisNodeBlocksNothing(t *testing.T) {
	child := exec.CommandContext(t.Context(), "sleep", "60")
	must(t, child.Start())
	dir := t.TempDir()
	claimAs := func(o owner) {
		content, _ := json.Marshal(o)
		must(t, os.WriteFile(filepath.Join(dir, prefix+"CHILD"), content, 0o644))
	}
	o := thisProcess(dir)
	o.PID = child.Process.Pid
	o.Started, _ = processStart(o.PID)
	if o.Started != "" {
		claimAs(o)
		if !Held(dir) {
			t.Error("a live child does not hold the folder")
		}
		reused := o
		reused.Started = "1"
		claimAs(reused)
		must(t, try(t, quick, dir))

		claimAs(o)
		must(t, child.Process.Kill()) // It stays a zombie until it is waited for.
		patient := quick
		patient.linger = time.Hour
		must(t, try(t, patient, dir))
	}
	_ = child.Process.Kill()
	_ = child.Wait()
	claimAs(o)
	must(t, try(t, quick, dir))
}

func TestARequeuedJobTakesOverFromAnotherNodeAtOnce(t *testing.T) {
	dir, _ := claimedElsewhere(t)
	t.Setenv("SLURM_JOB_ID", "88")
	t.Setenv("SLURM_RESTART_COUNT", "2")
	must(t, try(t, quick, dir))
}

func TestAnotherNodeHoldsTheFolderWhileItsHeartBeats(t *testing.T) {
	dir, claim := claimedElsewhere(t)
	release := quick.beat(claim, func(error) {})
	defer release()
	if err := try(t, quick, dir); err == nil || !strings.Contains(err.Error(), "process 4242 on node17, Slurm job 88") {
		t.Errorf("got %v", err)
	}
}

func TestASilentClaimIsWaitedOutUnlessItIsOld(t *testing.T) {
	dir, claim := claimedElsewhere(t)
	must(t, os.Truncate(claim, 10)) // Unreadable too, as after a crash.
	p, start := quick, time.Now()
	p.silence = 200 * time.Millisecond
	must(t, try(t, p, dir))
	if time.Since(start) < p.silence {
		t.Error("the claim was not given its time")
	}

	dir, claim = claimedElsewhere(t)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := quick.acquire(ctx, dir, nil); !errors.Is(err, context.Canceled) {
		t.Errorf("cancelled while waiting: %v", err)
	}
	must(t, os.Chtimes(claim, start.Add(-3*time.Hour), start.Add(-3*time.Hour)))
	must(t, try(t, quick, dir))
}

func TestAHolderLearnsThatItWasTakenOver(t *testing.T) {
	_, claim := claimedElsewhere(t)
	lost := make(chan error)
	defer quick.beat(claim, func(err error) { lost <- err })()
	must(t, os.Remove(claim))
	if err := <-lost; !strings.Contains(err.Error(), "took the folder over") {
		t.Error(err)
	}
}

func TestAHolderThatWasTakenOverChangesNothing(t *testing.T) {
	dir, claim := claimedElsewhere(t)
	frozen := quick
	frozen.heartbeat = time.Hour
	defer frozen.beat(claim, func(error) {})()
	model := filepath.Join(dir, "latest.f32")
	err := durable.Write(model, func(io.Writer) error {
		// The new owner comes in the middle of a write, and starts one of its own.
		must(t, os.Remove(claim))
		return os.WriteFile(model+".partial", []byte("theirs"), 0o644)
	})
	for _, err := range []error{err, durable.WriteBytes(model, nil), durable.Remove(model + ".partial")} {
		if err == nil || !strings.Contains(err.Error(), "took the folder over") {
			t.Errorf("got %v", err)
		}
	}
	if entries, _ := os.ReadDir(dir); len(entries) != 1 || entries[0].Name() != "latest.f32.partial" {
		t.Errorf("the folder holds %v", entries)
	}
	must(t, durable.WriteBytes(dir+"-beside", nil))
}

func TestWhatAClaimLeavesEmptyDoesNotVoidIt(t *testing.T) {
	self := thisProcess(t.TempDir())
	for field, blank := range map[string]func(*owner){
		"started": func(o *owner) { o.Started = "" },
		"folder":  func(o *owner) { o.Folder = 0 },
		"pid":     func(o *owner) { o.PID = 0 },
		"kernel":  func(o *owner) { o.Kernel = "" },
	} {
		partial := self
		blank(&partial)
		if partial.judge(self) == dead || self.judge(partial) == dead {
			t.Errorf("a live process counts as dead where its %s is not known", field)
		}
	}
}

func TestRunsThatComeTogetherHoldOneAtATime(t *testing.T) {
	dir, p := t.TempDir(), quick
	p.linger = time.Hour
	var holders atomic.Int32
	var runs sync.WaitGroup
	for range 8 {
		runs.Go(func() {
			release, err := p.acquire(t.Context(), dir, func(err error) { t.Error(err) })
			if err != nil {
				t.Error(err)
				return
			}
			defer release()
			if holders.Add(1) > 1 {
				t.Error("two hold the folder")
			}
			time.Sleep(10 * time.Millisecond)
			holders.Add(-1)
		})
	}
	runs.Wait()
}
