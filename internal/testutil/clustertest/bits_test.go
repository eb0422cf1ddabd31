package clustertest

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"skipless/internal/testutil/mpitest"
)

// The job has four shots, so five ranks leave one with none.
func TestAnyRanksThreadsAndLibraryGiveTheSameBytes(t *testing.T) {
	t.Parallel()
	for _, l := range []launch{
		{Launcher: mpitest.OpenMPI, ranks: 1, threads: 2}, {Launcher: mpitest.OpenMPI, ranks: 2, threads: 1}, {Launcher: mpitest.OpenMPI, ranks: 3, threads: 2},
		{Launcher: mpitest.MPICH, ranks: 1, threads: 1}, {Launcher: mpitest.MPICH, ranks: 2, threads: 2}, {Launcher: mpitest.MPICH, ranks: 5, threads: 1},
	} {
		t.Run(l.String(), func(t *testing.T) {
			j := newJob(t, usual)
			j.start(l).succeed()
			j.matchUnbroken(usual)
			described := named(j.events(), "rank")
			for rank, e := range described {
				if e.Rank != rank || e.Threads != l.threads || e.Host == "" || e.Kernel == "" {
					t.Errorf("rank %d is logged as %+v", rank, e)
				}
			}
			if len(described) != l.ranks || len(j.status().Waiting) != l.ranks {
				t.Errorf("%d ranks in the log, and status %+v", len(described), j.status())
			}
		})
	}
}

func TestARunMayChangeItsRanksMidway(t *testing.T) {
	t.Parallel()
	j := newJob(t, endless)
	for _, l := range []launch{{Launcher: mpitest.OpenMPI, ranks: 3}, {Launcher: mpitest.MPICH, ranks: 2, threads: 2}} {
		r := j.start(l)
		r.awaitIterations(4)
		r.signal(1, syscall.SIGUSR1)
		r.expect(75)
	}
	j.finish(launch{Launcher: mpitest.OpenMPI, ranks: 5})
	if got := j.status(); got.State != "finished" || got.Restarts != 2 {
		t.Errorf("status %+v", got)
	}
}

// The other tests choose Open MPI's transport and their threads; this one takes what a user gets.
func TestMpirunWithItsDefaults(t *testing.T) {
	t.Parallel()
	j, mpirun := newJob(t, usual), mpitest.OpenMPI.Need(t)
	j.startCommand(mpitest.Isolated(t, mpirun, "--allow-run-as-root", "--oversubscribe", "-n", "2", skipless, "invert", "job.toml")).succeed(`"ranks":2`)
	j.matchUnbroken(usual)
}

func TestRanksOnTwoHostsTalkOverTCP(t *testing.T) {
	t.Parallel()
	mpitest.OpenMPI.Need(t)
	j := newJob(t, usual)
	output := j.startCommand(mpitest.Isolated(t, "bash", filepath.Join(scratch, "two_hosts.sh"), skipless, "invert", "job.toml", "--threads", "1")).succeed()
	j.matchUnbroken(usual)
	if !slices.ContainsFunc(named(j.events(), "rank"), func(e event) bool { return e.Rank == 1 && e.Host == "far" }) {
		t.Errorf("rank 1 did not run on the far host:\n%s", output)
	}
	var crossed int
	_, figure, _ := strings.Cut(output, "cable bytes:")
	if _, err := fmt.Sscan(figure, &crossed); err != nil || crossed < usual*60*30*8 {
		t.Errorf("%d bytes crossed the cable, too few for the gradients (%v)", crossed, err)
	}
}
