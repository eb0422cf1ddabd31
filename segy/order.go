package segy

import (
	"encoding/binary"
	"slices"
)

// ByteOrder is the order of the bytes in a file's numbers.
type ByteOrder string

// The byte orders. The standard's is big-endian.
const (
	BigEndian    ByteOrder = "big"
	LittleEndian ByteOrder = "little"
)

func (o ByteOrder) little() bool { return o == LittleEndian }

func (o ByteOrder) binary() binary.ByteOrder {
	if o.little() {
		return binary.LittleEndian
	}
	return binary.BigEndian
}

// uint16 and uint32 avoid the interface call of binary, which would move every
// header that is read to the heap.
func (o ByteOrder) uint16(b []byte) uint16 {
	if o.little() {
		return binary.LittleEndian.Uint16(b)
	}
	return binary.BigEndian.Uint16(b)
}

func (o ByteOrder) uint32(b []byte) uint32 {
	if o.little() {
		return binary.LittleEndian.Uint32(b)
	}
	return binary.BigEndian.Uint32(b)
}

// span is a run of header fields of one size, from byte first to byte last.
type span struct{ first, last, size int }

// The sizes of the fields in each header. Bytes left out are text or unassigned.
var (
	commonSpans    = []span{{1, 28, 4}, {29, 36, 2}, {37, 68, 4}, {69, 72, 2}, {73, 88, 4}, {89, 180, 2}}
	segySpans      = []span{{181, 200, 4}, {201, 204, 2}, {205, 208, 4}, {209, 218, 2}, {219, 222, 4}, {223, 224, 2}, {225, 228, 4}, {229, 232, 2}}
	suSpans        = []span{{181, 208, 4}, {209, 240, 2}}
	extensionSpans = []span{{1, 136, 8}, {137, 144, 4}, {145, 152, 8}, {153, 156, 4}, {157, 160, 2}, {161, 176, 8}}
	binarySpans    = []span{{1, 12, 4}, {13, 60, 2}}
)

// swapFields reverses the bytes of every field in a header.
func swapFields(header []byte, spans []span) {
	for _, s := range spans {
		for at := s.first - 1; at < s.last; at += s.size {
			slices.Reverse(header[at : at+s.size])
		}
	}
}

// reorder converts the header to another byte order.
func (h *Header) reorder(order ByteOrder) {
	if h.order.little() != order.little() {
		swapFields(h.raw[:], commonSpans)
		if h.su {
			swapFields(h.raw[:], suSpans)
		} else {
			swapFields(h.raw[:], segySpans)
		}
		swapFields(h.extension[:], extensionSpans)
	}
	h.order = order
}
