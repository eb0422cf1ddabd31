package ranks

import (
	"slices"
	"testing"
)

func TestDealBalancesCostsAndGivesEveryTaskOnce(t *testing.T) {
	costs := []float64{1, 9, 2, 8, 3, 7, 4, 6, 5, 3}
	for ranks, heaviest := range map[int]float64{1: 48, 2: 24, 3: 16, 12: 9} {
		var all []int
		for _, hand := range Deal(costs, ranks) {
			load := 0.0
			for _, task := range hand {
				load += costs[task]
			}
			all = append(all, hand...)
			if load > heaviest+1 {
				t.Errorf("%d ranks: one has a load of %g, where %g is possible", ranks, load, heaviest)
			}
		}
		slices.Sort(all)
		if !slices.Equal(all, []int{0, 1, 2, 3, 4, 5, 6, 7, 8, 9}) {
			t.Errorf("%d ranks were dealt %v", ranks, all)
		}
	}
}
