package ranks

import (
	"slices"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"

	"skipless/internal/textfile/words"
)

// Activity is something that a rank spends time on.
type Activity int

// The activities that a Clock tells apart.
const (
	Solving   Activity = iota // wave solves
	Comparing                 // processing, the misfit and summing the gradient
	Storing                   // reading and preparing gathers, writing checkpoints
	Waiting                   // in the allreduce, mostly for slower ranks
	activities
)

// Clock adds up a rank's time by activity, as a mean over its workers.
type Clock struct {
	spent [activities]atomic.Int64
	// ranks holds every rank's totals as of the last allreduce, in nanoseconds.
	ranks []int64
}

// Add counts time spent by one of several workers that run side by side.
func (c *Clock) Add(a Activity, spent time.Duration, workers int) {
	c.spent[a].Add(int64(spent) / int64(workers))
}

// Since counts the time from start to now, when the whole rank was at it.
func (c *Clock) Since(a Activity, start time.Time) { c.Add(a, time.Since(start), 1) }

// counters returns this rank's totals, placed so that a sum over the ranks
// holds those of all.
func (c *Clock) counters(rank, size int) []int64 {
	counters := make([]int64, size*int(activities))
	for a := range c.spent {
		counters[rank*int(activities)+a] = c.spent[a].Load()
	}
	return counters
}

// Reading is the mean over the ranks of the seconds spent on each activity.
type Reading [activities]float64

// Read returns the times as of the last allreduce.
func (c *Clock) Read() (mean Reading) {
	for i, spent := range c.ranks {
		mean[i%len(mean)] += time.Duration(spent).Seconds() / float64(len(c.ranks)/len(mean))
	}
	return mean
}

// LogSince adds to an event the time spent since an earlier reading.
func (r Reading) LogSince(before Reading, event *zerolog.Event) *zerolog.Event {
	for a, name := range [activities]string{Solving: "solve_s", Comparing: "misfit_s", Storing: "io_s", Waiting: "allreduce_s"} {
		event.Float64(name, words.FourDecimals(r[a]-before[a]))
	}
	return event
}

// WaitingShares returns the part of each rank's time that it spent waiting.
func (c *Clock) WaitingShares() (shares []float64) {
	for totals := range slices.Chunk(c.ranks, int(activities)) {
		all := totals[Solving] + totals[Comparing] + totals[Storing] + totals[Waiting]
		shares = append(shares, words.FourDecimals(float64(totals[Waiting])/float64(max(all, 1))))
	}
	return shares
}
