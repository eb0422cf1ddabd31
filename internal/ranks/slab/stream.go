package slab

import (
	"slices"

	"skipless/mpi"
)

// streamLength is the most values that rank 0 takes from the others at a time. It is
// enough to keep a network busy, and little beside the grids that are worth sharing.
var streamLength = 1 << 22

// Stream hands consume, on rank 0, the whole array in order, a piece at a time. A piece
// is valid only during that call. Consume is not called on the other ranks.
//
// Stream is no collective: the ranks must call it for the same arrays in the same
// order, but they may do so from a goroutine while they work, and after an abort.
func (l Layout) Stream(part []float32, consume func(piece []float32)) error {
	if !l.shared {
		if l.rank() == 0 {
			consume(part)
		}
		return nil
	}
	for field := range l.fields {
		mine := l.Field(part, field)
		var err error
		if l.rank() == 0 {
			consume(mine)
			err = l.receiveSlabs(consume)
		} else {
			err = l.sendSlab(mine)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (l Layout) sendSlab(slab []float32) error {
	var send []mpi.Message
	for piece := range slices.Chunk(slab, streamLength) {
		send = append(send, Message(0, piece))
	}
	return l.ranks.Transfer(send, nil)
}

// receiveSlabs takes one field's slabs from the other ranks, as many at once as fit.
func (l Layout) receiveSlabs(consume func([]float32)) error {
	buffer := make([]float32, 0, min(streamLength, l.planes*l.planeLength))
	var receive []mpi.Message
	empty := func() error {
		if err := l.ranks.Transfer(nil, receive); err != nil {
			return err
		}
		consume(buffer)
		buffer, receive = buffer[:0], nil
		return nil
	}
	for rank := 1; rank < l.ranks.Size(); rank++ {
		low, high := l.PlanesOf(rank)
		for left := (high - low) * l.planeLength; left > 0; left -= streamLength {
			length := min(left, streamLength)
			if len(buffer)+length > cap(buffer) {
				if err := empty(); err != nil {
					return err
				}
			}
			buffer = buffer[:len(buffer)+length]
			receive = append(receive, Message(rank, buffer[len(buffer)-length:]))
		}
	}
	return empty()
}
