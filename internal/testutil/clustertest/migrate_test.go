package clustertest

import (
	"bytes"
	"os"
	"syscall"
	"testing"

	"skipless/internal/testutil/mpitest"
)

func TestAMigrationMayBeKilledAndChangeItsRanks(t *testing.T) {
	t.Parallel()
	newMigration := func() job {
		j := newJob(t, usual)
		must(t, os.WriteFile(j.path("job.toml"), append(read(t, j.path("job.toml")), "[migration]\niterations = 5\n"...), 0o644))
		return j
	}
	unbroken, j := newMigration(), newMigration()
	unbroken.startAs("migrate", launch{}).succeed()

	g := j.newGate()
	r := j.startAs("migrate", launch{prelude: throughGate})
	g.passUntil("migration_iteration", 0)
	must(t, os.Remove(j.path("gate")))
	r.signal(0, syscall.SIGKILL)
	r.expect(anyFailure)
	j.startAs("migrate", launch{Launcher: mpitest.OpenMPI, ranks: 3}).succeed("resuming from the checkpoint")
	if !bytes.Equal(read(t, j.path("run/image.f32")), read(t, unbroken.path("run/image.f32"))) {
		t.Error("the image differs from that of an unbroken run")
	}
}
