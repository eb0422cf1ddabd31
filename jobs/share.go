package jobs

import (
	"bytes"
	"encoding/binary"
	"encoding/gob"
	"fmt"
)

// Lead calls work on rank 0 alone, and holds the other ranks until it is done.
func (s *Session) Lead(work func() error) error {
	_, err := fromLeader(s, func() (bool, error) { return true, work() })
	return err
}

// fromLeader computes a value on rank 0 and returns it on every rank.
func fromLeader[T any](s *Session, compute func() (T, error)) (T, error) {
	return fromRank(s, 0, compute)
}

// fromRank computes a value on one rank and returns it on every rank. If that
// fails, the rank's error reaches the others when its session ends.
func fromRank[T any](s *Session, rank int, compute func() (T, error)) (value T, err error) {
	var encoded bytes.Buffer
	if s.comm.Rank() == rank {
		value, err = compute()
		if err != nil || s.comm.Size() == 1 {
			return value, err
		}
		if err := gob.NewEncoder(&encoded).Encode(&value); err != nil {
			return value, fmt.Errorf("encoding a message to the other ranks: %w", err)
		}
	}
	data, err := s.comm.Broadcast(encoded.Bytes(), rank)
	if err == nil && s.comm.Rank() != rank {
		err = gob.NewDecoder(bytes.NewReader(data)).Decode(&value)
	}
	return value, err
}

// fromAll returns the items of every rank, in the order of the ranks. Each rank
// fills its own part of a message that the others leave zero, so that a sum
// joins the parts in two exchanges, however many ranks there are.
func fromAll[T any](s *Session, mine []T) ([]T, error) {
	var encoded bytes.Buffer
	if err := gob.NewEncoder(&encoded).Encode(mine); err != nil {
		return nil, fmt.Errorf("encoding a message to the other ranks: %w", err)
	}
	words := make([]int64, s.comm.Size())
	words[s.comm.Rank()] = int64(encoded.Len()+7) / 8
	if err := s.comm.Allreduce(words); err != nil {
		return nil, err
	}
	starts := make([]int64, len(words)+1)
	for rank, count := range words {
		starts[rank+1] = starts[rank] + count
	}
	message := make([]int64, starts[len(words)])
	part := func(rank int) []int64 { return message[starts[rank]:starts[rank+1]] }
	if _, err := binary.Decode(append(encoded.Bytes(), make([]byte, 7)...), binary.LittleEndian, part(s.comm.Rank())); err != nil {
		return nil, err
	}
	if err := s.comm.Allreduce(message); err != nil {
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
