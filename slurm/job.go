package slurm

import (
	"context"
	"os"
	"strconv"
	"strings"
	"time"
)

// JobID returns the number of the Slurm job that this process runs in, or "".
func JobID() string { return os.Getenv("SLURM_JOB_ID") }

// Restarts returns how many times this job has been requeued.
func Restarts() int {
	count, _ := strconv.Atoi(os.Getenv("SLURM_RESTART_COUNT")) // Unset on the first run.
	return max(count, 0)
}

// Deadline returns when Slurm will end this job, and false outside a job or
// when there is no limit. It asks the controller, waiting at most five seconds,
// so call it from one rank and not often.
func Deadline(ctx context.Context) (time.Time, bool) {
	id := JobID()
	if id == "" {
		return time.Time{}, false
	}
	// The time left, unlike the end time, does not depend on a time zone or on
	// two machines' clocks.
	asked := time.Now()
	if output, err := ask(ctx, "squeue", "--noheader", "--jobs="+id, "--format=%A %L"); err == nil {
		// One task of an array shares its number with the array, which lists them all.
		for line := range strings.Lines(output) {
			text, found := strings.CutPrefix(strings.TrimSpace(line), id+" ")
			if found && text == "UNLIMITED" {
				return time.Time{}, false
			}
			if left, err := ParseTime(text); found && err == nil {
				return asked.Add(left), true
			}
		}
	}
	// Slurm 23.02 and later set this at the start, which serves in containers
	// that have no squeue.
	if end, err := strconv.ParseInt(os.Getenv("SLURM_JOB_END_TIME"), 10, 64); err == nil && end > 0 {
		return time.Unix(end, 0), true
	}
	return time.Time{}, false
}
