// Package doctor checks what a run needs from the machine and the launcher.
package doctor

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"skipless/internal/fault"
	"skipless/internal/textfile/words"
	"skipless/jobs"
	"skipless/mpi"
)

// patience is how long the ranks may take to find each other, or to finish a
// check. Starting MPI takes tens of seconds on thousands of ranks.
const patience = 2 * time.Minute

// Options say what run to check for.
type Options struct {
	Dir     string // where its results will go; it need not exist yet
	Threads int    // a rank; 0 for the default
}

// grade is the outcome of a check.
type grade string

const (
	passed  grade = "ok"
	warning grade = "warning" // a run would work, but worse than it could
	failed  grade = "FAILED"
)

// finding is one line of the report. Unless it passed, its text holds the cure.
type finding struct {
	grade       grade
	check, text string
}

func (f finding) String() string { return fmt.Sprintf("%-7s  %-9s  %s\n", f.grade, f.check, f.text) }

// Run makes the checks on every rank. Rank 0 prints each as it ends, so that the
// last line shows where a launch hangs.
func Run(ctx context.Context, options Options, out io.Writer) error {
	if options.Threads < 0 {
		return fault.Input("--threads must not be negative; leave it out for the default")
	}
	comm, err := within(ctx, mpi.Open)
	if err != nil {
		// The ranks cannot agree on who speaks, so each does.
		fmt.Fprint(out, finding{failed, "launch", err.Error()})
		return fault.Input("the ranks could not be joined, so nothing else was checked")
	}
	e := &examination{Options: options, comm: comm}
	failures := 0
	for _, check := range []func(context.Context) ([]finding, error){e.checkLaunch, e.checkRanks, e.checkAllreduce, e.checkFolder} {
		findings, err := within(ctx, func() ([]finding, error) { return check(ctx) })
		if err != nil {
			return err // Without closing, which a rank that hangs would hold up.
		}
		for _, f := range findings {
			if comm.Rank() == 0 {
				fmt.Fprint(out, f)
			}
			if f.grade == failed {
				failures++
			}
		}
	}
	if err := comm.Close(); err != nil || failures == 0 {
		return err
	}
	return &jobs.Error{Code: jobs.ExitBadInput, Message: words.Count(failures, "check") + " failed", Reported: comm.Rank() != 0}
}

// within returns what work returns, unless it hangs or the user interrupts it.
func within[T any](ctx context.Context, work func() (T, error)) (T, error) {
	type result struct {
		value T
		err   error
	}
	done := make(chan result, 1)
	go func() {
		value, err := work()
		done <- result{value, err}
	}()
	var none T
	select {
	case r := <-done:
		return r.value, r.err
	case <-ctx.Done():
		return none, errors.New("interrupted")
	case <-time.After(patience):
		return none, fault.Input("no answer from the other ranks or the file system within %v: look for another rank's error, "+
			"and ask the cluster's staff whether the nodes reach each other; 'srun --mpi=list' shows other plugins to try", patience)
	}
}

// examination is one rank's part in the checks. Every rank gets the same findings.
type examination struct {
	Options
	comm  *mpi.Comm
	ranks []rank // once checkRanks has run
}

// hostsWhere names the nodes of the ranks that meet a condition, or returns "".
func (e *examination) hostsWhere(condition func(i int) bool) string {
	const mostNamed = 4
	var hosts []string
	for i, r := range e.ranks {
		if condition(i) && !slices.Contains(hosts, r.Host) {
			hosts = append(hosts, r.Host)
		}
	}
	if len(hosts) > mostNamed {
		return fmt.Sprintf("%s and %d more", strings.Join(hosts[:mostNamed], ", "), len(hosts)-mostNamed)
	}
	return strings.Join(hosts, ", ")
}
