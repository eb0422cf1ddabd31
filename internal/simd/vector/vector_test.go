package vector

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// everyLoop runs each loop on seeded input and returns the bits of all results.
func everyLoop(seed uint64) (bits []uint32) {
	random := rand.New(rand.NewPCG(seed, 0))
	noise := func(samples int) []float32 {
		values := make([]float32, samples)
		for i := range values {
			values[i] = float32(random.IntN(4)) * float32(random.NormFloat64()) // with zeros, for ties
		}
		return values
	}
	keep := func(values ...float32) {
		for _, value := range values {
			bits = append(bits, math.Float32bits(value))
		}
	}
	samples, count := Pad(random.IntN(200)), 1+random.IntN(20)
	stride := samples + random.IntN(9)
	out := noise(samples)
	Correlate(out, noise(samples+count-1), noise(count))
	keep(out...)
	for _, squared := range []bool{false, true} {
		Distance(out, noise(count*stride), noise(count*stride), stride, count, squared)
		keep(out...)
	}
	Blend(out, 0.3, out, -1.7, noise(samples))
	keep(out...)
	keep(Energy(out), float32(Least(out)), float32(Least(make([]float32, samples))))
	Reach(out, 0.7, noise(samples), -0.2, noise(samples), noise(samples))
	keep(out...)
	codes, labels := make([]uint32, samples), make([]int32, samples)
	for label := range count {
		PushSigns(codes, noise(samples))
		KeepLeast(out, labels, noise(samples), int32(label-5))
	}
	keep(out...)
	for _, label := range labels {
		bits = append(bits, uint32(label))
	}
	return append(bits, codes...)
}

func TestAVX2GivesTheBitsOfGo(t *testing.T) {
	if !hasAVX2 {
		t.Skip("this processor has no AVX2")
	}
	defer func() { hasAVX2 = true }()
	for seed := range uint64(100) {
		hasAVX2 = true
		fast := everyLoop(seed)
		hasAVX2 = false
		if !slices.Equal(fast, everyLoop(seed)) {
			t.Fatalf("seed %d: results differ", seed)
		}
	}
}

func TestCorrelateReversesTheTapsAroundASpike(t *testing.T) {
	out, in := make([]float32, Pad(5)), make([]float32, Pad(5)+2)
	in[3] = 2
	Correlate(out, in, []float32{1, 2, 3})
	if want := []float32{0, 6, 4, 2, 0}; !slices.Equal(out[:5], want) {
		t.Errorf("got %v, want %v", out[:5], want)
	}
}
