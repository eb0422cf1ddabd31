// Package ranktest lets goroutines stand for ranks, so that code which shares its
// work can be tested on many of them in a moment.
package ranktest

import (
	"fmt"
	"slices"
	"sync"

	"skipless/internal/ranks/slab"
	"skipless/mpi"
)

// Rank has the methods of slab.Ranks.
type Rank struct {
	// Summed counts the bytes that this rank has given to reductions, and Sent those
	// that it has sent in exchanges.
	Summed, Sent int

	rank                  int
	collective, transfers network
}

// network has a queue from each rank to each.
type network [][]chan []byte

func newNetwork(size int) network {
	const queued = 1 << 10 // more messages than a test sends one rank at once
	n := make(network, size)
	for from := range n {
		for range size {
			n[from] = append(n[from], make(chan []byte, queued))
		}
	}
	return n
}

// Run calls work on that many ranks at once, and returns what each returned.
func Run[T any](size int, work func(*Rank) T) []T {
	collective, transfers := newNetwork(size), newNetwork(size)
	results := make([]T, size)
	var ranks sync.WaitGroup
	for rank := range size {
		ranks.Go(func() { results[rank] = work(&Rank{rank: rank, collective: collective, transfers: transfers}) })
	}
	ranks.Wait()
	return results
}

// Rank is this one's number.
func (r *Rank) Rank() int { return r.rank }

// Size is the number of ranks.
func (r *Rank) Size() int { return len(r.collective) }

// Allreduce sums values over the ranks.
func (r *Rank) Allreduce(values []int64) error {
	return r.reduce(values, func(a, b int64) int64 { return a + b })
}

// Maximum takes the largest of each value over the ranks.
func (r *Rank) Maximum(values []int64) error {
	return r.reduce(values, func(a, b int64) int64 { return max(a, b) })
}

func (r *Rank) reduce(values []int64, combine func(a, b int64) int64) error {
	r.Summed += 8 * len(values)
	var send, receive []mpi.Message
	theirs := make([][]int64, r.Size())
	for other := range theirs {
		if other != r.rank {
			theirs[other] = make([]int64, len(values))
			send, receive = append(send, slab.Message(other, values)), append(receive, slab.Message(other, theirs[other]))
		}
	}
	err := r.pass(r.collective, send, receive)
	for _, terms := range theirs {
		for i, term := range terms {
			values[i] = combine(values[i], term)
		}
	}
	return err
}

// Exchange passes messages.
func (r *Rank) Exchange(send, receive []mpi.Message) error {
	for _, m := range send {
		r.Sent += len(m.Data)
	}
	return r.pass(r.collective, send, receive)
}

// Transfer passes messages beside those of the collectives.
func (r *Rank) Transfer(send, receive []mpi.Message) error { return r.pass(r.transfers, send, receive) }

func (r *Rank) pass(n network, send, receive []mpi.Message) error {
	for _, m := range send {
		if len(m.Data) > 0 {
			n[r.rank][m.Rank] <- slices.Clone(m.Data)
		}
	}
	for _, m := range receive {
		if len(m.Data) == 0 {
			continue
		}
		data := <-n[m.Rank][r.rank]
		if len(data) != len(m.Data) {
			return fmt.Errorf("rank %d sent %d bytes where rank %d expected %d", m.Rank, len(data), r.rank, len(m.Data))
		}
		copy(m.Data, data)
	}
	return nil
}
