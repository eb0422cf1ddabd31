package reduce

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"skipless/internal/ranks/slab"
	"skipless/internal/testutil/ranktest"
)

// shotTerms returns terms that each reach some of the planes, with scales far apart.
func shotTerms(shape [3]int) (terms [][]float32, scales []float64) {
	random, length := rand.New(rand.NewPCG(3, 4)), shape[1]*shape[2]
	for shot := range 12 {
		term := make([]float32, shape[0]*length)
		for i := shot * length; i < min((shot+9)*length, len(term)); i++ {
			term[i] = float32(random.NormFloat64() * math.Exp(-float64(i%shape[2])/4))
		}
		terms, scales = append(terms, term), append(scales, math.Ldexp(1+random.Float64(), random.IntN(50)-200))
	}
	return terms, scales
}

func TestAFieldIsAccurateAndHasTheSameBitsInAnyOrderOnAnyRanks(t *testing.T) {
	defer func(usual int) { exchangeLength = usual }(exchangeLength)
	exchangeLength = 10_000
	for _, shape := range [][3]int{{21, 1, 30}, {23, 60, 48}} {
		terms, scales := shotTerms(shape)
		length := shape[1] * shape[2]
		var alone []float64
		for _, size := range []int{1, 2, 5, 30} {
			ranktest.Run(size, func(r *ranktest.Rank) bool {
				l := slab.New(r, shape)
				f := NewField(l)
				for turn, shot := range rand.New(rand.NewPCG(5, uint64(size))).Perm(len(terms)) {
					if turn%size == r.Rank() && f.Add(terms[shot], scales[shot]) != nil {
						t.Error("a finite term is refused")
					}
				}
				total, err := f.Total()
				if size == 1 {
					alone = total
				}
				if err != nil || !slices.Equal(total, alone[l.First():][:len(total)]) {
					t.Errorf("rank %d of %d has another sum on %v (%v)", r.Rank(), size, shape, err)
				}
				if bookkeeping := 8 * (shape[0] + 2*size); r.Sent+r.Summed > FieldSentBytes*len(alone)+bookkeeping {
					t.Errorf("rank %d of %d gave %d bytes for %d nodes", r.Rank(), size, r.Sent+r.Summed, len(alone))
				}
				return true
			})
		}
		for first := 0; first < len(alone); first += length {
			want, peak := make([]float64, length), 0.0
			for shot, term := range terms {
				for i, value := range term[first:][:length] {
					want[i], peak = want[i]+float64(value)*scales[shot], max(peak, math.Abs(float64(value)*scales[shot]))
				}
			}
			for i := range want {
				if math.Abs(alone[first+i]-want[i]) > float64(len(terms))*peak*0x1p-28 {
					t.Fatalf("node %d is %g, want %g beside a peak of %g", first+i, alone[first+i], want[i], peak)
				}
			}
		}
	}
}

func TestAFieldRefusesWhatItCannotHold(t *testing.T) {
	f := NewField(slab.New(nil, [3]int{1, 1, 1}))
	for _, bad := range []float64{math.NaN(), math.Inf(-1)} {
		if err := f.Add([]float32{float32(bad)}, 1); !errors.Is(err, ErrNotFinite) {
			t.Errorf("%v: got %v", bad, err)
		}
	}
	const fullDigits = 1<<fieldDigitBits - 1.0/1024
	for range mostFieldTerms {
		if err := f.Add([]float32{fullDigits}, 1); err != nil {
			t.Fatal(err)
		}
	}
	if f.Add([]float32{1}, 1) == nil {
		t.Error("a term that could overflow is taken")
	}
	if total, _ := f.Total(); total[0] != mostFieldTerms*fullDigits {
		t.Errorf("got %v", total)
	}
}
