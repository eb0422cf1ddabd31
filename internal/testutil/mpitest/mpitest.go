// Package mpitest starts ranks for tests, under the real launchers.
package mpitest

import (
	"context"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"syscall"
	"testing"
	"time"

	"skipless/internal/testutil/testenv"
)

// Launcher is one MPI's mpirun.
type Launcher struct {
	Name    string
	Library string // as it begins in the library's version string
	Rank    string // the variable in which a process finds its rank

	program, debian string
	flags           []string
}

// The launchers of the two binary interfaces.
var (
	OpenMPI = Launcher{"OpenMPI", "Open MPI", "OMPI_COMM_WORLD_RANK", "mpirun.openmpi", "openmpi-bin", []string{
		"--allow-run-as-root", "--oversubscribe",
		// Skip the probes for fabrics, and the second that mpirun waits before a kill.
		"--mca", "pml", "ob1", "--mca", "btl", "self,vader", "--mca", "odls_base_sigkill_timeout", "0",
	}}
	MPICH     = Launcher{"MPICH", "MPICH", "PMI_RANK", "mpirun.mpich", "mpich", []string{"-launcher", "fork", "-hosts", "localhost"}}
	Launchers = []Launcher{OpenMPI, MPICH}
)

// Patience is how long a test waits for anything before it calls it a hang. No
// test passes or fails by being quicker than this.
const Patience = 3 * time.Minute

// Need skips the test unless this MPI is installed, and returns its launcher's path.
func (l Launcher) Need(tb testing.TB) string {
	tb.Helper()
	return testenv.Program(tb, l.program, l.debian)
}

// Words returns the command line that runs that many ranks of a program.
// Launchers listen on every address, so give it to Isolated.
func (l Launcher) Words(tb testing.TB, ranks int, program ...string) []string {
	tb.Helper()
	return slices.Concat([]string{l.Need(tb)}, l.flags, []string{"-n", strconv.Itoa(ranks)}, program)
}

// Command returns a command that runs that many ranks of a program, in a
// network of their own that has only loopback.
func (l Launcher) Command(tb testing.TB, ranks int, program ...string) *exec.Cmd {
	tb.Helper()
	return Isolated(tb, l.Words(tb, ranks, program...)...)
}

// Isolated returns a command that runs as root of its own network and mount
// namespaces, and is ended after Patience or with the test.
func Isolated(tb testing.TB, program ...string) *exec.Cmd {
	tb.Helper()
	unshare, ip := testenv.Program(tb, "unshare", "util-linux"), testenv.Program(tb, "ip", "iproute2")
	flags := []string{"--net", "--mount"}
	if os.Geteuid() != 0 {
		flags = append(flags, "--map-root-user")
	}
	if output, err := exec.CommandContext(tb.Context(), unshare, append(flags, "true")...).CombinedOutput(); err != nil {
		testenv.Missing(tb, "cannot make a network namespace: "+string(output))
	}
	ctx, cancel := context.WithTimeout(tb.Context(), Patience)
	tb.Cleanup(cancel)
	cmd := exec.CommandContext(ctx, unshare, slices.Concat(flags, []string{"sh", "-c", `"$0" link set lo up && exec "$@"`, ip}, program)...)
	// Concurrent mpiruns race to create a shared session folder, and a killed one leaves its own behind.
	session, err := os.MkdirTemp("", "mpi") //nolint:usetesting // A test's folder is too long for a socket's path.
	if err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(func() { _ = os.RemoveAll(session) })
	cmd.Env = append(os.Environ(), "TMPDIR="+session, "OMPI_MCA_btl_vader_backing_directory="+session)
	cmd.Cancel = func() error { return cmd.Process.Signal(syscall.SIGTERM) } // A launcher then ends its ranks.
	cmd.WaitDelay = 5 * time.Second
	return cmd
}

// Run runs a command, and returns all that it printed and its exit code.
func Run(tb testing.TB, cmd *exec.Cmd) (output string, code int) {
	tb.Helper()
	text, err := cmd.CombinedOutput()
	if cmd.ProcessState == nil {
		tb.Fatal(err)
	}
	return string(text), cmd.ProcessState.ExitCode()
}
