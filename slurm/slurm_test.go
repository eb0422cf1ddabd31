package slurm

import (
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"skipless/internal/fault"
)

// fakePrograms puts shell scripts first on the PATH.
func fakePrograms(t *testing.T, scripts map[string]string) {
	dir := t.TempDir()
	for name, body := range scripts {
		if err := os.WriteFile(filepath.Join(dir, name), []byte("#!/bin/sh\n"+body+"\n"), 0o755); err != nil {
			t.Fatal(err)
		}
	}
	t.Setenv("PATH", dir+":"+os.Getenv("PATH"))
}

func smallBatch() Batch {
	return Batch{Nodes: 1, Tasks: 2, CPUsPerTask: 1, Time: time.Hour, Warning: time.Minute, MaxRestarts: 3, Command: []string{"true"}}
}

func TestTimesAreReadInSlurmsFormsAndGos(t *testing.T) {
	for text, want := range map[string]string{
		"90": "1h30m", "5:30": "5m30s", "01:02:03": "1h2m3s", "2-12": "60h", "1-00:30": "24h30m", "1-01:01:01": "25h1m1s", "1h30m": "90m",
	} {
		expected, _ := time.ParseDuration(want)
		if got, err := ParseTime(text); err != nil || got != expected {
			t.Errorf("%s: got %v, %v, want %s", text, got, err, want)
		}
	}
	for _, text := range []string{"", "-5m", "1:2:3:4", "1-2-3", "soon", "UNLIMITED", "1.5", "4000000000-00"} {
		if got, err := ParseTime(text); !fault.IsInput(err) {
			t.Errorf("%q: got %v, %v", text, got, err)
		}
	}
	rapid.Check(t, func(t *rapid.T) {
		limit := time.Duration(rapid.Int64Range(1, int64(400*day)).Draw(t, "limit"))
		if got, err := ParseTime(formatTime(limit)); err != nil || got < limit || got >= limit+time.Minute {
			t.Fatalf("%v came back as %v, %v", limit, got, err)
		}
	})
}

func TestTheDeadlineComesFromTheControllerAndElseTheEnvironment(t *testing.T) {
	t.Setenv("SLURM_JOB_ID", "7")
	t.Setenv("SLURM_JOB_END_TIME", strconv.FormatInt(time.Now().Add(9*time.Hour).Unix(), 10))
	for squeue, want := range map[string]time.Duration{
		`printf '70 5:00\n7 2:00:00\n'`: 2 * time.Hour, "echo 7 UNLIMITED": 0, "exit 1": 9 * time.Hour,
	} {
		fakePrograms(t, map[string]string{"squeue": squeue})
		end, ok := Deadline(t.Context())
		if ok != (want > 0) || ok && time.Until(end).Round(10*time.Minute) != want {
			t.Errorf("%s: got %v, %v, want %v from now", squeue, end, ok, want)
		}
	}
	t.Setenv("SLURM_JOB_ID", "")
	if _, ok := Deadline(t.Context()); ok {
		t.Error("a deadline outside a job")
	}
}

func TestAPartitionIsItsCommonestNode(t *testing.T) {
	fakePrograms(t, map[string]string{"sinfo": `printf 'cpu* 2 128 999 infinite\ncpu* 40 64 256000 infinite\nshort 3 8 1 30:00\n'`})
	for name, want := range map[string]Partition{
		"": {40, 64, 256000 << 20, 0}, "short,cpu": {3, 8, 0, 30 * time.Minute}, "absent": {},
	} {
		if got, ok := FindPartition(t.Context(), name); got != want || ok != (want.Nodes > 0) {
			t.Errorf("%q: got %+v, %v", name, got, ok)
		}
	}
}

func TestSubmitReturnsTheNumberOrSlurmsComplaint(t *testing.T) {
	fakePrograms(t, map[string]string{"sbatch": `echo "Welcome"; echo "$(cat);cluster"`})
	if id, err := Submit(t.Context(), "42"); id != "42" || err != nil {
		t.Errorf("got %q, %v", id, err)
	}
	fakePrograms(t, map[string]string{"sbatch": "echo Invalid account >&2; exit 1"})
	if _, err := Submit(t.Context(), ""); err == nil || !strings.Contains(err.Error(), "Invalid account") {
		t.Errorf("got %v", err)
	}
}

