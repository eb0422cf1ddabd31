package clustertest

import (
	"cmp"
	"encoding/json"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"skipless/internal/testutil/mpitest"
	"skipless/internal/testutil/testenv"
)

// onSlurm returns a command that reaches the private Slurm, and never the system's.
func (j job) onSlurm(words ...string) *exec.Cmd {
	dir := cmp.Or(j.cluster, os.Getenv("SKIPLESS_TEST_SLURM"))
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
	output := j.slurm(j.sbatchWords(append(flags, "--submit")...)...)
	return batch{j, regexp.MustCompile(`batch job (\d+)`).FindStringSubmatch(output)[1]}
}

// sbatchWords is the command that makes a script for two ranks of whichever MPI is installed.
func (j job) sbatchWords(flags ...string) []string {
	plugin := "pmix"
	if _, err := exec.LookPath("mpirun.openmpi"); err != nil {
		mpitest.MPICH.Need(j.t)
		plugin = "pmi2"
	}
	return append([]string{skipless, "sbatch", "job.toml", "--ntasks", "2", "--cpus-per-task", "1", "--mpi", plugin}, flags...)
}

// submitWith submits a script in which each rank runs a prelude first, with those
// variables in sbatch's environment.
func (j job) submitWith(prelude string, variables []string, flags ...string) batch {
	j.t.Helper()
	script, err := j.onSlurm(slices.Concat(variables, j.sbatchWords(flags...))...).Output()
	must(j.t, err)
	must(j.t, os.WriteFile(j.path("rank.sh"), []byte("rank=$SLURM_PROCID\n"+prelude+"\nexec \"$@\"\n"), 0o644))
	must(j.t, os.WriteFile(j.path("job.sbatch"), []byte(strings.Replace(string(script), skipless, "sh rank.sh "+skipless, 1)), 0o644))
	return batch{j, j.slurm(append(variables, "sbatch", "--parsable", "job.sbatch")...)}
}

func (b batch) output() string {
	text, _ := os.ReadFile(b.path("slurm-" + b.id + ".out"))
	return string(text)
}

func (b batch) await(what string, interval time.Duration, condition func() bool) {
	b.t.Helper()
	for start := time.Now(); !condition(); time.Sleep(interval) {
		if time.Since(start) > patience {
			b.t.Fatalf("no %s:\n%s\n%s", what, b.slurm("scontrol", "show", "job", b.id), b.output())
		}
	}
}

// awaitWork waits until that attempt, counted from 1, has done an iteration.
func (b batch) awaitWork(attempt int) {
	b.t.Helper()
	b.await("iteration", 20*time.Millisecond, func() bool {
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
	b.slurm("scontrol", "hold", b.id) // The third attempt waits until the job is cut short.
	b.slurm("scancel", "--signal=USR1", "--batch", b.id)
	b.await("second stop", 20*time.Millisecond, func() bool { return len(named(b.events(), "stopped")) == 2 })
	iterations := max(b.iterationsLogged()-earlierStages, 0) + usual
	b.setIterations(iterations)
	b.await("requeue", 200*time.Millisecond, func() bool { return b.slurm("squeue", "--noheader", "--format=%T", "--jobs", b.id) == "PENDING" })
	b.slurm("scontrol", "release", b.id)
	b.expect("JobState=COMPLETED", "Restarts=2", "JobName="+awkward+` \n`, "restart 0", "restart 2")
	b.matchUnbroken(iterations)
	for _, e := range b.events() {
		if e.JobID != b.id || e.Event == "start" && e.Ranks != 2 {
			t.Fatalf("job %s logged %+v", b.id, e)
		}
	}
}

func TestACancelledJobIsNotRequeued(t *testing.T) {
	t.Parallel()
	mpitest.MPICH.Need(t)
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
	must(t, syscall.Kill(owner.PID, syscall.SIGKILL))
	b.expect("JobState=FAILED", "Restarts=0", "Killed")
	if strings.Contains(b.output(), "First task exited") {
		t.Errorf("only srun's last resort ended the other rank:\n%s", b.output())
	}
}

func TestSrunWithoutMPIWiringIsRefused(t *testing.T) {
	t.Parallel()
	j := newJob(t, usual)
	j.startCommand(j.onSlurm("srun", "--mpi=none", "-n", "2", skipless, "invert", "job.toml")).expect(2, "without MPI wiring", "--mpi=pmix")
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

func TestRanksThatStopFarApartAreRequeued(t *testing.T) {
	t.Parallel()
	const lingering = `[ -n "$SLURM_RESTART_COUNT" ] && exit 0; sleep $((7 * rank)); echo "rank $rank ends"; exit 75`
	newJob(t, usual).submitWith(lingering, nil).expect("JobState=COMPLETED", "Restarts=1", "rank 1 ends")
}

func TestWhatSbatchInheritsDoesNotSpoilTheJob(t *testing.T) {
	t.Parallel()
	for name, variables := range map[string][]string{
		"nothing is exported": {"SBATCH_EXPORT=NONE"},
		"within another job":  {"SLURM_MEM_PER_CPU=100", "SLURM_CPU_BIND=quiet,mask_cpu:0x80000000", "SLURM_CPU_BIND_TYPE=mask_cpu:", "PMIX_RANK=0"},
	} {
		t.Run(name, func(t *testing.T) {
			const telling = `echo "kernel $SKIPLESS_KERNEL, binding [$SLURM_CPU_BIND_TYPE]"`
			newJob(t, 0).submitWith(telling, append(variables, "SKIPLESS_KERNEL=go")).expect("JobState=COMPLETED", "kernel go, binding []", `"ranks":2`)
		})
	}
}

func TestASlurmThatCountsNoMemoryTakesTheJob(t *testing.T) {
	t.Parallel()
	j := newJob(t, 0)
	j.onSlurm()                           // Where the tests' common Slurm runs, another can.
	dir, err := os.MkdirTemp("", "slurm") //nolint:usetesting // munged insists that everyone can reach its socket.
	must(t, err)
	script := filepath.Join(testenv.Root(t), ".ci", "slurm")
	t.Cleanup(func() { must(t, errors.Join(exec.Command("bash", script, "stop", dir).Run(), os.RemoveAll(dir))) })
	if output, code := mpitest.Run(t, exec.CommandContext(t.Context(), "bash", script, "start", dir, "no-memory")); code != 0 {
		t.Fatal(output)
	}
	j.cluster = dir
	j.submit().expect("JobState=COMPLETED", `"ranks":2`)
}

func TestAReservedCoreForSlurmstepdDoesNotShrinkTheThreads(t *testing.T) {
	t.Parallel()
	j := newJob(t, usual)
	words := j.sbatchWords()
	plugin := words[len(words)-1]
	// The two ranks have a CPU each, and their slurmstepd is then confined to one.
	const confining = `cpus=$(taskset -cp $$ | sed 's/.*: //; s/[-,].*//'); taskset -cp "$cpus" $PPID >/dev/null && exec "$@"`
	output := j.startCommand(j.onSlurm("srun", "--mpi="+plugin, "-n", "2", "sh", "-c", confining, "sh", skipless, "doctor")).succeed("2 on 1 node")
	if runtime.NumCPU() > 1 && !strings.Contains(output, "ok       threads    1 a rank") {
		t.Error(output)
	}
}
