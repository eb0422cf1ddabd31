package segy

import (
	"cmp"
	"math"
	"slices"

	"skipless/internal/fault"
)

// headerSize is the length of a trace header in bytes.
const headerSize = 240

// Field is the place of an integer in a trace header.
type Field uint16

// A Field is its first byte, plus these flags.
const (
	long     Field = 1 << 8 // four bytes, not two
	unsigned Field = 1 << 9
)

// Fields of the standard trace header, with their Seismic Unix names.
const (
	LineSequence       = 1 | long       // tracl
	FileSequence       = 5 | long       // tracr
	Record             = 9 | long       // fldr
	Channel            = 13 | long      // tracf
	SourcePoint        = 17 | long      // ep
	Ensemble           = 21 | long      // cdp
	TraceKind          = Field(29)      // trid: 1 seismic, 2 dead, 3 dummy, 4 to 10 auxiliary
	Offset             = 37 | long      // offset
	ReceiverElevation  = 41 | long      // gelev
	SourceElevation    = 45 | long      // selev
	SourceDepth        = 49 | long      // sdepth
	SourceWaterDepth   = 61 | long      // swdep
	ReceiverWaterDepth = 65 | long      // gwdep
	ElevationScalar    = Field(69)      // scalel
	CoordinateScalar   = Field(71)      // scalco
	SourceX            = 73 | long      // sx
	SourceY            = 77 | long      // sy
	ReceiverX          = 81 | long      // gx
	ReceiverY          = 85 | long      // gy
	CoordinateUnits    = Field(89)      // counit: 1 length, 2 arc seconds, 3 degrees, 4 DMS
	Delay              = Field(109)     // delrt, ms
	SampleCount        = 115 | unsigned // ns
	SampleInterval     = 117 | unsigned // dt, µs
	WeightingFactor    = Field(169)     // trwf: N, where an integer sample counts units of 2^-N
	EnsembleX          = 181 | long     // cdpx; not in SU, like all that follow
	EnsembleY          = 185 | long     // cdpy
	Inline             = 189 | long     // iline
	Crossline          = 193 | long     // xline
	TimeScalar         = Field(215)     // applies to bytes 95 to 114
)

// FieldAt returns the field of a signed integer of 2 or 4 bytes that starts at
// a byte position.
func FieldAt(position, size int) (Field, error) {
	if size != 2 && size != 4 {
		return 0, fault.Input("a trace header field has 2 or 4 bytes, not %d", size)
	}
	if position < 1 || position > headerSize-size+1 {
		return 0, fault.Input("a trace header field of %d bytes starts at a byte from 1 to %d, not %d",
			size, headerSize-size+1, position)
	}
	if size == 4 {
		return Field(position) | long, nil
	}
	return Field(position), nil
}

// Position is the field's first byte.
func (f Field) Position() int { return int(f & 0xff) }

// Size is the field's length in bytes.
func (f Field) Size() int {
	if f&long != 0 {
		return 4
	}
	return 2
}

// Holds reports whether the field is wide enough for a value.
func (f Field) Holds(value int) bool {
	switch {
	case f&long != 0:
		return value >= math.MinInt32 && value <= math.MaxInt32
	case f&unsigned != 0:
		return value >= 0 && value <= math.MaxUint16
	}
	return value >= math.MinInt16 && value <= math.MaxInt16
}

// Header is a trace header. It remembers the byte order of the file that it
// came from, so that a field at any position reads rightly. The zero value is
// a blank header.
type Header struct {
	raw       [headerSize]byte
	extension [headerSize]byte // revision 2's first extension, or zeros
	order     ByteOrder
	su        bool // bytes 181 to 240 hold SU's fields, not SEG-Y's
	weighted  bool // the reader applies the weighting factor to the samples
}

// Get returns a field as it is stored.
func (h *Header) Get(f Field) int {
	at := h.raw[f.Position()-1:]
	switch {
	case f&long != 0:
		return int(int32(h.order.uint32(at)))
	case f&unsigned != 0:
		return int(h.order.uint16(at))
	}
	return int(int16(h.order.uint16(at)))
}

// Set stores the low bytes of a value; see [Field.Holds].
func (h *Header) Set(f Field, value int) {
	at := h.raw[f.Position()-1:]
	if f&long != 0 {
		h.order.binary().PutUint32(at, uint32(value))
	} else {
		h.order.binary().PutUint16(at, uint16(value))
	}
	if position := extendedPosition(f); position != 0 {
		clear(h.extension[position-1:][:8])
	}
	if f == Record {
		clear(h.extension[atExtensionRecord-1:][:8])
	}
}

// Extended returns the value that revision 2's first header extension gives a
// coordinate, elevation, depth or offset. It needs no scalar, and replaces the
// standard field where ok is true.
func (h *Header) Extended(f Field) (value float64, ok bool) {
	position := extendedPosition(f)
	if position == 0 {
		return 0, false
	}
	return h.extensionFloat(position)
}

// ReceiverDepth is the receiver's depth below its own elevation, which only
// revision 2's first header extension gives. It is 0 without one.
func (h *Header) ReceiverDepth() float64 {
	depth, _ := h.extensionFloat(atExtensionReceiverDepth)
	return depth
}

// RecordNumber is the record number of revision 2's first header extension or,
// where that gives none, the standard field's.
func (h *Header) RecordNumber() int64 {
	return cmp.Or(int64(h.order.binary().Uint64(h.extension[atExtensionRecord-1:])), int64(h.Get(Record)))
}

// Weighted reports whether the trace's samples are multiplied, as they are read,
// by 2^-N, with N from [WeightingFactor]. Only integer samples are.
func (h *Header) Weighted() bool { return h.weighted }

func (h *Header) extensionFloat(position int) (value float64, ok bool) {
	value = math.Float64frombits(h.order.binary().Uint64(h.extension[position-1:]))
	if value == 0 || math.IsNaN(value) || math.IsInf(value, 0) {
		return 0, false
	}
	return value, true
}

// Scaled returns a field with the scalar that the standard gives it applied,
// or its extended value if it has one.
func (h *Header) Scaled(f Field) float64 {
	if value, ok := h.Extended(f); ok {
		return value
	}
	scalar := 1
	switch at := f.Position(); {
	case at >= 41 && at <= 68:
		scalar = h.Get(ElevationScalar)
	case at >= 73 && at <= 88, at >= 181 && at <= 188:
		scalar = h.Get(CoordinateScalar)
	case at >= 95 && at <= 114 && !h.su:
		// Before revision 1 these bytes were free, so only the standard's values count.
		if stored := h.Get(TimeScalar); slices.Contains([]int{10, 100, 1000, 10000}, max(stored, -stored)) {
			scalar = stored
		}
	}
	return applyScalar(h.Get(f), scalar)
}

// applyScalar applies a header scalar: a positive one multiplies, a negative one
// divides, and zero stands for one.
func applyScalar(value, scalar int) float64 {
	if scalar < 0 {
		return float64(value) / float64(-scalar)
	}
	return float64(value) * float64(max(scalar, 1))
}

// extendedPosition is where the first extension holds a field as a float64,
// or 0.
func extendedPosition(f Field) int {
	switch f {
	case ReceiverElevation:
		return 33
	case SourceElevation:
		return 49
	case SourceDepth:
		return 57
	case SourceWaterDepth:
		return 81
	case ReceiverWaterDepth:
		return 89
	case SourceX:
		return 97
	case SourceY:
		return 105
	case ReceiverX:
		return 113
	case ReceiverY:
		return 121
	case Offset:
		return 129
	case EnsembleX:
		return 161
	case EnsembleY:
		return 169
	}
	return 0
}
