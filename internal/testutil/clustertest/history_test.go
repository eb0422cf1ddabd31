package clustertest

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"testing"

	"skipless/internal/testutil/mpitest"
)

// The cube has three blocks of history to deal out, and a band so low that its solves cost little.
const cubeJob = `output = %q
model = { velocity = { top = 1500, bottom = %d }, shape = [64, 64, 40], spacing = 15.0, bounds = [1450, 2500] }
source.ricker = 2.5
data.files = ["cube/synthetic.sgy"]
survey.sources = { first = 100, step = 700, count = 2, first_y = 300, depth = 40 }
survey.receivers = { first = 50, step = 280, count = 4, first_y = 700, lines = 2, line_step = 200, depth = 40 }
survey.interval = 0.032
survey.duration = 1.3
[[stage]]
band = [0, 3]
iterations = %d
`

func TestASharedHistoryResumesOnAnyRanksToTheSameBytes(t *testing.T) {
	t.Parallel()
	j := job{t: t, dir: t.TempDir()}
	write := func(output string, bottom, iterations int) {
		must(t, os.WriteFile(j.path("job.toml"), fmt.Appendf(nil, cubeJob, output, bottom, iterations), 0o644))
	}
	write("cube", 2300, 0)
	must(t, exec.CommandContext(t.Context(), skipless, "model", j.path("job.toml")).Run())
	write("alone", 2000, 4)
	j.start(launch{}).succeed()
	for i, l := range []launch{{Launcher: mpitest.OpenMPI, ranks: 2}, {Launcher: mpitest.MPICH, ranks: 4}} {
		write("run", 2000, 2+2*i)
		j.start(l).succeed(fmt.Sprintf(`"total":%d`, 2+2*i))
	}
	if !bytes.Equal(read(t, j.path("run/velocity.f32")), read(t, j.path("alone/velocity.f32"))) {
		t.Error("two ranks and then four give another model than one")
	}
}
