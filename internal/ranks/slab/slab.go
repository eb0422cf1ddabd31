// Package slab shares arrays on a grid among ranks. Each rank holds a slab: a run
// of the grid's planes of constant x, which lie one after another in memory.
//
// Whatever is summed over a grid is summed plane by plane, and then over the planes
// in order, so no result depends on how the planes were dealt.
package slab

import (
	"slices"
	"unsafe"

	"skipless/mpi"
)

// leastShared is the number of nodes up to which every rank holds all of a grid.
// The work on so few takes less time than the exchanges that would share it.
const leastShared = 1 << 16

// Ranks is a set of processes that all take the same steps, as *mpi.Comm is.
type Ranks interface {
	Rank() int
	Size() int
	Allreduce(values []int64) error
	Maximum(values []int64) error
	Exchange(send, receive []mpi.Message) error
	Transfer(send, receive []mpi.Message) error
}

// Layout says which planes of an array each rank holds. The array may have several
// fields, each a whole grid; a rank's part is then its slab of each, one after another.
//
// Methods that need other ranks are collectives. They return no error, because one
// fails only when the ranks are parting, and then so do all later ones. Their results
// are meaningless from then on, so ask Err before keeping any.
type Layout struct {
	ranks                       Ranks // nil for one rank
	shared                      bool  // false if every rank holds all
	planes, planeLength, fields int
	failure                     *error
}

// New deals out the planes of a grid of that shape. Ranks may be nil for one rank.
func New(ranks Ranks, shape [3]int) Layout {
	l := Layout{fields: 1, failure: new(error)}.On(shape)
	if ranks != nil && ranks.Size() > 1 {
		l.ranks, l.shared = ranks, isShared(ranks.Size(), shape)
	}
	return l
}

// Whole returns the layout of a vector that one rank holds, and that is no grid.
func Whole(length int) Layout { return New(nil, [3]int{1, 1, length}) }

// Largest is the most nodes of a grid that one of so many ranks holds, when the job's grid has that shape.
func Largest(ranks int, job, grid [3]int) int {
	if !isShared(ranks, job) {
		ranks = 1
	}
	return (grid[0] + ranks - 1) / ranks * grid[1] * grid[2]
}

// isShared reports whether so many ranks would each hold only a slab of a grid.
func isShared(ranks int, shape [3]int) bool {
	return ranks > 1 && shape[0]*shape[1]*shape[2] > leastShared
}

// On returns the layout of another grid, which is shared if this one is.
func (l Layout) On(shape [3]int) Layout {
	l.planes, l.planeLength = shape[0], shape[1]*shape[2]
	return l
}

// Times returns the layout of an array with that many fields.
func (l Layout) Times(fields int) Layout {
	l.fields = fields
	return l
}

// Err returns the error of the first collective that failed, in this layout or one made from it.
func (l Layout) Err() error { return *l.failure }

func (l Layout) note(err error) {
	if *l.failure == nil {
		*l.failure = err
	}
}

// Ranks returns those that the layout was made for, or nil if there is one.
func (l Layout) Ranks() Ranks { return l.ranks }

// Shared reports whether a rank holds only part of an array.
func (l Layout) Shared() bool { return l.shared }

// Shape returns the number of planes in a field, and the length of each.
func (l Layout) Shape() (planes, planeLength int) { return l.planes, l.planeLength }

// WholeLength is the length of the whole array.
func (l Layout) WholeLength() int { return l.fields * l.planes * l.planeLength }

// PartLength is the length of this rank's part.
func (l Layout) PartLength() int {
	low, high := l.Planes()
	return l.fields * (high - low) * l.planeLength
}

// PlanesOf returns the first of a rank's planes, and the one after its last. Where
// ranks outnumber planes, rank 0 is among those with none, since it also writes the files.
func (l Layout) PlanesOf(rank int) (low, high int) {
	if !l.shared {
		return 0, l.planes
	}
	return rank * l.planes / l.ranks.Size(), (rank + 1) * l.planes / l.ranks.Size()
}

// Planes is PlanesOf this rank.
func (l Layout) Planes() (low, high int) { return l.PlanesOf(l.rank()) }

// First is the index, within a whole field, of the first value of this rank's slab.
func (l Layout) First() int {
	low, _ := l.Planes()
	return low * l.planeLength
}

func (l Layout) rank() int {
	if l.ranks == nil {
		return 0
	}
	return l.ranks.Rank()
}

// slabOf returns a rank's slab of one field of a whole array.
func (l Layout) slabOf(whole []float32, field, rank int) []float32 {
	low, high := l.PlanesOf(rank)
	return whole[(field*l.planes+low)*l.planeLength : (field*l.planes+high)*l.planeLength]
}

