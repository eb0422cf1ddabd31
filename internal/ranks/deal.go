package ranks

import (
	"cmp"
	"slices"
)

// Deal shares tasks of the given costs among ranks: the dearest first, each to
// the rank with the least so far. It returns each rank's tasks, dearest first.
func Deal(costs []float64, ranks int) [][]int {
	order := make([]int, len(costs))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(costs[b], costs[a]) })
	hands, loads := make([][]int, ranks), make([]float64, ranks)
	for _, task := range order {
		// Ties go to the last rank, since the first also writes the checkpoints.
		lightest := ranks - 1
		for rank := ranks - 2; rank >= 0; rank-- {
			if loads[rank] < loads[lightest] {
				lightest = rank
			}
		}
		hands[lightest] = append(hands[lightest], task)
		loads[lightest] += costs[task]
	}
	return hands
}
