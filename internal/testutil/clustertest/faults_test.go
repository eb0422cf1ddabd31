package clustertest

import (
	"bytes"
	"fmt"
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"skipless/internal/rundir/checkpoint"
	"skipless/internal/testutil/mpitest"
)

func underEachLauncher(t *testing.T, test func(*testing.T, launch)) {
	t.Parallel()
	for _, l := range twoRanks {
		t.Run(l.Name, func(t *testing.T) { test(t, l) })
	}
}

func TestASignalOnOneRankStopsAllAtACheckpoint(t *testing.T) {
	underEachLauncher(t, func(t *testing.T, l launch) {
		j := newJob(t, endless)
		for i, signal := range []syscall.Signal{syscall.SIGTERM, syscall.SIGINT, syscall.SIGUSR1} {
			r := j.start(l)
			r.awaitIterations(2)
			r.signal(i%2, signal)
			r.expect(75, "stopped at a checkpoint")
			if got := j.status().State; got != "stopped" {
				t.Errorf("after %v the run is %s", signal, got)
			}
		}
		j.finish(launch{})
	})
}

func TestTheWalltimeStopsAllRanks(t *testing.T) {
	t.Parallel()
	l := twoRanks[1]
	l.flags = []string{"--walltime", "500ms"}
	newJob(t, endless).start(l).expect(75, "walltime")
}

func TestALongEvaluationDoesNotHoldUpTheStop(t *testing.T) {
	t.Parallel()
	j := newJob(t, usual)
	// On a grid 400 times the size, with a tiny step, the first evaluation takes minutes.
	slow := strings.NewReplacer("[60, 30]", "[1200, 600]", "[data]", "[solver]\nadapt_grid = false\ntime_step = 5e-6\n[data]")
	must(t, os.WriteFile(j.path("job.toml"), []byte(slow.Replace(string(read(t, j.path("job.toml"))))), 0o644))
	r := j.start(twoRanks[1])
	r.until(5*time.Millisecond, func() bool { return r.logged("start", 1) })
	time.Sleep(300 * time.Millisecond)
	signalled := time.Now()
	r.signal(1, syscall.SIGUSR1)
	r.expect(75)
	t.Logf("stopped %v after the signal", time.Since(signalled))
	if r.logged("stage", 1) {
		t.Error("the evaluation ended, so it was not long")
	}
}

func TestAKilledRankEndsTheOthers(t *testing.T) {
	underEachLauncher(t, func(t *testing.T, l launch) {
		j := newJob(t, endless)
		r := j.start(l)
		r.awaitIterations(2)
		r.signal(1, syscall.SIGKILL)
		if output := r.expect(anyFailure); !strings.Contains(output, "Killed") {
			t.Errorf("the cause is not given:\n%s", output)
		}
		j.finish(launch{})
	})
}

func TestAnErrorOnOneRankEndsAllWithItsMessage(t *testing.T) {
	underEachLauncher(t, func(t *testing.T, l launch) {
		// Rank 1 alone finds the gathers empty, as on a node with a bad mount.
		l.prelude = `[ $rank = 0 ] || exec unshare --mount sh -c ': >empty; mount --bind empty shots.sgy; exec "$@"' sh "$@"`
		output := newJob(t, usual).start(l).expect(2, "rank 1: ", "shots.sgy")
		if count := strings.Count(output, "skipless: "); count != 1 {
			t.Errorf("the error is printed %d times:\n%s", count, output)
		}
	})
}

func TestAFullDiskEndsTheRunAndKeepsItsCheckpoint(t *testing.T) {
	t.Parallel()
	// The checkpoints grow with the optimiser's history until they do not fit.
	const onSmallDisk = `mkdir run kept && mount -t tmpfs -o size=320k tmpfs run || exit 99
		"$@"; code=$?; cp -a run/. kept; exit $code`
	j := newJob(t, endless)
	words := slices.Concat([]string{"sh", "-c", onSmallDisk, "sh"}, j.words(twoRanks[0]))
	j.startCommand(mpitest.Isolated(t, words...)).expect(1, "no space left on device")
	must(t, os.Remove(j.path("run")))
	must(t, os.Rename(j.path("kept"), j.path("run")))
	if saved, logged := j.iterationsSaved(), j.iterationsLogged(); saved < logged || logged == 0 {
		t.Errorf("%d iterations are saved of %d logged", saved, logged)
	}
	j.finish(launch{})
}

func TestADamagedCheckpointFallsBackToTheOneBefore(t *testing.T) {
	t.Parallel()
	for cause, damage := range map[string]func([]byte) []byte{
		"truncated": func(data []byte) []byte { return data[:len(data)/2] },
		"checksum":  func(data []byte) []byte { data[len(data)/2] ^= 4; return data },
	} {
		j := newJob(t, usual/2)
		j.start(launch{}).succeed()
		newest := checkpoint.Files(j.path("run"))[0]
		must(t, os.WriteFile(newest, damage(read(t, newest)), 0o644))
		j.setIterations(usual)
		j.start(twoRanks[1]).expect(0, cause, "falling back", fmt.Sprint("stage 3, iteration ", usual/2-1))
		j.matchUnbroken(usual)
	}
}

func TestASecondRunOnTheSameFolderIsRefused(t *testing.T) {
	t.Parallel()
	j := newJob(t, endless)
	first := j.start(launch{})
	first.awaitIterations(1)
	// A suspended job still owns its folder, and shows whether the second run writes to it.
	must(t, first.cmd.Process.Signal(syscall.SIGSTOP))
	second := twoRanks[1]
	second.flags = []string{"--fresh"}
	j.start(second).expect(2, fmt.Sprintf("in use by another run (process %d", first.cmd.Process.Pid))
	if log := read(t, j.path("run/log.jsonl")); bytes.Count(log, []byte(`"event":"start"`)) != 1 || j.status().State != "running" {
		t.Errorf("the first run was disturbed:\n%s", log)
	}
	must(t, first.cmd.Process.Signal(syscall.SIGTERM))
	must(t, first.cmd.Process.Signal(syscall.SIGCONT))
	first.expect(75)
	j.finish(launch{})
}

func TestARunThatLostItsLockWhileSuspendedWritesNothing(t *testing.T) {
	t.Parallel()
	j := newJob(t, endless)
	r := j.start(launch{})
	r.awaitIterations(2)
	r.signal(0, syscall.SIGSTOP)
	r.until(time.Millisecond, func() bool { return bytes.Contains(read(t, fmt.Sprintf("/proc/%d/stat", r.pid(0))), []byte(") T ")) })
	// A run on another node voids the silent claim, and here starts afresh.
	must(t, os.RemoveAll(j.path("run")))
	must(t, os.Mkdir(j.path("run"), 0o755))
	r.signal(0, syscall.SIGCONT)
	r.expect(1)
	entries, err := os.ReadDir(j.path("run"))
	must(t, err)
	// At worst it was frozen between a look at the lock and the making of a draft.
	entries = slices.DeleteFunc(entries, func(e os.DirEntry) bool { return strings.HasSuffix(e.Name(), ".partial") })
	if len(entries) > 0 {
		t.Errorf("it wrote %v", entries)
	}
}
