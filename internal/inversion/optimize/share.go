package optimize

import (
	"math"
	"slices"
)

const (
	// blockLength is the unit in which vectors are dealt to ranks, and in which
	// their products are summed, so that the sums do not depend on the dealing.
	blockLength = 1 << 16
	// messageLength bounds the values in one exchange.
	messageLength = 64 * blockLength
)

// Ranks is a set of processes that all take the same steps.
type Ranks interface {
	Rank() int
	Size() int
	Allreduce(values []int64) error
}

// Share says which part of a long vector this rank holds. A vector of one block
// is not worth dealing out, so every rank holds all of it.
type Share struct {
	ranks             Ranks // nil where this rank holds all
	length, low, high int
}

// NewShare deals vectors of a length among ranks, which may be nil for one.
func NewShare(ranks Ranks, length int) Share {
	if ranks == nil || ranks.Size() == 1 || length <= blockLength {
		return Share{length: length, high: length}
	}
	bound := func(rank int) int { return min(rank*blocks(length)/ranks.Size()*blockLength, length) }
	return Share{ranks, length, bound(ranks.Rank()), bound(ranks.Rank() + 1)}
}

// LargestShare is the most values of a vector that one of so many ranks holds.
func LargestShare(ranks, length int) int {
	return min((blocks(length)+ranks-1)/ranks*blockLength, length)
}

func blocks(length int) int { return (length + blockLength - 1) / blockLength }

func (s Share) part(whole []float32) []float32 { return whole[s.low:s.high] }

// Keep returns this rank's part of a vector, in memory that does not hold the rest.
func (s Share) Keep(whole []float32) []float32 {
	if s.ranks == nil {
		return whole
	}
	return append([]float32{}, s.part(whole)...)
}

// Join returns the vector whose parts the ranks hold. It may be the part itself.
func (s Share) Join(part []float32) ([]float32, error) {
	if s.ranks == nil {
		return part, nil
	}
	// Two values travel in a word that all other ranks leave zero.
	whole := make([]float32, s.length+s.length%2)
	copy(whole[s.low:], part)
	words := make([]int64, min(len(whole), messageLength)/2)
	for piece := range slices.Chunk(whole, messageLength) {
		words = words[:len(piece)/2]
		for i := range words {
			words[i] = int64(math.Float32bits(piece[2*i])) | int64(math.Float32bits(piece[2*i+1]))<<32
		}
		if err := s.ranks.Allreduce(words); err != nil {
			return nil, err
		}
		for i, word := range words {
			piece[2*i], piece[2*i+1] = math.Float32frombits(uint32(word)), math.Float32frombits(uint32(word>>32))
		}
	}
	return whole[:s.length], nil
}

// dot is the product of two vectors, from this rank's parts of them.
func (s Share) dot(a, b []float32) (sum float64, err error) {
	sums := make([]int64, blocks(s.length))
	for at := 0; at < len(a); at += blockLength {
		sums[(s.low+at)/blockLength] = int64(math.Float64bits(dot(a[at:min(at+blockLength, len(a))], b[at:])))
	}
	if s.ranks != nil {
		err = s.ranks.Allreduce(sums)
	}
	for _, bits := range sums {
		sum += math.Float64frombits(uint64(bits))
	}
	return sum, err
}