// Field returns one field's slab within this rank's part.
func (l Layout) Field(part []float32, field int) []float32 {
	length := len(part) / l.fields
	return part[field*length : (field+1)*length]
}

// Part returns this rank's part of a whole array. Where that is less than all, it is
// a copy, so that it does not keep the rest in memory.
func (l Layout) Part(whole []float32) []float32 {
	if !l.shared {
		return whole
	}
	part := make([]float32, 0, l.PartLength())
	for field := range l.fields {
		part = append(part, l.slabOf(whole, field, l.rank())...)
	}
	return part
}

// Join returns on every rank the array whose parts they hold. It may be the part itself.
func (l Layout) Join(part []float32) []float32 {
	if !l.shared {
		return part
	}
	whole := make([]float32, l.WholeLength())
	for field := range l.fields {
		mine := l.Field(part, field)
		copy(l.slabOf(whole, field, l.rank()), mine)
		var send, receive []mpi.Message
		for ahead, behind := range l.Partners() {
			send = append(send, Message(ahead, mine))
			receive = append(receive, Message(behind, l.slabOf(whole, field, behind)))
		}
		l.note(l.ranks.Exchange(send, receive))
	}
	return whole
}

// Partners yields the ranks 1, 2, 3, ... ahead of this one and as far behind it. If
// all send in that order, no rank is sent to by all at once.
func (l Layout) Partners() func(yield func(ahead, behind int) bool) {
	return func(yield func(ahead, behind int) bool) {
		rank, size := l.ranks.Rank(), l.ranks.Size()
		for distance := 1; distance < size; distance++ {
			if !yield((rank+distance)%size, (rank-distance+size)%size) {
				return
			}
		}
	}
}

// Scatter returns each rank's part of an array that only rank 0 gives. The layout must be shared.
func (l Layout) Scatter(whole []float32) []float32 {
	var send, receive []mpi.Message
	var part []float32
	if l.rank() == 0 {
		part = l.Part(whole)
	} else {
		part = make([]float32, l.PartLength())
	}
	for field := range l.fields {
		if l.rank() != 0 {
			receive = append(receive, Message(0, l.Field(part, field)))
			continue
		}
		for rank := 1; rank < l.ranks.Size(); rank++ {
			send = append(send, Message(rank, l.slabOf(whole, field, rank)))
		}
	}
	l.note(l.ranks.Exchange(send, receive))
	return part
}

// Held is grid.Slabs' method: the planes that this rank holds of a grid that has so many.
func (l Layout) Held(planes int) (low, high int) {
	l.planes = planes
	return l.Planes()
}

// Window is grid.Slabs' method. Part is this rank's slab of a grid of `from` planes.
// Each rank will make its slab of a grid of `to` planes, for which it needs the planes
// that reach names. Window returns those.
func (l Layout) Window(part []float32, from, to, planeLength int, reach func(low, high int) (first, end int)) []float32 {
	source, target := l, l
	source.planes, target.planes = from, to
	low, high := source.Planes()
	first, end := reach(target.Planes())
	if !l.shared {
		return part[first*planeLength : end*planeLength]
	}
	// common returns the planes of an array, which begins at origin, that lie in two ranges.
	common := func(array []float32, origin, low, high, first, end int) []float32 {
		if min(high, end) <= max(low, first) {
			return nil
		}
		return array[(max(low, first)-origin)*planeLength : (min(high, end)-origin)*planeLength]
	}
	window := make([]float32, (end-first)*planeLength)
	copy(common(window, first, low, high, first, end), common(part, low, low, high, first, end))
	var send, receive []mpi.Message
	for ahead, behind := range l.Partners() {
		theirFirst, theirEnd := reach(target.PlanesOf(ahead))
		send = append(send, Message(ahead, common(part, low, low, high, theirFirst, theirEnd)))
		theirLow, theirHigh := source.PlanesOf(behind)
		receive = append(receive, Message(behind, common(window, first, theirLow, theirHigh, first, end)))
	}
	isEmpty := func(m mpi.Message) bool { return len(m.Data) == 0 }
	l.note(l.ranks.Exchange(slices.DeleteFunc(send, isEmpty), slices.DeleteFunc(receive, isEmpty)))
	return window
}

// Message returns a message that shares the memory of values.
func Message[T float32 | int64](rank int, values []T) mpi.Message {
	var one T
	return mpi.Message{Rank: rank, Data: unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(values))), len(values)*int(unsafe.Sizeof(one)))}
}
