package optimize

import (
	"slices"
	"testing"

	"skipless/internal/ranks/slab"
	"skipless/internal/testutil/ranktest"
)

// The vector has two fields with different ranges, and fewer planes than the most ranks.
func TestSharedVectorsGiveTheSameBits(t *testing.T) {
	shape := [3]int{5, 120, 110}
	descend := func(r *ranktest.Rank) []float32 {
		l := slab.New(r, shape).Times(2)
		stiffness, target := make([]float32, l.WholeLength()), make([]float32, l.WholeLength())
		for i := range target {
			stiffness[i], target[i] = float32(1+i%37), float32(2+i%5)
		}
		stiffness, target = l.Part(stiffness), l.Part(target)
		bowl := Problem{Slabs: l, Ranges: []Range{{Lower: 1, Upper: 9}, {Lower: -9, Upper: 5.5, Scale: 3}}, Precondition: slices.Clone[[]float32]}
		bowl.Evaluate = func(x []float32) (Point, error) {
			miss, gradient := difference(x, target), make([]float32, len(x))
			for i := range miss {
				gradient[i] = stiffness[i] * miss[i]
			}
			return Point{X: x, Gradient: gradient, Value: l.Dot(miss, gradient) / 2}, nil
		}
		start, _ := bowl.Evaluate(slices.Repeat([]float32{4}, len(target)))
		x, _ := new(Momentum).Advance(bowl, start, 0.1)
		at, _ := bowl.Evaluate(x)
		method := LBFGS{Memory: 3, FirstStep: 0.1}
		for range 6 {
			at, _, _ = method.Iterate(bowl, at)
		}
		if at.Value > start.Value/10 {
			t.Errorf("%d ranks end at %g from %g", r.Size(), at.Value, start.Value)
		}
		return l.Join(at.X)
	}
	alone := ranktest.Run(1, descend)[0]
	for _, size := range []int{2, 7} {
		for rank, end := range ranktest.Run(size, descend) {
			if !slices.Equal(end, alone) {
				t.Errorf("rank %d of %d ends elsewhere than one rank", rank, size)
			}
		}
	}
}
