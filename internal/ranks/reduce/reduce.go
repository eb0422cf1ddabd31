// Package reduce sums arrays to the same bits in any order and on any number
// of ranks.
//
// Every term is cut into digits of 40 bits at fixed binary places, and digits
// are added as integers, which is exact. A sum keeps the two highest places
// that any of its terms reaches, so each term counts to at least 40 bits below
// the largest, and 2^23 terms fit without overflow (after Demmel and Nguyen's
// binned summation).
package reduce

import (
	"errors"
	"math"
	"sync"
)

const (
	digitBits = 40
	// Place p holds multiples of 2^(digitBits*(p-unitPlace)). The places cover
	// magnitudes from 2^-960 to 2^1000.
	unitPlace = 25
	places    = 50

	leastTerm, greatestTerm = 0x1p-960, 0x1p1000
)

// ErrNotFinite is returned for a term that holds a NaN or an infinity.
var ErrNotFinite = errors.New("a term of the sum is not finite")

// Sum is an elementwise sum of arrays. Add is safe for concurrent use.
type Sum struct {
	mu        sync.Mutex
	top       int // the place of high; 0 while nothing has been added
	digits    []int64
	high, low []int64 // the two halves of digits
	agreed    int     // the top place that the ranks last agreed on
}

// NewSum returns a sum of arrays of the given length, at zero.
func NewSum(length int) *Sum {
	digits := make([]int64, 2*length)
	return &Sum{digits: digits, high: digits[:length], low: digits[length:], agreed: unitPlace}
}

// Reset sets the sum to zero.
func (s *Sum) Reset() {
	s.top = 0
	clear(s.digits)
}

// Add adds scale times term to the sum, or returns ErrNotFinite and leaves the
// sum as it was.
func Add[T float32 | float64](s *Sum, term []T, scale float64) error {
	var peak, poison T
	for _, value := range term {
		if value > peak {
			peak = value
		} else if -value > peak {
			peak = -value
		}
		poison += value * 0
	}
	largest := math.Abs(float64(peak) * scale)
	if poison != 0 || !(largest < greatestTerm) {
		return ErrNotFinite
	}
	if largest < leastTerm {
		return nil
	}
	_, exponent := math.Frexp(largest)
	place := (exponent - 1 + digitBits*unitPlace) / digitBits

	s.mu.Lock()
	defer s.mu.Unlock()
	s.raise(place)
	toDigits := math.Ldexp(1, -digitBits*(s.top-unitPlace))
	high, low := s.high[:len(term)], s.low[:len(term)]
	for i, value := range term {
		digits := float64(float64(float64(value)*scale) * toDigits)
		whole := int64(digits)
		high[i] += whole
		low[i] += int64((digits - float64(whole)) * (1 << digitBits))
	}
	return nil
}

// raise moves the sum up to a higher place, dropping the digits that the terms
// would not have contributed had they been added there.
func (s *Sum) raise(place int) {
	if place <= s.top {
		return
	}
	if place == s.top+1 {
		copy(s.low, s.high)
	} else {
		clear(s.low)
	}
	clear(s.high)
	s.top = place
}

// Values returns the sum.
func (s *Sum) Values() []float64 {
	unit := math.Ldexp(1, digitBits*(s.top-unitPlace))
	values := make([]float64, len(s.high))
	for i := range values {
		values[i] = (float64(s.high[i]) + float64(s.low[i])/(1<<digitBits)) * unit
	}
	return values
}

// longestPacked is the most digits of a sum that are copied into a message. A
// longer sum would double its memory to save an exchange that it dwarfs.
var longestPacked = 1 << 19

// packed is how many of the sum's digits travel with its place.
func (s *Sum) packed() int {
	if len(s.digits) > longestPacked {
		return 0
	}
	return len(s.digits)
}

// Across replaces each sum by its total over all ranks, and each counter too.
//
// It calls allreduce, an in-place integer sum, once: the ranks send their
// digits at the place that they agreed on last time, with a tally of the places
// that they reached. Only when a total has moved to another place, a factor of
// 2^40, is the exchange repeated there. The digits of a long sum follow in a call
// of their own, where they lie.
func Across(allreduce func([]int64) error, counters []int64, sums ...*Sum) error {
	length := len(counters)
	for _, s := range sums {
		length += places + s.packed()
	}
	message := make([]int64, length)
	for settled := false; !settled; {
		clear(message)
		rest := message[copy(message, counters):]
		for _, s := range sums {
			rest = s.pack(rest)
		}
		if err := allreduce(message); err != nil {
			return err
		}
		settled = true
		rest = message[len(counters):]
		for _, s := range sums {
			if top := highestPlace(rest[:places]); top != 0 && top != s.agreed && s.packed() > 0 {
				s.agreed, settled = top, false
			}
			rest = rest[places+s.packed():]
		}
	}
	rest := message[copy(counters, message):]
	for _, s := range sums {
		s.raise(highestPlace(rest[:places]))
		rest = rest[places+copy(s.digits[:s.packed()], rest[places:]):]
		if s.packed() < len(s.digits) {
			if err := allreduce(s.digits); err != nil {
				return err
			}
		}
	}
	return nil
}

// pack writes the sum's place and its digits at the agreed place into a zeroed
// message, and returns what is left of the message.
func (s *Sum) pack(message []int64) []int64 {
	message[s.top] = 1
	digits := message[places:][:s.packed()]
	switch s.top {
	case s.agreed:
		copy(digits, s.digits)
	case s.agreed - 1:
		copy(digits[len(digits)/2:], s.high)
	}
	return message[places+len(digits):]
}

func highestPlace(tally []int64) int {
	place := len(tally) - 1
	for place > 0 && tally[place] == 0 {
		place--
	}
	return place
}
