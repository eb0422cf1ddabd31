package clustertest

import (
	"cmp"
	"encoding/json"
	"errors"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"
	"syscall"
	"testing"
	"time"

	"skipless/internal/rundir/checkpoint"
)

// iterationsSaved reads the newest checkpoint, which must be whole.
func (j job) iterationsSaved() int {
	j.t.Helper()
	snapshot, warning, err := checkpoint.Load(j.path("run"))
	if errors.Is(err, fs.ErrNotExist) {
		return 0
	}
	if err != nil || warning != "" {
		j.t.Fatal(warning, err)
	}
	var state struct{ Total int }
	must(j.t, json.Unmarshal(snapshot.Meta, &state))
	return state.Total
}

// halfWritten returns when the checkpoint being written was last touched, if there is one.
func (j job) halfWritten() (touched time.Time) {
	paths, _ := filepath.Glob(j.path("run/checkpoint-*.partial"))
	for _, path := range paths {
		if info, err := os.Stat(path); err == nil {
			touched = info.ModTime()
		}
	}
	return touched
}

// killAtRandom kills a rank while it starts, while it works, or as a checkpoint
// is written. It returns false if the run finished first.
func (r *run) killAtRandom(random *rand.Rand, ranks int, iteration time.Duration) (killed, inWrite bool) {
	victim, moment, delay := random.IntN(max(ranks, 1)), random.IntN(5), time.Duration(random.Float64()*float64(iteration))
	leftover := r.halfWritten()
	writing := func() bool { return r.halfWritten().After(leftover) }
	r.until(time.Millisecond, func() bool { return r.pid(victim) != 0 && r.pid(0) != 0 })
	if moment > 0 {
		r.until(time.Millisecond, func() bool { return r.logged("start", 1) })
		delay *= 4
	}
	time.Sleep(delay)
	if moment > 2 {
		victim = 0
		r.until(0, writing)
	}
	if pid := r.pid(victim); pid != 0 && r.alive() {
		_ = syscall.Kill(pid, syscall.SIGKILL) // It may have just finished.
	}
	select {
	case <-r.ended:
	case <-time.After(patience):
		r.t.Fatalf("the other ranks outlived rank %d", victim)
	}
	if code := r.cmd.ProcessState.ExitCode(); code == 2 {
		r.t.Fatalf("the run was refused:\n%s", &r.output)
	}
	return !r.cmd.ProcessState.Success(), writing()
}

func TestRandomKillsLoseOnlyTheIterationInProgress(t *testing.T) {
	t.Parallel()
	wanted, err := strconv.Atoi(cmp.Or(os.Getenv("SKIPLESS_TEST_KILLS"), "8"))
	must(t, err)
	began := time.Now()
	newJob(t, usual).start(launch{}).succeed()
	iteration := time.Since(began) / (earlierStages + usual)

	random := rand.New(rand.NewPCG(5, 75))
	launches := append([]launch{{}, {threads: 2}}, twoRanks...)
	kills, inWrites, runs := 0, 0, 0
	for ; kills < wanted; runs++ {
		j := newJob(t, usual)
		for saved := 0; kills < wanted; kills++ {
			l := launches[random.IntN(len(launches))]
			killed, inWrite := j.start(l).killAtRandom(random, l.ranks, iteration)
			if !killed {
				break
			}
			if inWrite {
				inWrites++
			}
			now := j.iterationsSaved()
			if logged := j.iterationsLogged(); now < max(saved, logged) {
				t.Fatalf("kill %d under %v: %d iterations are saved, after %d were saved and %d logged", kills, l, now, saved, logged)
			}
			saved = now
		}
		j.start(launch{}).succeed()
		j.matchUnbroken(usual)
		previous := 0
		for _, e := range named(j.events(), "iteration") {
			if e.Total <= previous {
				t.Errorf("iteration %d was done again", e.Total)
			}
			previous = e.Total
		}
	}
	t.Logf("%d kills in %d runs, %d of them while a checkpoint was half written", kills, runs, inWrites)
}
