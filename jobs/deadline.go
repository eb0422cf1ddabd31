package jobs

import (
	"context"
	"fmt"
	"time"

	"skipless/slurm"
)

// deadline stops an inversion before its time runs out. It is zero on the ranks
// that do not watch the time, and where there is no limit.
type deadline struct {
	at    time.Time // leaves a margin for the ranks to exit
	cause string
	timer *time.Timer
}

// watchDeadline takes the earlier of the walltime and the allocation's end. The
// timer cuts short an evaluation that is still running then.
func (s *Session) watchDeadline(ctx context.Context) deadline {
	var d deadline
	if !s.Leads() {
		return d
	}
	if s.settings.Walltime > 0 {
		d.at, d.cause = s.started.Add(s.settings.Walltime), fmt.Sprintf("the walltime of %s", s.settings.Walltime)
	}
	if end, limited := slurm.Deadline(ctx); limited && (d.at.IsZero() || end.Before(d.at)) {
		d.at, d.cause = end, "the Slurm allocation's time"
	}
	if !d.at.IsZero() {
		d.at = d.at.Add(-min(d.at.Sub(s.started)/10, 30*time.Second))
		cause := d.cause
		d.timer = time.AfterFunc(time.Until(d.at), func() { s.stop(cause + " is nearly over") })
	}
	return d
}

func (d deadline) cancel() {
	if d.timer != nil {
		d.timer.Stop()
	}
}

// allows returns a stop if an iteration of the given length would not finish.
func (d deadline) allows(iteration time.Duration) error {
	if d.at.IsZero() || time.Until(d.at) > iteration {
		return nil
	}
	return &Error{Code: ExitStopped, Message: stopMessage(fmt.Sprintf("another iteration of %s would overrun %s", iteration.Round(time.Millisecond), d.cause))}
}
