package reduce

import (
	"errors"
	"math"
	"math/big"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"
)

// overRanks deals the terms at random to ranks that run Across together, and
// returns rank 0's total and how many times it called allreduce.
func overRanks(t *testing.T, random *rand.Rand, sums []*Sum, terms [][]float64) (total []float64, calls int) {
	t.Helper()
	for _, s := range sums {
		s.Reset()
	}
	for _, i := range random.Perm(len(terms)) {
		if err := Add(sums[random.IntN(len(sums))], terms[i], 1); err != nil {
			t.Fatal(err)
		}
	}
	up, down := make(chan []int64), make(chan []int64)
	var ranks sync.WaitGroup
	for _, s := range sums[1:] {
		ranks.Go(func() {
			_ = Across(func(m []int64) error { up <- m; copy(m, <-down); return nil }, []int64{1}, s)
		})
	}
	counters := []int64{1}
	err := Across(func(m []int64) error {
		calls++
		for range sums[1:] {
			for i, digit := range <-up {
				m[i] += digit
			}
		}
		for range sums[1:] {
			down <- slices.Clone(m)
		}
		return nil
	}, counters, sums[0])
	ranks.Wait()
	if err != nil || counters[0] != int64(len(sums)) {
		t.Fatalf("counter %d on %d ranks, error %v", counters[0], len(sums), err)
	}
	return sums[0].Values(), calls
}

func TestTotalIsAccurateAndTheSameInAnyOrderOnAnyRanks(t *testing.T) {
	const length = 8
	random := rand.New(rand.NewPCG(1, 2))
	for range 200 {
		terms := make([][]float64, 1+random.IntN(12))
		centre, spread := random.IntN(1200)-600, 1+random.IntN(130)
		largest := 0.0
		for i := range terms {
			size := math.Ldexp(1, centre+random.IntN(spread))
			for range length {
				value := random.NormFloat64() * size
				terms[i] = append(terms[i], value)
				largest = max(largest, math.Abs(value))
			}
		}
		var first []float64
		for _, ranks := range []int{1, 2, 5} {
			sums := make([]*Sum, ranks)
			for i := range sums {
				sums[i] = NewSum(length)
			}
			total, _ := overRanks(t, random, sums, terms)
			again, calls := overRanks(t, random, sums, terms)
			if first == nil {
				first = total
			}
			if !slices.Equal(total, first) || !slices.Equal(again, first) || calls != 1 {
				t.Fatalf("%d ranks: %v, then %v in %d calls; one rank: %v", ranks, total, again, calls, first)
			}
		}
		usual := longestPacked
		longestPacked = length
		inPlace, _ := overRanks(t, random, []*Sum{NewSum(length), NewSum(length), NewSum(length)}, terms)
		longestPacked = usual
		if !slices.Equal(inPlace, first) {
			t.Fatalf("as a long sum %v, and as a short one %v", inPlace, first)
		}
		for j, got := range first {
			exact := new(big.Float).SetPrec(2000)
			for _, term := range terms {
				exact.Add(exact, big.NewFloat(term[j]))
			}
			if want, _ := exact.Float64(); math.Abs(got-want) > float64(len(terms))*largest*0x1p-39 {
				t.Fatalf("sum %g, exactly %g", got, want)
			}
		}
	}
}

func TestATermThatIsNotFiniteIsRefused(t *testing.T) {
	for _, bad := range []float64{math.NaN(), math.Inf(1), math.Inf(-1)} {
		s := NewSum(2)
		if err := Add(s, []float32{1, float32(bad)}, 1); !errors.Is(err, ErrNotFinite) || s.Values()[0] != 0 {
			t.Errorf("adding %v gave %v and left %v", bad, err, s.Values())
		}
	}
}
