package reduce

import "errors"

// A digit is stored in three pieces, each of which a float32 holds exactly.
const pieceBits, pieces = 22, 3

// Stored returns the sum in a form that a checkpoint can hold. A sum that is
// restored from it goes on to the same bits as one that never stopped.
func (s *Sum) Stored() []float32 {
	const mask = 1<<pieceBits - 1
	stored := append(make([]float32, 0, 1+pieces*len(s.digits)), float32(s.top))
	for _, digit := range s.digits {
		stored = append(stored, float32(digit&mask), float32(digit>>pieceBits&mask), float32(digit>>(2*pieceBits)))
	}
	return stored
}

// Restore sets the sum to what Stored returned for one of the same length.
func (s *Sum) Restore(stored []float32) error {
	if len(stored) != 1+pieces*len(s.digits) || !(stored[0] >= 0 && stored[0] < places) {
		return errors.New("a stored sum does not fit its array")
	}
	s.top = int(stored[0])
	for i := range s.digits {
		piece := stored[1+pieces*i:]
		s.digits[i] = int64(piece[0]) | int64(piece[1])<<pieceBits | int64(piece[2])<<(2*pieceBits)
	}
	return nil
}
