package clustertest

import (
	"bytes"
	"os"
	"os/exec"
	"strings"
	"syscall"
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

func TestARecipeThatUsesItsAllocationKeepsTheFirstLaunchsSteps(t *testing.T) {
	t.Parallel()
	withRecipe := func(keys string) job {
		j := newJob(t, usual)
		text, _, _ := strings.Cut(string(read(t, j.path("job.toml"))), "[[stage]]")
		must(t, os.WriteFile(j.path("job.toml"), []byte(text+"[recipe]\nband = [0, 6]\nbudget = 8\nfirst_breaks = false\n"+keys), 0o644))
		return j
	}
	check := func(j job, phrase string) {
		if output, _ := mpitest.Run(t, exec.CommandContext(t.Context(), skipless, "check", j.path("job.toml"), "--ranks", "3")); !strings.Contains(output, phrase) {
			t.Errorf("no %q in:\n%s", phrase, output)
		}
	}
	check(withRecipe(""), "2 of the 3 ranks have none")
	filling, stated := withRecipe("use_allocation = true"), withRecipe("solves = 3")
	check(filling, "can use up to 4")
	g := filling.newGate()
	r := filling.start(launch{Launcher: mpitest.OpenMPI, ranks: 3, prelude: throughGate})
	g.stopAfter("stage", func() { r.signal(1, syscall.SIGUSR1) })
	r.expect(75)
	filling.start(launch{}).succeed("resuming", "steps have 3 solves")
	stated.start(launch{}).succeed()
	if !bytes.Equal(read(t, filling.path("run/velocity.f32")), read(t, stated.path("run/velocity.f32"))) {
		t.Error("the model is not that of solves = 3")
	}
}
