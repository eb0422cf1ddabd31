package segy

import (
	"encoding/binary"
	"math"
)

// ibmScale holds, for each first byte of an IBM float, the signed value of one
// unit of its 24-bit fraction. The product is exact in float64 whether or not
// the fraction is normalised.
var ibmScale = func() (scale [256]float64) {
	for exponent := range 128 {
		scale[exponent] = math.Ldexp(1, 4*(exponent-64)-24)
		scale[exponent+128] = -scale[exponent]
	}
	return scale
}()

func fromIBM(word uint32) float64 { return float64(int32(word&0xffffff)) * ibmScale[word>>24] }

// toIBM returns the nearest IBM float to a finite value.
func toIBM(value float32) uint32 {
	bits := math.Float64bits(float64(value))
	sign := uint32(bits>>63) << 31
	if value == 0 {
		return 0
	}
	// The value is fraction/2^24 × 2^power. A shift of 1 to 3 bits makes the
	// power one of 16, and leaves room for the carry from rounding.
	power := int(bits>>52&0x7ff) - 1022
	fraction := uint32(bits>>29)&0x7fffff | 0x800000
	shift := -power & 3
	fraction = (fraction + 1<<shift>>1) >> shift
	return sign | uint32((power+shift)/4+64)<<24 | fraction
}

// decode fills dst from the stored samples in raw. A value beyond the range of
// float32 becomes infinite.
func decode(dst []float32, raw []byte, format Format, order ByteOrder) {
	switch {
	case format == IEEE && order.little():
		for i := range dst {
			dst[i] = math.Float32frombits(binary.LittleEndian.Uint32(raw[4*i : 4*i+4]))
		}
	case format == IEEE:
		for i := range dst {
			dst[i] = math.Float32frombits(binary.BigEndian.Uint32(raw[4*i : 4*i+4]))
		}
	case format == IBM && order.little():
		for i := range dst {
			dst[i] = float32(fromIBM(binary.LittleEndian.Uint32(raw[4*i : 4*i+4])))
		}
	case format == IBM:
		for i := range dst {
			dst[i] = float32(fromIBM(binary.BigEndian.Uint32(raw[4*i : 4*i+4])))
		}
	default:
		decodeOther(dst, raw, format, order.little())
	}
}

func decodeOther(dst []float32, raw []byte, format Format, little bool) {
	size := format.size()
	unused := uint(64-8*size) & 63
	isUnsigned := format >= formatUint32
	for i := range dst {
		// One 8-byte load puts the sample in the top of a word.
		at := raw[size*i:]
		if len(at) < 8 {
			var padded [8]byte
			copy(padded[:], at)
			at = padded[:]
		}
		word := binary.BigEndian.Uint64(at)
		if little {
			word = binary.LittleEndian.Uint64(at) << unused
		}
		switch {
		case format == formatFloat64:
			dst[i] = float32(math.Float64frombits(word))
		case isUnsigned:
			dst[i] = float32(word >> unused)
		default:
			dst[i] = float32(int64(word) >> unused)
		}
	}
}

// encode stores samples as IBM or IEEE floats.
func encode(raw []byte, samples []float32, format Format, order ByteOrder) {
	little := order.little()
	for i, value := range samples {
		word := math.Float32bits(value)
		if format == IBM {
			word = toIBM(value)
		}
		if little {
			binary.LittleEndian.PutUint32(raw[4*i:], word)
		} else {
			binary.BigEndian.PutUint32(raw[4*i:], word)
		}
	}
}