func runScript(t *testing.T, b Batch, variables ...string) (output string, code int) {
	script, err := b.Script()
	if err != nil {
		t.Fatal(err)
	}
	bash := exec.CommandContext(t.Context(), "bash", "-c", script)
	bash.Dir, bash.Env = t.TempDir(), append(append(os.Environ(), "SLURM_JOB_ID=7"), variables...)
	text, _ := bash.CombinedOutput()
	return string(text), bash.ProcessState.ExitCode()
}

func TestTheScriptRequeuesOnlyAStoppedJobThatNobodyCancelled(t *testing.T) {
	fakePrograms(t, map[string]string{
		"srun": `eval "$STEP"`, "squeue": `echo "$STATE"`, "scontrol": `echo "scontrol $*"; exit ${REFUSE:-0}`, "sleep": "",
	})
	// This step stops when the script has passed a signal on, as ranks do.
	const signalled = `trap 'exit 75' USR1; kill -USR1 $PPID; while :; do /bin/sleep 0.01; done`
	// This one has a dead rank, and hangs until the script ends it.
	const hanging = `trap 'exit 137' TERM; echo "srun: error: n1: task 3: Killed" >&2; while :; do /bin/sleep 0.01; done`
	for _, c := range []struct {
		step, state, extra string
		code, requeues     int
	}{
		{"exit 0", "RUNNING None", "", 0, 0},
		{"exit 137", "RUNNING None", "", 137, 0},
		{"exit 2", "RUNNING None", "", 2, 0},
		{"exit 75", "RUNNING None", "SLURM_RESTART_COUNT=2", 75, 1},
		{"exit 75", "RUNNING None", "SLURM_RESTART_COUNT=3", 75, 0},
		{"exit 75", "COMPLETING None", "", 75, 0},
		{"exit 75", "RUNNING None", "REFUSE=1", 75, 4},
		{"kill $PPID; exit 137", "COMPLETING TimeLimit", "", 75, 1},
		{signalled, "RUNNING None", "", 75, 1},
		{hanging, "RUNNING None", "", 137, 0},
	} {
		output, code := runScript(t, smallBatch(), "STEP="+c.step, "STATE="+c.state, c.extra)
		if code != c.code || strings.Count(output, "scontrol requeue 7") != c.requeues {
			t.Errorf("%+v: exit %d:\n%s", c, code, output)
		}
	}
}

func TestAwkwardWordsReachTheCommandAsTheyAre(t *testing.T) {
	fakePrograms(t, map[string]string{"srun": `printf '[%s]' "$@" "$NOTE"`, "module": `printf '[%s]' "$2"`})
	words := []string{"", "two words", "it's", `$(echo x) "q" \ ; & #`, "`id`", "~", "*", "a=b", "ø"}
	b := smallBatch()
	b.Command, b.Modules, b.Variables = words, words, []string{"NOTE=" + words[3]}
	output, _ := runScript(t, b)
	if want := "[" + strings.Join(words, "][") + "]"; strings.Count(output, want) != 2 || !strings.HasSuffix(output, "["+words[3]+"]") {
		t.Errorf("want %s twice in:\n%s", want, output)
	}
}

func TestAnImpossibleBatchIsRefused(t *testing.T) {
	for want, change := range map[string]func(*Batch){
		"control character":  func(b *Batch) { b.Name = "a\n#SBATCH --exclusive" },
		"cannot use 3 nodes": func(b *Batch) { b.Nodes = 3 },
		"at least 1":         func(b *Batch) { b.CPUsPerTask = 0 },
		"leaves nothing":     func(b *Batch) { b.Time = time.Minute },
		"negative":           func(b *Batch) { b.MaxRestarts = -1 },
		"from 1s":            func(b *Batch) { b.Warning = 0 },
	} {
		b := smallBatch()
		change(&b)
		if _, err := b.Script(); !fault.IsInput(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestTheLogsFolderIsNotReadAsAPattern(t *testing.T) {
	for dir, want := range map[string]string{"/a b": "slurm-%j.out", "/5%j": "/5%%j/slurm-%j.out", `/a\b%`: `/a\\b%/slurm.out`} {
		if got := outputPattern(dir); got != want {
			t.Errorf("%s: got %s, want %s", dir, got, want)
		}
	}
}
