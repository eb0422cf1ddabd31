package optimize

import (
	"slices"
	"sync"
	"testing"
)

// peer is one of some goroutines that stand for ranks. Rank 0 does the sums.
type peer struct {
	rank, size int
	up         chan []int64
	down       []chan []int64
}

func (p peer) Rank() int { return p.rank }
func (p peer) Size() int { return p.size }

func (p peer) Allreduce(values []int64) error {
	if p.rank > 0 {
		p.up <- values
		copy(values, <-p.down[p.rank])
		return nil
	}
	for range p.size - 1 {
		for i, value := range <-p.up {
			values[i] += value
		}
	}
	for _, down := range p.down[1:] {
		down <- slices.Clone(values)
	}
	return nil
}

func TestASharedHistoryGivesTheSameBitsAndIsHeldOnce(t *testing.T) {
	const length, memory = 2*blockLength + 777, 3
	bowl := Problem{Ranges: []Range{{Lower: 1, Upper: 9}}, Precondition: slices.Clone[[]float32], Evaluate: func(x []float32) (Point, error) {
		p := Point{X: x, Gradient: make([]float32, len(x))}
		for i, value := range x {
			stiffness, miss := float32(1+i%37), value-float32(2+i%5)
			p.Gradient[i], p.Value = stiffness*miss, p.Value+float64(stiffness*miss*miss)/2
		}
		return p, nil
	}}
	start, _ := bowl.Evaluate(slices.Repeat([]float32{4}, length))
	var alone Point
	for _, size := range []int{1, 2, 5} {
		team, ends, held := peer{size: size, up: make(chan []int64)}, make([]Point, size), make([]int, size)
		for range size {
			team.down = append(team.down, make(chan []int64))
		}
		var ranks sync.WaitGroup
		for team.rank = 0; team.rank < size; team.rank++ {
			rank, method := team.rank, LBFGS{Memory: memory, FirstStep: 0.1, Ranks: team}
			ranks.Go(func() {
				ends[rank] = start
				for range 6 {
					ends[rank], _, _ = method.Iterate(bowl, ends[rank])
				}
				held[rank] = len(method.Pairs[memory-1].Step)
			})
		}
		ranks.Wait()
		if size == 1 {
			alone = ends[0]
		}
		total := 0
		for rank, end := range ends {
			total += held[rank]
			if !slices.Equal(end.X, alone.X) || end.Value > start.Value/20 {
				t.Errorf("rank %d of %d ends at %g from %g, and one rank at %g", rank, size, end.Value, start.Value, alone.Value)
			}
		}
		if total != length || slices.Max(held) > LargestShare(size, length) {
			t.Errorf("%d ranks hold %v of %d values", size, held, length)
		}
	}
}
