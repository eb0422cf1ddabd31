package reduce

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestARestoredSumGoesOnToTheSameBits(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 3))
	whole, resumed := NewSum(5), NewSum(5)
	for step := range 40 {
		term := make([]float64, 5)
		for i := range term {
			term[i] = math.Ldexp(random.NormFloat64(), 3*step-random.IntN(60))
		}
		stored := resumed.Stored()
		resumed = NewSum(5)
		if resumed.Restore(stored) != nil || Add(whole, term, 1) != nil || Add(resumed, term, 1) != nil || !slices.Equal(whole.Values(), resumed.Values()) {
			t.Fatalf("after %d terms the sums are %v and %v", step+1, whole.Values(), resumed.Values())
		}
	}
	if NewSum(4).Restore(whole.Stored()) == nil {
		t.Error("a sum of another length was restored")
	}
}
