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
)

// ErrNotFinite is returned for a term that holds a NaN or an infinity.
var ErrNotFinite = errors.New("a term of the sum is not finite")

// Sum is an elementwise sum of arrays. Add is safe for concurrent use.
type Sum struct {
	mu        sync.Mutex
	top       int // the place of high; 0 while nothing has been added
	high, low []int64
	agreed    int // the top place that the ranks last agreed on
}

// NewSum returns a sum of arrays of the given length, at zero.
func NewSum(length int) *Sum {
	return &Sum{high: make([]int64, length), low: make([]int64, length), agreed: unitPlace}
}

// Reset sets the sum to zero.
func (s *Sum) Reset() {
	s.top = 0
	clear(s.high)
	clear(s.low)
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
	if poison != 0 || !(largest < 0x1p1000) {
		return ErrNotFinite
	}
	if largest < 0x1p-960 {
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

// Across replaces each sum by its total over all ranks, and each counter too.
//
// It calls allreduce, an in-place integer sum, once: the ranks send their
// digits at the place that they agreed on last time, with a tally of the places
// that they reached. Only when a total has moved to another place, a factor of
// 2^40, is the exchange repeated there.
func Across(allreduce func([]int64) error, counters []int64, sums ...*Sum) error {
	length := len(counters)
	for _, s := range sums {
		length += places + 2*len(s.high)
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
			if top := highestPlace(rest[:places]); top != 0 && top != s.agreed {
				s.agreed, settled = top, false
			}
			rest = rest[places+2*len(s.high):]
		}
	}
	rest := message[copy(counters, message):]
	for _, s := range sums {
		s.top = highestPlace(rest[:places])
		rest = rest[places:]
		rest = rest[copy(s.high, rest):]
		rest = rest[copy(s.low, rest):]
	}
	return nil
}

// pack writes the sum's place and its digits at the agreed place into a zeroed
// message, and returns what is left of the message.
func (s *Sum) pack(message []int64) []int64 {
	message[s.top] = 1
	digits, n := message[places:], len(s.high)
	switch s.top {
	case s.agreed:
		copy(digits, s.high)
		copy(digits[n:], s.low)
	case s.agreed - 1:
		copy(digits[n:], s.high)
	}
	return digits[2*n:]
}

func highestPlace(tally []int64) int {
	place := len(tally) - 1
	for place > 0 && tally[place] == 0 {
		place--
	}
	return place
}
