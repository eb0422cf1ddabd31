package clustertest

import (
	"bytes"
	"os"
	"sync"
	"syscall"
	"testing"

	"skipless/internal/testutil/mpitest"
)

func newTrainingJob(t *testing.T) job {
	j := newJob(t, usual)
	const table = "[extrapolation]\nband = [6.0, 14.0]\nmodels = 5\nshots = 2\nsteps = 60\nbatch = 20\n"
	must(t, os.WriteFile(j.path("job.toml"), append(read(t, j.path("job.toml")), table...), 0o644))
	return j
}

var (
	trainedOnce  sync.Once
	trainedFiles = map[string][]byte{}
)

// matchTrained compares files with those of one thread, never interrupted.
func (j job) matchTrained(names ...string) {
	j.t.Helper()
	trainedOnce.Do(func() {
		unbroken := newTrainingJob(j.t)
		unbroken.startAs("extrapolate", launch{}).succeed()
		for _, name := range []string{"run/network.bin", "run/extrapolated.sgy"} {
			trainedFiles[name] = read(j.t, unbroken.path(name))
		}
	})
	for _, name := range names {
		if !bytes.Equal(read(j.t, j.path(name)), trainedFiles[name]) {
			j.t.Errorf("%s differs from that of an unbroken run", name)
		}
	}
}

func TestTrainingMayStopAndChangeItsRanks(t *testing.T) {
	t.Parallel()
	j := newTrainingJob(t)
	g := j.newGate()
	r := j.startAs("train", launch{Launcher: mpitest.OpenMPI, ranks: 2, threads: 2, prelude: throughGate})
	g.stopAfter("training", func() { r.signal(1, syscall.SIGUSR1) })
	r.expect(75)
	// The batch has three shards, so four ranks leave one with none.
	j.startAs("extrapolate", launch{Launcher: mpitest.MPICH, ranks: 4}).succeed("resuming training")
	j.matchTrained("run/network.bin", "run/extrapolated.sgy")
}

func TestTrainingUnderSlurmRequeuesItself(t *testing.T) {
	t.Parallel()
	j := newTrainingJob(t)
	g := j.newGate()
	b := j.submitWith(throughGate, nil, "--train")
	g.stopAfter("training", func() { b.slurm("scancel", "--signal=USR1", b.id) })
	b.expect("JobState=COMPLETED", "Restarts=1", "resuming training")
	b.matchTrained("run/network.bin")
}
