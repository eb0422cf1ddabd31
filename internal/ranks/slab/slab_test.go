package slab_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"skipless/internal/grid"
	"skipless/internal/ranks/slab"
	"skipless/internal/testutil/ranktest"
)

// The cube is just large enough to be shared, and has fewer planes than the most ranks.
var (
	cube  = grid.Grid{Shape: [3]int{23, 60, 48}, Spacing: [3]float64{10, 10, 10}}
	sizes = []int{1, 2, 7, 30}
)

func noise(length int) []float32 {
	random, values := rand.New(rand.NewPCG(1, 2)), make([]float32, length)
	for i := range values {
		values[i] = float32(random.NormFloat64())
	}
	return values
}

func TestAnArrayComesBackWholeByEveryWay(t *testing.T) {
	slab.SetStreamLength(t, 5000)
	whole := noise(2 * cube.Cells())
	for _, size := range sizes {
		held := ranktest.Run(size, func(r *ranktest.Rank) int {
			l := slab.New(r, cube.Shape).Times(2)
			part := l.Part(whole)
			var streamed []float32
			err := l.Stream(part, func(piece []float32) { streamed = append(streamed, piece...) })
			if err != nil || r.Rank() == 0 && !slices.Equal(streamed, whole) {
				t.Errorf("%d ranks stream another array (%v)", size, err)
			}
			if !slices.Equal(l.Join(part), whole) || l.Shared() && !slices.Equal(l.Scatter(streamed), part) || l.Err() != nil {
				t.Errorf("rank %d of %d joins or is dealt another array (%v)", r.Rank(), size, l.Err())
			}
			return len(part)
		})
		if most := 2 * 60 * 48 * ((23 + size - 1) / size); slices.Max(held) != most {
			t.Errorf("%d ranks hold %v values, want at most %d", size, held, most)
		}
	}
}

func TestSumsAndFiltersOnSlabsHaveTheBitsOfTheWhole(t *testing.T) {
	whole, coarse := noise(cube.Cells()), grid.Coarsened(cube, 27)
	down, deviation := grid.Transfer(cube, coarse), [3]float64{50, 20, 8}
	alone := slab.New(nil, cube.Shape)
	wantDown, wantBlur := down.Apply(whole), grid.Blur(cube, deviation, alone)(whole)
	wantUp, wantDot := down.Transpose().Apply(wantDown), alone.Dot(whole, wantBlur)
	for _, size := range sizes[1:] {
		ranktest.Run(size, func(r *ranktest.Rank) bool {
			l := slab.New(r, cube.Shape)
			part := l.Part(whole)
			gotDown, gotBlur := down.ApplyOn(l, part), grid.Blur(cube, deviation, l)(part)
			gotUp, gotDot := down.Transpose().ApplyOn(l, gotDown), l.Dot(part, gotBlur)
			largest := l.Max(float64(slices.Max(append(part, 0))))
			if !slices.Equal(gotDown, l.On(coarse.Shape).Part(wantDown)) || !slices.Equal(gotUp, l.Part(wantUp)) || !slices.Equal(gotBlur, l.Part(wantBlur)) {
				t.Errorf("rank %d of %d filters to other values", r.Rank(), size)
			}
			if gotDot != wantDot || largest != float64(slices.Max(whole)) || l.Err() != nil {
				t.Errorf("rank %d of %d: product %v, want %v; largest %v; %v", r.Rank(), size, gotDot, wantDot, largest, l.Err())
			}
			return true
		})
	}
}
