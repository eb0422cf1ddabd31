package clustertest

import (
	"bytes"
	"os"
	"syscall"
	"time"

	"skipless/internal/testutil/testenv"
)

// throughGate is a prelude that sends rank 0's log through the job's gate, if it
// has one. The dd makes each write a packet of its own.
const throughGate = `if [ $rank = 0 ] && [ -p gate ]; then exec 2>gate; dd if=/dev/null oflag=direct status=none >&2; fi`

// gate keeps a run of fixed length from ending before the test has acted on it,
// however fast the run and however slow the test. It is a pipe with room for one
// line of the log, so the run can get only two lines ahead of the test.
type gate struct {
	job
	pipe *os.File
}

func (j job) newGate() gate {
	const setPipeSize = 1031 // F_SETPIPE_SZ, which only Linux has
	must(j.t, syscall.Mkfifo(j.path("gate"), 0o600))
	pipe, err := os.OpenFile(j.path("gate"), os.O_RDWR, 0)
	must(j.t, err)
	j.t.Cleanup(func() { _ = pipe.Close() })
	raw, err := pipe.SyscallConn()
	must(j.t, err)
	var failure syscall.Errno
	must(j.t, raw.Control(func(fd uintptr) { _, _, failure = syscall.Syscall(syscall.SYS_FCNTL, fd, setPipeSize, 1) }))
	if failure != 0 {
		testenv.Missing(j.t, "cannot shrink a pipe: "+failure.Error())
	}
	return gate{j, pipe}
}

// passUntil lets lines through, pausing before each, until one is an event of that kind.
func (g gate) passUntil(kind string, pause time.Duration) {
	g.t.Helper()
	must(g.t, g.pipe.SetReadDeadline(time.Now().Add(patience)))
	var passed []byte
	for line := make([]byte, 1<<16); !bytes.Contains(passed, []byte(`"event":"`+kind+`"`)); {
		time.Sleep(pause)
		n, err := g.pipe.Read(line)
		if err != nil {
			g.t.Fatalf("no %s event (%v) in:\n%s", kind, err, passed)
		}
		passed = append(passed, line[:n]...)
	}
}

// stopAfter holds the run at its first event of a kind, has it signalled, and
// removes the gate when it has stopped.
func (g gate) stopAfter(kind string, signal func()) {
	g.t.Helper()
	g.passUntil(kind, 0)
	must(g.t, os.Remove(g.path("gate")))
	signal()
	g.passUntil("stopped", 500*time.Millisecond) // A signal takes time to arrive.
}
