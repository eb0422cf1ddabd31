package warp

import (
	"math"
	"slices"
)

// volume holds a row of errors, one a lag, for each knot of each group of
// neighbouring traces. Lags are half a sample apart, with zero in the middle.
type volume struct {
	groups, knots, lags int
	data                []float32
}

func newVolume(groups, knots, lags int) volume {
	return volume{groups, knots, lags, make([]float32, groups*knots*lags)}
}

func (v volume) row(group, knot int) []float32 {
	return v.data[(group*v.knots+knot)*v.lags:][:v.lags]
}

// stepCosts prices each change of lag from −reach to reach, and at least ±1, in
// proportion, and the largest at the given cost.
func stepCosts(reach, cost float64, lags int) []float32 {
	n := int(max(min(math.Round(reach), float64(lags)), 1))
	steps := make([]float32, 2*n+1)
	for j := range steps {
		steps[j] = float32(cost * math.Abs(float64(j-n)) / float64(n))
	}
	return steps
}

// program does dynamic programming along lines of rows (Hale 2013). It holds
// only scratch space.
type program struct {
	padded, reached, backward, forward []float32
}

func newProgram(rows, lags int) *program {
	return &program{
		padded:  slices.Repeat([]float32{math.MaxFloat32 / 4}, 3*lags),
		reached: make([]float32, lags), backward: make([]float32, lags), forward: make([]float32, rows*lags),
	}
}

// advance returns the least cost of arriving at each lag from a row of costs.
func (p *program) advance(costs, steps []float32) []float32 {
	lags := len(costs)
	copy(p.padded[lags:], costs)
	copy(p.reached, costs)
	lower(p.reached, p.padded[lags-len(steps)/2:], steps)
	return p.reached
}

// accumulate fills forward with the cost of the best path from the first row to
// each lag of each row, and returns the last row of it.
func (p *program) accumulate(rows int, row, steps func(int) []float32) []float32 {
	lags := len(p.reached)
	costs := p.forward[:lags]
	copy(costs, row(0))
	for i := 1; i < rows; i++ {
		reached, errors := p.advance(costs, steps(i))[:lags], row(i)[:lags]
		costs = p.forward[i*lags:][:lags]
		for l := range costs {
			costs[l] = reached[l] + errors[l]
		}
	}
	return costs
}

// smooth replaces each error by scale times the cost of the best path through
// it, less that of the best path of all. Steps gives the prices into a row.
func (p *program) smooth(rows int, row, steps func(int) []float32, scale float32) {
	lags := len(p.reached)
	best := slices.Min(p.accumulate(rows, row, steps))
	reached, backward := p.reached[:lags], p.backward[:lags]
	clear(reached)
	for i := rows - 1; i >= 0; i-- {
		errors, forward := row(i)[:lags], p.forward[i*lags:][:lags]
		for l := range errors {
			backward[l] = reached[l] + errors[l]
			errors[l] = (forward[l] + reached[l] - best) * scale
		}
		if i > 0 {
			p.advance(backward, steps(i))
		}
	}
}

// bestPath returns the lag that the cheapest path takes in each row. Ties go to
// no shift at the end, and to no change before it.
func (p *program) bestPath(rows int, row, steps func(int) []float32) []int {
	lags := len(p.reached)
	last, at := p.accumulate(rows, row, steps), lags/2
	for l, cost := range last {
		if cost < last[at] {
			at = l
		}
	}
	path := make([]int, rows)
	for i := rows - 1; i > 0; i-- {
		path[i] = at - lags/2
		costs, prices, from := p.forward[(i-1)*lags:][:lags], steps(i), at
		best, reach := costs[at], len(prices)/2
		for l := max(from-reach, 0); l <= min(from+reach, lags-1); l++ {
			if cost := costs[l] + prices[l-from+reach]; cost < best {
				best, at = cost, l
			}
		}
	}
	path[0] = at - lags/2
	return path
}
