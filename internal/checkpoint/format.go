package checkpoint

import (
	"bytes"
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
}

// Encode returns the bytes that Save would write. Equal snapshots give equal bytes.
func Encode(s Snapshot) []byte {
	buffer := bytes.NewBuffer(make([]byte, 0, s.encodedLength()))
	_ = s.write(buffer) // A bytes.Buffer does not fail.
	return buffer.Bytes()
}

func (s Snapshot) encodedLength() int {
	length := headerBytes + 8 + len(s.Meta) + checksumBytes
	for name, values := range s.Arrays {
		length += 8 + len(name) + 8 + 4*len(values)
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
	for _, name := range slices.Sorted(maps.Keys(s.Arrays)) {
		pending = append(order.AppendUint64(pending, uint64(len(name))), name...)
		pending = order.AppendUint64(pending, uint64(len(s.Arrays[name])))
		for piece := range slices.Chunk(s.Arrays[name], 1<<16) {
			for _, value := range piece {
				pending = order.AppendUint32(pending, math.Float32bits(value))
			}
			if _, err := summed.Write(pending); err != nil {
				return err
			}
			pending = pending[:0]
		}
	}
	if _, err := summed.Write(pending); err != nil {
		return err
	}
	_, err := w.Write(order.AppendUint32(nil, checksum.Sum32()))
	return err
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

// Decode is the inverse of Encode. The result shares no memory with data.
func Decode(data []byte) (Snapshot, error) {
	if err := verify(bytes.NewReader(data), int64(len(data))); err != nil {
		return Snapshot{}, err
	}
	meta, rest, ok := cutField(data[headerBytes:len(data)-checksumBytes], 1)
	if !ok {
		return Snapshot{}, errMalformed
	}
	s := Snapshot{Meta: bytes.Clone(meta), Arrays: map[string][]float32{}}
	for previous := ""; len(rest) > 0; {
		name, afterName, nameOK := cutField(rest, 1)
		raw, afterValues, valuesOK := cutField(afterName, 4)
		if !nameOK || !valuesOK || len(s.Arrays) > 0 && string(name) <= previous {
			return Snapshot{}, errMalformed
		}
		values := make([]float32, len(raw)/4)
		for i := range values {
			values[i] = math.Float32frombits(order.Uint32(raw[4*i:]))
		}
		previous, rest = string(name), afterValues
		s.Arrays[previous] = values
	}
	return s, nil
}

// cutField splits off a count and that many items of itemBytes each.
func cutField(data []byte, itemBytes int) (field, rest []byte, ok bool) {
	if len(data) < 8 || order.Uint64(data) > uint64((len(data)-8)/itemBytes) {
		return nil, nil, false
	}
	end := 8 + int(order.Uint64(data))*itemBytes
	return data[8:end], data[end:], true
}
