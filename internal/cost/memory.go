// Package cost divides a rank's memory and threads among the parts of a piece of
// work, and predicts how long that work takes.
package cost

import (
	"fmt"
	"math"

	"skipless/internal/fault"
	"skipless/internal/machine"
	"skipless/internal/ranks"
	"skipless/internal/ranks/pool"
	"skipless/internal/setup"
)

const (
	// ProgramBytes is the program and the runtime before any array, and the
	// garbage that even an empty heap may gather.
	ProgramBytes = 38 << 20
	mpiBytes     = 10 << 20
	// traceBytes is a trace's part of the survey: its position, channel, line and place in a file.
	traceBytes = 52
	// threadSharing is what each further thread in one shot adds to its speed, as measured.
	threadSharing = 0.8
)

// Allocation is what a job runs on.
type Allocation struct{ Ranks, Threads int }

// Of returns the allocation of a team.
func Of(team *ranks.Team) Allocation { return Allocation{Ranks: team.Size(), Threads: team.Threads} }

// PerRank is the most tasks that fall to one rank.
func (a Allocation) PerRank(tasks int) int { return (tasks + a.Ranks - 1) / a.Ranks }

// Demand is what a rank would like to hold, in bytes.
type Demand struct {
	Tasks         int   // this rank's
	Shared        int64 // models and sums
	History       int64 // this rank's share of the optimiser's
	Beside        int64 // a worker's arrays outside the solver
	Least, Wanted int64 // a solver's
	Unlikely      int64 // the part of Wanted that the peak leaves out
	Cache         int64 // prepared gathers, and the misfit's inner state
}

// Budget is how a rank spends its threads and its memory.
type Budget struct {
	Workers, ThreadsPerWorker int
	PerWorker                 int64 // bytes for each solver
	Cache                     int64 // bytes for prepared gathers and the misfit's inner state
	Peak                      int64 // the memory that the rank is expected to reach
	Recomputes                bool  // snapshots do not fit, so wavefields are computed again
}

// Pool returns the budget's workers.
func (b Budget) Pool() pool.Pool { return pool.New(b.Workers, b.PerWorker, b.ThreadsPerWorker) }

// Speedup is how much faster the ranks' workers finish equal tasks than one thread.
func (b Budget) Speedup(tasks, ranks int) float64 {
	turns := math.Ceil(float64(tasks) / float64(ranks*max(b.Workers, 1)))
	return float64(tasks) / turns * (1 + threadSharing*float64(max(b.ThreadsPerWorker, 1)-1))
}

// withGarbage allows for the dead arrays that the collector lets pile up, and
// withoutGarbage is its inverse.
func withGarbage(live int64) int64     { return live * 5 / 4 }
func withoutGarbage(total int64) int64 { return total * 4 / 5 }

// SurveyBytes is the size of the survey's geometry in memory.
func SurveyBytes(s *setup.Setup) int64 { return traceBytes * int64(s.Survey.Traces()) }

// LargestShot returns the size in bytes of the largest raw gather, and of the
// largest with the given number of samples a trace.
func LargestShot(s *setup.Setup, samples int) (raw, resampled int64) {
	for _, shot := range s.Survey.Shots {
		traces := int64(len(shot.Receivers))
		raw, resampled = max(raw, 4*traces*int64(shot.Axis.Samples)), max(resampled, 4*traces*int64(samples))
	}
	return raw, resampled
}

// Divide gives each worker what it must have, then up to a quarter of the rest
// to the gathers, then the workers what they can use. Where there are more
// threads than tasks, or than memory allows, threads share a shot. What names the
// work in a refusal.
func Divide(s *setup.Setup, d Demand, a Allocation, what string) (Budget, error) {
	models := d.Shared + d.History
	fixed, beside := ProgramBytes+models+machine.Garbage(models), withGarbage(d.Beside)
	if a.Ranks > 1 {
		fixed += mpiBytes
	}
	free := s.Memory - fixed
	workers := min(int64(min(a.Threads, max(d.Tasks, 1))), free/(d.Least+beside))
	if workers < 1 {
		return Budget{}, tooLarge(s, what, d.Least+beside, fixed, d.History)
	}
	free -= workers * beside
	gathers := min(withGarbage(d.Cache), max((free-workers*d.Least)/4, free-workers*d.Wanted))
	// The demands are estimates, so both sides get half of what is to spare.
	spare := max(free-gathers-workers*d.Wanted, 0) / 2
	perWorker := (free - gathers - spare) / workers
	return Budget{
		Workers: int(workers), ThreadsPerWorker: a.Threads / int(workers), PerWorker: perWorker, Cache: withoutGarbage(gathers + spare),
		Recomputes: perWorker < d.Wanted, Peak: fixed + workers*(beside+min(perWorker, d.Wanted-d.Unlikely)) + gathers,
	}, nil
}

// tooLarge says what a rank would need, part by part, and what shrinks each part.
func tooLarge(s *setup.Setup, what string, shot, fixed, history int64) error {
	parts := fmt.Sprintf("One shot takes %s with the most recomputation: a lower band or a smaller aperture in [solver] shrinks that. "+
		"Models, sums and the program take %s: a wider spacing shrinks that", machine.FormatBytes(shot), machine.FormatBytes(fixed-history))
	if history > 0 {
		parts += fmt.Sprintf(". The optimiser's history takes %s: lower history, or run more ranks, which share it", machine.FormatBytes(history))
	}
	return fault.Input("%s: %s needs at least %s a rank, and the budget is %s; raise memory in [solver] or the allocation, or run fewer ranks on a node with more threads each. %s",
		s.File.Path, what, machine.FormatBytes(fixed+shot), machine.FormatBytes(s.Memory), parts)
}
