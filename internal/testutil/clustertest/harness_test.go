package clustertest

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"skipless/internal/testutil/mpitest"
)

const (
	// usual and endless are iterations of the job's last stage. A test that must
	// catch a run alive starts it endless, and cuts the job short afterwards.
	// That stage draws ever new batches, so it cannot end early by converging.
	usual, endless = 6, 100_000
	earlierStages  = 6 // iterations before the last stage
	patience       = mpitest.Patience
)

var scratch, skipless string

func TestMain(m *testing.M) {
	// Several tests mostly wait, for Slurm or for a lock, so more run than there are CPUs.
	err := flag.Set("test.parallel", "4")
	if err == nil {
		scratch, err = os.MkdirTemp("", "clustertest")
	}
	if err == nil {
		skipless = filepath.Join(scratch, "skipless")
		err = prepare()
	}
	code := 1
	if err == nil {
		code = m.Run()
	} else {
		fmt.Println(err)
	}
	_ = os.RemoveAll(scratch)
	os.Exit(code)
}

// prepare builds the binary and simulates gathers over a ramp with a fast lens in it.
func prepare() error {
	var truth []byte
	for x := range 60 {
		for z := range 30 {
			lens := 250 * math.Exp(-float64((x-28)*(x-28)+4*(z-10)*(z-10))/80)
			truth = binary.LittleEndian.AppendUint32(truth, math.Float32bits(float32(1800+600*float64(z)/29+lens)))
		}
	}
	if err := errors.Join(os.CopyFS(scratch, os.DirFS("testdata")), os.WriteFile(filepath.Join(scratch, "true.f32"), truth, 0o644)); err != nil {
		return err
	}
	for _, words := range [][]string{{"go", "build", "-o", skipless, "skipless"}, {skipless, "model", filepath.Join(scratch, "model.toml")}} {
		if output, err := exec.Command(words[0], words[1:]...).CombinedOutput(); err != nil {
			return fmt.Errorf("%s: %w\n%s", words, err, output)
		}
	}
	return nil
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func read(t *testing.T, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(path)
	must(t, err)
	return data
}

// job is a folder with the gathers and a job file.
type job struct {
	t       *testing.T
	dir     string
	cluster string // the folder of its Slurm, if that is not the tests' common one
}

func newJob(t *testing.T, iterations int) job { return newJobIn(t, t.TempDir(), iterations) }

func newJobIn(t *testing.T, dir string, iterations int) job {
	j := job{t: t, dir: dir}
	must(t, os.MkdirAll(dir, 0o755))
	must(t, os.WriteFile(j.path("shots.sgy"), read(t, filepath.Join(scratch, "data", "synthetic.sgy")), 0o644))
	j.setIterations(iterations)
	return j
}

func (j job) path(name string) string { return filepath.Join(j.dir, name) }

func (j job) setIterations(count int) {
	must(j.t, os.WriteFile(j.path("job.toml"), fmt.Appendf(read(j.t, "testdata/job.toml"), "iterations = %d\n", count), 0o644))
}

// launch says how to start a job. The zero value is one process on one thread.
type launch struct {
	mpitest.Launcher
	ranks, threads int
	prelude        string // shell commands that each rank runs first, with $rank set
	flags          []string
}

func (l launch) String() string { return fmt.Sprintf("%s,%dx%d", l.Name, l.ranks, max(l.threads, 1)) }

var twoRanks = []launch{{Launcher: mpitest.OpenMPI, ranks: 2}, {Launcher: mpitest.MPICH, ranks: 2}}

// words is the command line, in which each rank notes its process id.
func (j job) words(l launch) []string {
	rank := "0"
	if l.ranks > 0 {
		rank = "$" + l.Rank
	}
	script := fmt.Sprintf("rank=%s; echo $$ >pid.$rank\n%s\nexec \"$@\"", rank, l.prelude)
	words := slices.Concat([]string{"sh", "-c", script, "sh", skipless, "invert", "job.toml", "--threads", strconv.Itoa(max(l.threads, 1))}, l.flags)
	if l.ranks > 0 {
		return l.Words(j.t, l.ranks, words...)
	}
	return words
}

// run is a launch in progress.
type run struct {
	job
	cmd    *exec.Cmd
	output bytes.Buffer
	ended  chan struct{}
	before int // events that were in the log already
}

func (j job) start(l launch) *run { return j.startAs("invert", l) }

func (j job) startAs(command string, l launch) *run {
	words := j.words(l)
	words[slices.Index(words, "invert")] = command
	if l.ranks == 0 {
		return j.startCommand(exec.CommandContext(j.t.Context(), words[0], words[1:]...))
	}
	return j.startCommand(mpitest.Isolated(j.t, words...))
}

func (j job) startCommand(cmd *exec.Cmd) *run {
	stale, _ := filepath.Glob(j.path("pid.*"))
	for _, path := range stale {
		must(j.t, os.Remove(path))
	}
	r := &run{job: j, cmd: cmd, ended: make(chan struct{}), before: len(j.events())}
	cmd.Dir, cmd.Stdout, cmd.Stderr = j.dir, &r.output, &r.output
	must(j.t, cmd.Start())
	go func() {
		_ = cmd.Wait() // The exit code is read from ProcessState.
		close(r.ended)
	}()
	j.t.Cleanup(func() { <-r.ended })
	return r
}

func (r *run) alive() bool {
	select {
	case <-r.ended:
		return false
	default:
		return true
	}
}

// until polls, and returns false if the run ends first.
func (r *run) until(interval time.Duration, condition func() bool) bool {
	for ; r.alive(); time.Sleep(interval) {
		if condition() {
			return true
		}
	}
	return false
}

// logged reports whether this launch has logged that many events of a kind.
func (r *run) logged(kind string, count int) bool {
	return len(named(r.events()[r.before:], kind)) >= count
}

func (r *run) awaitIterations(count int) {
	r.t.Helper()
	if !r.until(20*time.Millisecond, func() bool { return r.logged("iteration", count) }) {
		r.t.Fatalf("ended before iteration %d:\n%s", count, &r.output)
	}
}

func (r *run) pid(rank int) int {
	text, _ := os.ReadFile(r.path(fmt.Sprint("pid.", rank)))
	pid, _ := strconv.Atoi(strings.TrimSpace(string(text)))
	return pid
}

func (r *run) signal(rank int, signal syscall.Signal) {
	r.t.Helper()
	if r.pid(rank) == 0 {
		r.t.Fatalf("rank %d has not started", rank)
	}
	must(r.t, syscall.Kill(r.pid(rank), signal))
}

// anyFailure stands for whatever code a launcher gives a killed rank.
const anyFailure = -1

// expect waits for the run to end with a code, having printed every phrase.
func (r *run) expect(code int, phrases ...string) string {
	r.t.Helper()
	select {
	case <-r.ended:
	case <-time.After(patience):
		_ = r.cmd.Cancel()
		<-r.ended
		r.t.Fatalf("still running after %v:\n%s", patience, &r.output)
	}
	output, got := r.output.String(), r.cmd.ProcessState.ExitCode()
	if got != code && (code != anyFailure || got == 0) {
		r.t.Fatalf("exit %d, want %d:\n%s", got, code, output)
	}
	for _, phrase := range phrases {
		if !strings.Contains(output, phrase) {
			r.t.Fatalf("no %q in:\n%s", phrase, output)
		}
	}
	return output
}

func (r *run) succeed(phrases ...string) string {
	r.t.Helper()
	return r.expect(0, phrases...)
}

type event struct {
	Event, Host, Kernel, Message string
	JobID                        string `json:"job_id"`
	Rank, Ranks, Total, Threads  int
}

// events reads the log's whole lines.
func (j job) events() (events []event) {
	text, _ := os.ReadFile(j.path("run/log.jsonl"))
	for line := range bytes.Lines(text[:bytes.LastIndexByte(text, '\n')+1]) {
		var e event
		must(j.t, json.Unmarshal(line, &e))
		events = append(events, e)
	}
	return events
}

func named(events []event, kind string) []event {
	return slices.DeleteFunc(slices.Clone(events), func(e event) bool { return e.Event != kind })
}

// iterationsLogged is the number of the last iteration in the log, over all stages.
func (j job) iterationsLogged() int {
	iterations := append([]event{{}}, named(j.events(), "iteration")...)
	return iterations[len(iterations)-1].Total
}

type status struct {
	State    string
	Restarts int
	Waiting  []float64
}

func (j job) status() (s status) {
	output, err := exec.CommandContext(j.t.Context(), skipless, "status", "--json", j.path("run")).Output()
	must(j.t, err)
	must(j.t, json.Unmarshal(output, &s))
	return s
}

var (
	referencesLock sync.Mutex
	references     = map[int]map[string][]byte{}
)

// matchUnbroken compares the result and its evidence with that of one thread, never interrupted.
func (j job) matchUnbroken(iterations int) {
	j.t.Helper()
	referencesLock.Lock()
	defer referencesLock.Unlock()
	if references[iterations] == nil {
		unbroken := newJob(j.t, iterations)
		unbroken.start(launch{}).succeed()
		if done := unbroken.iterationsLogged(); done != earlierStages+iterations {
			j.t.Fatalf("the reference ended after %d iterations, so it proves less than it should", done)
		}
		references[iterations] = map[string][]byte{}
		for _, name := range []string{"velocity.f32", "run.evidence", "stage-00.evidence", "stage-01.evidence", "stage-02.evidence", "stage-03.evidence"} {
			references[iterations][name] = read(j.t, unbroken.path("run/"+name))
		}
	}
	for name, want := range references[iterations] {
		if !bytes.Equal(read(j.t, j.path("run/"+name)), want) {
			j.t.Errorf("%s differs from that of an unbroken run", name)
		}
	}
}

// finish cuts an endless job short, resumes it, and checks its result.
func (j job) finish(l launch, phrases ...string) {
	j.t.Helper()
	// Rounding up lets tests share references.
	iterations := (max(j.iterationsLogged()-earlierStages, 0) + 1 + usual) / usual * usual
	j.setIterations(iterations)
	j.start(l).succeed(append(phrases, "resuming")...)
	j.matchUnbroken(iterations)
}
