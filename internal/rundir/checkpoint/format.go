package checkpoint

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"maps"
	"math"
	"slices"
)

// The format, little-endian:
//
//	"SKIPCKPT"  u32 version  u64 length of the whole file
//	u64 length, Meta
//	for each array, in order of name: u64 length, name, u64 count, float32 values
//	u32 CRC-32C of all that comes before
//
// Every version keeps the first and last lines, so that a damaged version
// number can be told from a newer one.
const (
	magic         = "SKIPCKPT"
	version       = 1
	headerBytes   = len(magic) + 4 + 8
	checksumBytes = 4
	pieceValues   = 1 << 16 // are converted at a time
)

var (
	order      = binary.LittleEndian
	castagnoli = crc32.MakeTable(crc32.Castagnoli)

	errNewer     = errors.New("written by a newer Skipless")
	errMalformed = errors.New("its contents are malformed")
)

// Snapshot is the state of a run.
type Snapshot struct {
	Meta   []byte // the caller's JSON
	Arrays map[string][]float32
	// Streamed are saved as Arrays are, and come back among them.
	Streamed map[string]Streamed
}

// Streamed is an array that is in memory only a piece at a time. A save streams each
// at most once, in order of name.
type Streamed struct {
	Length int
	Stream func(consume func(piece []float32)) error
}

// all returns the arrays of both kinds.
func (s Snapshot) all() map[string]Streamed {
	all := map[string]Streamed{}
	maps.Copy(all, s.Streamed)
	for name, values := range s.Arrays {
		all[name] = Streamed{len(values), func(consume func([]float32)) error {
			consume(values)
			return nil
		}}
	}
	return all
}

func (s Snapshot) encodedLength() int {
	length := headerBytes + 8 + len(s.Meta) + checksumBytes
	for name, array := range s.all() {
		length += 8 + len(name) + 8 + 4*array.Length
	}
	return length
}

// write streams the snapshot, so that saving needs no second copy of a large model.
func (s Snapshot) write(w io.Writer) error {
	checksum := crc32.New(castagnoli)
	summed := io.MultiWriter(w, checksum)
	pending := order.AppendUint32([]byte(magic), version)
	pending = order.AppendUint64(pending, uint64(s.encodedLength()))
	pending = append(order.AppendUint64(pending, uint64(len(s.Meta))), s.Meta...)
	arrays := s.all()
	for _, name := range slices.Sorted(maps.Keys(arrays)) {
		pending = append(order.AppendUint64(pending, uint64(len(name))), name...)
		pending = order.AppendUint64(pending, uint64(arrays[name].Length))
		var failure error
		count := 0
		err := arrays[name].Stream(func(values []float32) {
			count += len(values)
			for piece := range slices.Chunk(values, pieceValues) {
				if failure != nil {
					return
				}
				pending = appendValues(pending, piece)
				_, failure = summed.Write(pending)
				pending = pending[:0]
			}
		})
		if err != nil || failure != nil {
			return cmp.Or(err, failure)
		}
		if count != arrays[name].Length {
			return fmt.Errorf("internal error, please report it: the array %s has %d values of %d", name, count, arrays[name].Length)
		}
	}
	if _, err := summed.Write(pending); err != nil {
		return err
	}
	_, err := w.Write(order.AppendUint32(nil, checksum.Sum32()))
	return err
}

func appendValues(data []byte, values []float32) []byte {
	start := len(data)
	data = slices.Grow(data, 4*len(values))[:start+4*len(values)]
	for i, value := range values {
		order.PutUint32(data[start+4*i:], math.Float32bits(value))
	}
	return data
}

// verify checks that the size bytes of r are a whole, undamaged checkpoint of a
// version that this build reads.
func verify(r io.Reader, size int64) error {
	if size < int64(headerBytes+checksumBytes) {
		return fmt.Errorf("it is truncated to %d bytes", size)
	}
	checksum := crc32.New(castagnoli)
	header, trailer := make([]byte, headerBytes), make([]byte, checksumBytes)
	if _, err := io.ReadFull(io.TeeReader(r, checksum), header); err != nil {
		return err
	}
	if string(header[:len(magic)]) != magic {
		return errors.New("it does not begin as a checkpoint does")
	}
	if length := order.Uint64(header[len(magic)+4:]); length > uint64(size) {
		return fmt.Errorf("it is truncated to %d of %d bytes", size, length)
	} else if length < uint64(size) {
		return fmt.Errorf("it has %d bytes where its header says %d", size, length)
	}
	if _, err := io.CopyN(checksum, r, size-int64(headerBytes+checksumBytes)); err != nil {
		return err
	}
	if _, err := io.ReadFull(r, trailer); err != nil {
		return err
	}
	if order.Uint32(trailer) != checksum.Sum32() {
		return errors.New("its checksum does not match")
	}
	if found := order.Uint32(header[len(magic):]); found > version {
		return fmt.Errorf("%w in checkpoint version %d, and this one reads up to version %d", errNewer, found, version)
	} else if found == 0 {
		return errMalformed
	}
	return nil
}
