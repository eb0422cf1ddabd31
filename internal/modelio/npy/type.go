package npy

import (
	"encoding/binary"
	"math"
	"slices"
	"strings"

	"skipless/internal/fault"
)

// Type is how one number is stored.
type Type struct {
	Kind      byte // 'f' float, 'i' signed, 'u' unsigned or 'b' boolean
	Size      int  // bytes
	BigEndian bool
}

var readableTypes = []string{"f2", "f4", "f8", "i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8", "b1"}

func parseType(text string) (Type, error) {
	name := strings.TrimLeft(text, "<>|=")
	if !slices.Contains(readableTypes, name) {
		if text == "" {
			text = "a record"
		}
		return Type{}, fault.Input("the array's type is %.40s, not real numbers; save it with .astype('float32')", text)
	}
	return Type{Kind: name[0], Size: int(name[1] - '0'), BigEndian: text[0] == '>'}, nil
}

// Decode fills dst from the stored numbers in raw.
func (t Type) Decode(dst []float32, raw []byte) {
	if t == (Type{Kind: 'f', Size: 4}) {
		for i := range dst {
			dst[i] = math.Float32frombits(binary.LittleEndian.Uint32(raw[4*i:]))
		}
		return
	}
	unused := 64 - 8*t.Size
	for i := range dst {
		var bytes [8]byte
		copy(bytes[:], raw[i*t.Size:][:t.Size])
		word := binary.LittleEndian.Uint64(bytes[:])
		if t.BigEndian {
			word = binary.BigEndian.Uint64(bytes[:]) >> unused
		}
		switch {
		case t.Kind == 'i':
			dst[i] = float32(int64(word<<unused) >> unused)
		case t.Kind != 'f':
			dst[i] = float32(word)
		case t.Size == 8:
			dst[i] = float32(math.Float64frombits(word))
		case t.Size == 4:
			dst[i] = math.Float32frombits(uint32(word))
		default:
			dst[i] = fromHalf(uint16(word))
		}
	}
}

func fromHalf(half uint16) float32 {
	sign, exponent, fraction := uint32(half>>15)<<31, uint32(half>>10&31), uint32(half&1023)
	switch exponent {
	case 0:
		return math.Float32frombits(sign | math.Float32bits(float32(fraction)/(1<<24)))
	case 31:
		return math.Float32frombits(sign | 255<<23 | fraction<<13)
	}
	return math.Float32frombits(sign | (exponent+127-15)<<23 | fraction<<13)
}

// Append appends values to raw as little-endian float32.
func Append(raw []byte, values []float32) []byte {
	for _, value := range values {
		raw = binary.LittleEndian.AppendUint32(raw, math.Float32bits(value))
	}
	return raw
}
