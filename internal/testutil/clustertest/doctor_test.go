package clustertest

import (
	"os"
	"strings"
	"testing"

	"skipless/internal/testutil/mpitest"
)

func TestTheDoctorPassesASoundLaunchAndLeavesNothing(t *testing.T) {
	underEachLauncher(t, func(t *testing.T, l launch) {
		j := newJob(t, usual)
		output := j.startAs("doctor", l).succeed(l.Library, "2 on 1 node", "summed exactly", "every rank sees it")
		if strings.Count(output, "allreduce") != 1 {
			t.Errorf("not only rank 0 speaks:\n%s", output)
		}
		if entries, _ := os.ReadDir(j.dir); len(entries) != len([]string{"job.toml", "shots.sgy", "pid.0", "pid.1"}) {
			t.Errorf("the folder holds %v", entries)
		}
	})
}

func TestTheDoctorGivesTheCureForWhatFails(t *testing.T) {
	t.Parallel()
	const mounting = `exec unshare --mount sh -c 'mount -t tmpfs $0 tmpfs run && exec "$@"' `
	for name, c := range map[string]struct {
		prelude string
		phrases []string
	}{
		"a folder that is not shared": {`[ $rank = 0 ] || ` + mounting + `-w "$@"`, []string{"FAILED   lock", "that all nodes share"}},
		"a read-only folder":          {mounting + `-r "$@"`, []string{"FAILED   folder", "read-only"}},
		"one rank's kernel":           {`[ $rank = 0 ] || export SKIPLESS_KERNEL=abacus`, []string{"FAILED   kernel", "abacus"}},
		"no library":                  {`export SKIPLESS_MPI_LIB=/no/libmpi.so`, []string{"FAILED   launch", "give the path of libmpi.so"}},
	} {
		t.Run(name, func(t *testing.T) {
			j := newJob(t, usual)
			must(t, os.Mkdir(j.path("run"), 0o755))
			j.startAs("doctor", launch{Launcher: mpitest.OpenMPI, ranks: 2, prelude: c.prelude}).expect(2, c.phrases...)
		})
	}
}
