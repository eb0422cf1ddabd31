package ranks

import (
	"bytes"
	"encoding/binary"
	"encoding/gob"
	"fmt"
	"time"

	"skipless/internal/ranks/reduce"
)

// Lead calls work on rank 0 alone, and holds the other ranks until it is done.
func (t *Team) Lead(work func() error) error {
	_, err := FromLeader(t, func() (bool, error) { return true, work() })
	return err
}

// FromLeader computes a value on rank 0 and returns it on every rank.
func FromLeader[T any](t *Team, compute func() (T, error)) (T, error) {
	return FromRank(t, 0, compute)
}

// FromRank computes a value on one rank and returns it on every rank. If that
// fails, the rank's error reaches the others when the launch ends.
func FromRank[T any](t *Team, rank int, compute func() (T, error)) (value T, err error) {
	var encoded bytes.Buffer
	if t.Rank() == rank {
		value, err = compute()
		if err != nil || t.Size() == 1 {
			return value, err
		}
		if err := gob.NewEncoder(&encoded).Encode(&value); err != nil {
			return value, fmt.Errorf("encoding a message to the other ranks: %w", err)
		}
	}
	data, err := t.Comm.Broadcast(encoded.Bytes(), rank)
	if err == nil && t.Rank() != rank {
		err = gob.NewDecoder(bytes.NewReader(data)).Decode(&value)
	}
	return value, err
}

// FromAll returns the items of every rank, in the order of the ranks. Each rank
// fills its own part of a message that the others leave zero, so that a sum
// joins the parts in two exchanges, however many ranks there are.
func FromAll[T any](t *Team, mine []T) ([]T, error) {
	var encoded bytes.Buffer
	if err := gob.NewEncoder(&encoded).Encode(mine); err != nil {
		return nil, fmt.Errorf("encoding a message to the other ranks: %w", err)
	}
	words := make([]int64, t.Size())
	words[t.Rank()] = int64(encoded.Len()+7) / 8
	if err := t.Comm.Allreduce(words); err != nil {
		return nil, err
	}
	starts := make([]int64, len(words)+1)
	for rank, count := range words {
		starts[rank+1] = starts[rank] + count
	}
	message := make([]int64, starts[len(words)])
	part := func(rank int) []int64 { return message[starts[rank]:starts[rank+1]] }
	if _, err := binary.Decode(append(encoded.Bytes(), make([]byte, 7)...), binary.LittleEndian, part(t.Rank())); err != nil {
		return nil, err
	}
	if err := t.Comm.Allreduce(message); err != nil {
		return nil, err
	}
	var all []T
	for rank := range words {
		data, err := binary.Append(nil, binary.LittleEndian, part(rank))
		var theirs []T
		if err == nil {
			err = gob.NewDecoder(bytes.NewReader(data)).Decode(&theirs)
		}
		if err != nil {
			return nil, fmt.Errorf("decoding the message of rank %d: %w", rank, err)
		}
		all = append(all, theirs...)
	}
	return all, nil
}

// ValuesFromLeader is FromLeader for an array that may be past the size of a gob.
func (t *Team) ValuesFromLeader(compute func() ([]float32, error)) (values []float32, err error) {
	var data []byte
	if t.Leads() {
		values, err = compute()
		if err != nil || t.Size() == 1 {
			return values, err
		}
		if data, err = binary.Append(nil, binary.LittleEndian, values); err != nil {
			return nil, err
		}
	}
	data, err = t.Comm.Broadcast(data, 0)
	if err != nil || t.Leads() {
		return values, err
	}
	values = make([]float32, len(data)/4)
	_, err = binary.Decode(data, binary.LittleEndian, values)
	return values, err
}

// Total replaces each sum by its total over the ranks, and returns the totals of
// the counters. The ranks' clocks travel with them.
func (t *Team) Total(counters []int64, sums ...*reduce.Sum) ([]int64, error) {
	defer t.Clock.Since(Waiting, time.Now())
	all := append(counters[:len(counters):len(counters)], t.Clock.counters(t.Rank(), t.Size())...)
	if err := reduce.Across(t.Comm.Allreduce, all, sums...); err != nil {
		return nil, err
	}
	t.Clock.ranks = all[len(counters):]
	return all[:len(counters)], nil
}
