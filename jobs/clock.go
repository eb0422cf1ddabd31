package jobs

import (
	"math"
	"slices"
	"sync/atomic"
	"time"
)

// activity is something that a rank spends time on.
type activity int

const (
	solving   activity = iota // wave solves
	comparing                 // processing, the misfit and summing the gradient
	storing                   // reading and preparing gathers, writing checkpoints
	waiting                   // in the allreduce, mostly for slower ranks
	activities
)

// clock adds up a rank's time by activity, as a mean over its workers.
type clock struct {
	spent [activities]atomic.Int64
	// ranks holds every rank's totals as of the last allreduce, in nanoseconds.
	ranks []int64
}

// add counts time spent by one of several workers that run side by side.
func (c *clock) add(a activity, spent time.Duration, workers int) {
	c.spent[a].Add(int64(spent) / int64(workers))
}

// since counts the time from start to now, when the whole rank was at it.
func (c *clock) since(a activity, start time.Time) { c.add(a, time.Since(start), 1) }

// counters returns this rank's totals, placed so that a sum over the ranks
// holds those of all.
func (c *clock) counters(rank, size int) []int64 {
	counters := make([]int64, size*int(activities))
	for a := range c.spent {
		counters[rank*int(activities)+a] = c.spent[a].Load()
	}
	return counters
}

// seconds returns the mean over the ranks of the time spent on each activity.
func (c *clock) seconds() (mean [activities]float64) {
	for i, spent := range c.ranks {
		mean[i%len(mean)] += time.Duration(spent).Seconds() / float64(len(c.ranks)/len(mean))
	}
	return mean
}

// waitingShares returns the part of each rank's time that it spent waiting.
func (c *clock) waitingShares() (shares []float64) {
	for totals := range slices.Chunk(c.ranks, int(activities)) {
		all := totals[solving] + totals[comparing] + totals[storing] + totals[waiting]
		shares = append(shares, rounded(float64(totals[waiting])/float64(max(all, 1))))
	}
	return shares
}

// rounded keeps four decimals, which is all that a log needs of a time.
func rounded(value float64) float64 { return math.Round(value*1e4) / 1e4 }
