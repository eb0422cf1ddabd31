package ranks

import (
	"context"
	"fmt"
	"time"

	"skipless/slurm"
)

// The ranks are given a tenth of the time to exit, and half a minute is ample.
const exitMarginParts, longestExitMargin = 10, 30 * time.Second

// Deadline stops an inversion before its time runs out. It is zero on the ranks
// that do not watch the time, and where there is no limit.
type Deadline struct {
	at    time.Time // leaves a margin for the ranks to exit
	cause string
	timer *time.Timer
}

// WatchDeadline takes the earlier of the walltime and the allocation's end. The
// timer cuts short an evaluation that is still running then.
func (t *Team) WatchDeadline(ctx context.Context) Deadline {
	var d Deadline
	if !t.Leads() {
		return d
	}
	if t.settings.Walltime > 0 {
		d.at, d.cause = t.started.Add(t.settings.Walltime), fmt.Sprintf("the walltime of %s", t.settings.Walltime)
	}
	if end, limited := slurm.Deadline(ctx); limited && (d.at.IsZero() || end.Before(d.at)) {
		d.at, d.cause = end, "the Slurm allocation's time"
	}
	if !d.at.IsZero() {
		d.at = d.at.Add(-min(d.at.Sub(t.started)/exitMarginParts, longestExitMargin))
		cause := d.cause
		d.timer = time.AfterFunc(time.Until(d.at), func() { t.stop(cause + " is nearly over") })
	}
	return d
}

// Cancel stops watching the time.
func (d Deadline) Cancel() {
	if d.timer != nil {
		d.timer.Stop()
	}
}

// Allows returns a stop if an iteration of the given length would not finish.
func (d Deadline) Allows(iteration time.Duration) error {
	if d.at.IsZero() || time.Until(d.at) > iteration {
		return nil
	}
	return &Error{Code: ExitStopped, Message: stopMessage(fmt.Sprintf("another iteration of %s would overrun %s", iteration.Round(time.Millisecond), d.cause))}
}
