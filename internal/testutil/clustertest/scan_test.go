package clustertest

import (
	"bytes"
	"os"
	"os/exec"
	"testing"

	"skipless/internal/testutil/mpitest"
)

// The job's plain stages share shots among the ranks. Its encoded stage has
// fewer solves than ranks, so it shares the models, which do not divide evenly.
func TestAScanDoesNotDependOnTheRanks(t *testing.T) {
	t.Parallel()
	j := newJob(t, usual)
	must(t, os.WriteFile(j.path("job.toml"), bytes.Replace(read(t, j.path("job.toml")), []byte("batch = 3\nrefresh"), []byte("encode = 1\nrefresh"), 1), 0o644))
	words := []string{skipless, "scan", j.path("job.toml"), "--bottom", "2100:2700:4", "--threads", "1"}
	var tables [][]byte
	for _, cmd := range []*exec.Cmd{exec.CommandContext(t.Context(), words[0], words[1:]...), mpitest.OpenMPI.Command(t, 3, words...)} {
		if output, code := mpitest.Run(t, cmd); code != 0 {
			t.Fatalf("exit code %d:\n%s", code, output)
		}
		tables = append(tables, read(t, j.path("run/scan.csv")))
	}
	if !bytes.Equal(tables[0], tables[1]) || bytes.Count(tables[0], []byte("\n")) != 5 {
		t.Errorf("one rank:\n%s\nthree:\n%s", tables[0], tables[1])
	}
}
