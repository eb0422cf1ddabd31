package clustertest

import (
	"bytes"
	"fmt"
	"os"
	"strings"
	"syscall"
	"testing"
	"time"

	"skipless/internal/testutil/mpitest"
)

// methodStages gives each misfit a stage long enough to pass a refresh, with a
// window and a gain to go back through, and then the two that can be encoded.
var methodStages = func() (stages []string) {
	for _, misfit := range []string{"cafwi", "dcfwi", "dfwi", "twe", "envelope", "awi", "gsot"} {
		stages = append(stages, fmt.Sprintf("misfit = %q\noptimizer = \"lbfgs\"\nrefresh = 3\ntolerance = 0.0\nprocessing = { offsets = [50, 1000], window = { after = 0.4 }, time_gain = 1 }", misfit))
	}
	return append(stages, "misfit = \"cafwi\"\nencode = 2", "misfit = \"dcfwi\"\nencode = 2")
}()

const methodIterations = 4

func newMethodsJob(t *testing.T) job {
	j := newJob(t, usual)
	text, _, _ := strings.Cut(string(read(t, j.path("job.toml"))), "[[stage]]")
	text += "estimate = true\nestimate_per = \"survey\"\n"
	for _, stage := range methodStages {
		text += fmt.Sprintf("[[stage]]\nband = [0.0, 9.0]\niterations = %d\n%s\n", methodIterations, stage)
	}
	must(t, os.WriteFile(j.path("job.toml"), []byte(text), 0o644))
	return j
}

func TestEveryMethodGivesTheSameBytesOnAnyRanksAndAcrossKills(t *testing.T) {
	t.Parallel()
	unbroken := newMethodsJob(t)
	unbroken.start(launch{}).succeed()
	if done := unbroken.iterationsLogged(); done != methodIterations*len(methodStages) {
		t.Fatalf("the reference ended after %d iterations, so it proves less than it should", done)
	}
	match := func(j job) {
		var before []byte
		for i, stage := range methodStages {
			name := fmt.Sprintf("run/stage-%02d.f32", i+1)
			want := read(t, unbroken.path(name))
			if !bytes.Equal(read(j.t, j.path(name)), want) || bytes.Equal(want, before) {
				j.t.Fatalf("the model differs from an unbroken run's, or never moved, after the stage with\n%s", stage)
			}
			before = want
		}
	}
	t.Run("three ranks", func(t *testing.T) {
		j := newMethodsJob(t)
		j.start(launch{Launcher: mpitest.OpenMPI, ranks: 3, threads: 2}).succeed()
		match(j)
	})
	// After its first iteration, a stage's mask, match or shifts are those of a model
	// that it has left, and a new process must make them again.
	t.Run("killed in every stage", func(t *testing.T) {
		j := newMethodsJob(t)
		for stage := range methodStages {
			r := j.start(launch{threads: 1 + stage%2})
			if r.until(5*time.Millisecond, func() bool { return j.iterationsLogged() >= stage*methodIterations+2 }) {
				_ = r.cmd.Process.Signal(syscall.SIGKILL) // It may have just finished.
			}
			<-r.ended
		}
		j.start(launch{}).succeed()
		match(j)
		if j.status().Restarts == 0 {
			t.Error("the run was never interrupted")
		}
	})
}
