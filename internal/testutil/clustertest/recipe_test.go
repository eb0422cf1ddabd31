package clustertest

import (
	"bytes"
	"os"
	"strings"
	"testing"

	"skipless/internal/testutil/mpitest"
)

func TestTheRecipeDecidesAlikeOnAnyRanks(t *testing.T) {
	t.Parallel()
	finish := func(l launch) (velocity, stages []byte) {
		j := newJob(t, usual)
		text, _, _ := strings.Cut(string(read(t, j.path("job.toml"))), "[[stage]]")
		must(t, os.WriteFile(j.path("job.toml"), []byte(text+"estimate = true\n[recipe]\nband = [0, 6]\nbudget = 14\n"), 0o644))
		j.start(l).succeed()
		return read(t, j.path("run/velocity.f32")), read(t, j.path("run/resolved.toml"))
	}
	shared, sharedStages := finish(launch{Launcher: mpitest.OpenMPI, ranks: 3})
	alone, stages := finish(launch{threads: 2})
	if !bytes.Equal(alone, shared) || !bytes.Equal(stages, sharedStages) || !bytes.Contains(stages, []byte("first_breaks")) {
		t.Errorf("three ranks gave another model than one, or chose\n%s\nand not\n%s", sharedStages, stages)
	}
}
