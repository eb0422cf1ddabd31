package checkpoint

import (
	"io"
	"math"
	"slices"
)

// Stored is a checkpoint that has been found undamaged. Its arrays are read one
// at a time, since all of them together may not fit a rank's memory.
type Stored struct {
	Meta  []byte
	Names []string // of the arrays, in order
	io.Closer

	source io.ReaderAt
	arrays map[string]field
}

// field is where a run of items lies in a checkpoint.
type field struct{ offset, bytes int64 }

// parse verifies a checkpoint and finds its arrays.
func parse(source io.ReaderAt, size int64) (*Stored, error) {
	if err := verify(io.NewSectionReader(source, 0, size), size); err != nil {
		return nil, err
	}
	s := &Stored{source: source, arrays: map[string]field{}}
	at, end := int64(headerBytes), size-checksumBytes
	// next steps over a count and that many items.
	next := func(itemBytes int64) (field, error) {
		count := make([]byte, 8)
		if _, err := source.ReadAt(count, at); err != nil || end-at < 8 || order.Uint64(count) > uint64((end-at-8)/itemBytes) {
			return field{}, errMalformed
		}
		f := field{at + 8, int64(order.Uint64(count)) * itemBytes}
		at = f.offset + f.bytes
		return f, nil
	}
	text := func() ([]byte, error) {
		f, err := next(1)
		if err != nil {
			return nil, err
		}
		data := make([]byte, f.bytes)
		_, err = source.ReadAt(data, f.offset)
		return data, err
	}
	var err error
	if s.Meta, err = text(); err != nil {
		return nil, err
	}
	for at < end {
		name, err := text()
		if err != nil {
			return nil, err
		}
		if len(s.Names) > 0 && string(name) <= s.Names[len(s.Names)-1] {
			return nil, errMalformed
		}
		if s.arrays[string(name)], err = next(4); err != nil {
			return nil, err
		}
		s.Names = append(s.Names, string(name))
	}
	return s, nil
}

// Length returns the number of values in one of the arrays that Names lists.
func (s *Stored) Length(name string) int { return int(s.arrays[name].bytes / 4) }

// Read returns one of the arrays that Names lists.
func (s *Stored) Read(name string) ([]float32, error) {
	f := s.arrays[name]
	values, raw := make([]float32, f.bytes/4), make([]byte, min(f.bytes, 4*pieceValues))
	for piece := range slices.Chunk(values, pieceValues) {
		if _, err := s.source.ReadAt(raw[:4*len(piece)], f.offset); err != nil {
			return nil, err
		}
		for i := range piece {
			piece[i] = math.Float32frombits(order.Uint32(raw[4*i:]))
		}
		f.offset += 4 * pieceValues
	}
	return values, nil
}

func (s *Stored) snapshot() (snapshot Snapshot, err error) {
	snapshot = Snapshot{Meta: s.Meta, Arrays: map[string][]float32{}}
	for _, name := range s.Names {
		if snapshot.Arrays[name], err = s.Read(name); err != nil {
			return Snapshot{}, err
		}
	}
	return snapshot, nil
}
