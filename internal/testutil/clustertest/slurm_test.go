package clustertest

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"skipless/internal/testutil/mpitest"
	"skipless/internal/testutil/testenv"
)

// onSlurm returns a command that reaches the private Slurm, and never the system's.
func (j job) onSlurm(words ...string) *exec.Cmd {
	dir := os.Getenv("SKIPLESS_TEST_SLURM")
	if dir == "" {
		testenv.Missing(j.t, "SKIPLESS_TEST_SLURM does not name a Slurm started by .ci/slurm")
	}
	cmd := exec.CommandContext(j.t.Context(), "env", append([]string{"PATH=" + filepath.Join(dir, "bin") + ":" + os.Getenv("PATH")}, words...)...)
	cmd.Dir = j.dir
	return cmd
}

func (j job) slurm(words ...string) string {
	j.t.Helper()
	output, code := mpitest.Run(j.t, j.onSlurm(words...))
	if code != 0 {
		j.t.Fatalf("%s: exit %d:\n%s", words, code, output)
	}
	return strings.TrimSpace(output)
}

// batch is a submitted job.
type batch struct {
	job
	id string
}

func (j job) submit(flags ...string) batch {
	j.t.Helper()
	output := j.slurm(append([]string{skipless, "sbatch", "job.toml", "--submit", "--ntasks", "2", "--cpus-per-task", "1"}, flags...)...)
	return batch{j, regexp.MustCompile(`batch job (\d+)`).FindStringSubmatch(output)[1]}
}

func (b batch) output() string {
	text, _ := os.ReadFile(b.path("slurm-" + b.id + ".out"))
	return string(text)
}

func (b batch) await(what string, interval time.Duration, condition func() bool) {
	b.t.Helper()
	for start := time.Now(); !condition(); time.Sleep(interval) {
		if time.Since(start) > 2*time.Minute {
			b.t.Fatalf("no %s:\n%s\n%s", what, b.slurm("scontrol", "show", "job", b.id), b.output())
		}
	}
}

// awaitWork waits until that attempt, counted from 1, has done an iteration.
func (b batch) awaitWork(attempt int) {
	b.t.Helper()
	b.await("iteration", 5*time.Millisecond, func() bool {
		starts := 0
		for _, e := range b.events() {
			if e.Event == "start" {
				starts++
			} else if e.Event == "iteration" && starts == attempt {
				return true
			}
		}
		return false
	})
}

// expect waits for the job to leave the queue, and looks at Slurm's record of it.
func (b batch) expect(phrases ...string) {
	b.t.Helper()
	b.await("end", 200*time.Millisecond, func() bool { return b.slurm("squeue", "--noheader", "--jobs", b.id) == "" })
	record := b.slurm("scontrol", "show", "job", b.id) + "\n" + b.output()
	for _, phrase := range phrases {
		if !strings.Contains(record, phrase) {
			b.t.Fatalf("no %q in:\n%s", phrase, record)
		}
	}
}

func TestASignalledJobRequeuesItselfAndEndsWithTheSameBytes(t *testing.T) {
	t.Parallel()
	const awkward = `it's "a" $(job) #1 100%j`
	j := newJobIn(t, filepath.Join(t.TempDir(), awkward), endless)
	b := j.submit("--job-name", awkward+` \n`)
	b.awaitWork(1)
	b.slurm("scancel", "--signal=USR1", b.id)
	b.awaitWork(2)
	b.slurm("scancel", "--signal=USR1", "--batch", b.id)
	b.await("second stop", 5*time.Millisecond, func() bool { return len(named(b.events(), "stopped")) == 2 })
	iterations := max(b.iterationsLogged()-earlierStages, 0) + usual
	b.setIterations(iterations)
	b.expect("JobState=COMPLETED", "Restarts=2", "JobName="+awkward+` \n`, "restart 0", "restart 2", "Open MPI")
	b.matchUnbroken(iterations)
	for _, e := range b.events() {
		if e.JobID != b.id || e.Event == "start" && e.Ranks != 2 {
			t.Fatalf("job %s logged %+v", b.id, e)
		}
	}
}

func TestACancelledJobIsNotRequeued(t *testing.T) {
	t.Parallel()
	b := newJob(t, endless).submit("--mpi", "pmi2")
	b.awaitWork(1)
	b.slurm("scancel", b.id)
	b.expect("JobState=CANCELLED", "Restarts=0", "MPICH")
}

func TestAKilledRankFailsItsJob(t *testing.T) {
	t.Parallel()
	j := newJob(t, endless)
	b := j.submit()
	b.awaitWork(1)
	var owner struct{ PID int } // Rank 0, which holds the folder.
	claims, _ := filepath.Glob(j.path("run/.lock-*"))
	must(t, json.Unmarshal(read(t, claims[0]), &owner))
	killed := time.Now()
	must(t, syscall.Kill(owner.PID, syscall.SIGKILL))
	b.expect("JobState=FAILED", "Restarts=0", "Killed")
	if took := time.Since(killed); took > prompt {
		t.Errorf("the job outlived its rank by %v", took)
	}
}

func TestSrunWithoutMPIWiringIsRefused(t *testing.T) {
	t.Parallel()
	j := newJob(t, usual)
	j.startCommand(j.onSlurm("srun", "--mpi=none", "-n", "2", skipless, "invert", "job.toml")).expect(prompt, 2, "without MPI wiring", "--mpi=pmix")
	if _, err := os.Stat(j.path("run")); err == nil {
		t.Error("the output folder was made")
	}
}

func TestABatchScriptWithoutSrunIsOneRankOnAllItsCPUs(t *testing.T) {
	t.Parallel()
	j := newJob(t, usual)
	id := j.slurm("sbatch", "--parsable", "--ntasks=2", "--wrap", skipless+" invert job.toml")
	batch{j, id}.expect("JobState=COMPLETED", `"ranks":1`)
	j.matchUnbroken(usual)
}
