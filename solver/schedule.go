package solver

import "sort"

// maxRecomputations is how often a step may be run again to save memory.
const maxRecomputations = 4

// store is the arithmetic of reversing a wave in limited room, by binomial
// checkpointing (Griewank and Walther 2000). Room holds the snapshots of a run
// of epochs, and checkpoints from which the runs before it are recomputed.
type store struct {
	snapshot, checkpoint int // sizes, at most
}

func (p *plan) store() store { return store{p.snapshotRoom(float64(p.cells())), p.footprint.state} }

// capacity is how many epochs can be reversed in some room if none is run
// again more than repeats times. The room must also hold the state at their
// start, unless they all fit at once.
func (s store) capacity(room, repeats int) int {
	// byCheckpoints[k] is the capacity with k checkpoints' room taken away.
	byCheckpoints := make([]int, room/s.checkpoint+1)
	for k := range byCheckpoints {
		byCheckpoints[k] = (room - k*s.checkpoint) / s.snapshot
	}
	for range repeats {
		for k := len(byCheckpoints) - 2; k >= 0; k-- {
			byCheckpoints[k] = min(byCheckpoints[k]+byCheckpoints[k+1], maxSteps<<4)
		}
	}
	return byCheckpoints[0]
}

// split returns how many of some epochs, whose snapshots do not fit, to run
// through first without storing. Room is what is left beside the state at
// their start, which takes held.
func (s store) split(epochs, room, held int) int {
	repeats := 1
	for repeats < maxRecomputations && s.capacity(room+held, repeats-1)+s.capacity(room, repeats) < epochs {
		repeats++
	}
	return max(1, min(s.capacity(room+held, repeats-1), epochs-s.capacity(room, repeats-1), epochs-1))
}

// least is the smallest room in which a wave can be reversed.
func (s store) least(epochs int) int {
	return s.snapshot * (1 + sort.Search(epochs-1, func(extra int) bool {
		return s.capacity((1+extra)*s.snapshot, maxRecomputations) >= epochs
	}))
}
