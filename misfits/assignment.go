package misfits

import (
	"math"
	"math/bits"
	"slices"

	"skipless/internal/simd/vector"
)

// assignment pairs the samples of two traces at the least total cost, by shortest
// augmenting paths (Jonker and Volgenant 1987), among pairs at most band apart.
// Unlike an auction it is exact up to rounding, which a line search needs.
//
// The search's arrays hold column j at j+band, so that the columns in reach of
// row i always start at i.
type assignment struct {
	rows, columns   []float32
	band            int
	step            float64 // the amplitude that costs as much as a move of one sample
	columnOf, rowOf []int   // -1 where unpaired

	tolls, reached []float32 // for each column in reach of a row
	targets        []float32 // the columns' samples
	// prices are -Inf for a column that does not exist, or is settled in this search.
	prices   []float32
	distance []float32 // from the row being paired; +Inf unless reached and not settled
	previous []int32
	settled  []settledColumn
}

type settledColumn struct {
	place int
	price float32 // plus its distance
}

var infinity = float32(math.Inf(1))

func newAssignment(samples, band int) *assignment {
	window := vector.Pad(2*band + 1)
	size := samples + window + vector.Pad(1)
	a := &assignment{
		band: band, columnOf: make([]int, samples), rowOf: make([]int, samples),
		tolls: slices.Repeat([]float32{infinity}, window), reached: make([]float32, window),
		targets: make([]float32, size), previous: make([]int32, size),
		prices: slices.Repeat([]float32{-infinity}, size), distance: slices.Repeat([]float32{infinity}, size),
	}
	clear(a.prices[band:][:samples])
	return a
}

func (a *assignment) cost(row, column int) float64 {
	across, along := float64(a.rows[row])-float64(a.columns[column]), float64(row-column)*a.step
	return across*across + along*along
}

// solve starts from the prices of the trace before, which are nearly right for
// its neighbour, and takes rows in bit-reversed order, which keeps free columns
// near every row until the end. Each of the two halves the work.
func (a *assignment) solve(rows, columns []float32, step float64) {
	a.rows, a.columns, a.step = rows, columns, step
	copy(a.targets[a.band:], columns)
	for move := -a.band; move <= a.band; move++ {
		a.tolls[a.band+move] = float32(float64(move*move) * step * step)
	}
	highest := slices.Max(a.prices)
	for i := range rows {
		a.columnOf[i], a.rowOf[i] = -1, -1
		a.prices[a.band+i] -= highest
	}
	width := bits.Len(uint(len(rows)))
	for k := range uint(1) << width {
		if row := int(bits.Reverse(k) >> (bits.UintSize - width)); row < len(rows) {
			a.augment(row)
		}
	}
}

// augment pairs one more row, along the cheapest chain of exchanges that ends in a free column.
func (a *assignment) augment(start int) {
	var (
		row, low, high = start, start, start
		place          int
		base           float32
		open           []float32 // the distances of all columns reached so far
	)
	a.settled = a.settled[:0]
	for {
		vector.Reach(a.reached, a.rows[row], a.targets[row:], base, a.tolls, a.prices[row:])
		vector.KeepLeast(a.distance[row:][:len(a.reached)], a.previous[row:], a.reached, int32(row))
		low, high = min(low, row), max(high, row)
		open = a.distance[low:][:vector.Pad(high-low+2*a.band+1)]
		place = low + vector.Least(open)
		row = a.rowOf[place-a.band]
		if row < 0 {
			break
		}
		price := a.prices[place] + a.distance[place]
		base = price - float32(a.cost(row, place-a.band))
		a.settled = append(a.settled, settledColumn{place, price})
		a.prices[place], a.distance[place] = -infinity, infinity
	}
	for _, column := range a.settled {
		a.prices[column.place] = column.price - a.distance[place]
	}
	for column := place - a.band; row != start; {
		row = int(a.previous[column+a.band])
		a.rowOf[column] = row
		column, a.columnOf[row] = a.columnOf[row], column
	}
	for j := range open {
		open[j] = infinity
	}
}
