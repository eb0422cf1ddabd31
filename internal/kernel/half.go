package kernel

import (
	"math"
	"unsafe"
)

// Half is an IEEE binary16 number: eleven significant bits, up to 65504, in
// steps of no less than 2⁻²⁴.
type Half uint16

// AsHalves returns the memory of some float32 values as twice as many Halves.
func AsHalves(memory []float32) []Half {
	return unsafe.Slice((*Half)(unsafe.Pointer(unsafe.SliceData(memory))), 2*len(memory))
}

const (
	halfSign, halfInfinity, halfSmallestNormal = 0x8000, 0x7c00, 0x0400

	droppedBits = 23 - 10          // of a float32's fraction
	rebias      = (127 - 15) << 23 // from a Half's exponent to a float32's
)

// ToHalf rounds to the nearest, ties to even. A NaN becomes an infinity.
func ToHalf(x float32) Half {
	sign, bits := Half(math.Float32bits(x)>>16)&halfSign, math.Float32bits(x)&^(1<<31)
	if bits < halfSmallestNormal<<droppedBits+rebias {
		// Near one half, a float32 has the steps of a subnormal Half.
		return sign | Half(math.Float32bits(math.Float32frombits(bits)+0.5))
	}
	rounded := (bits - rebias + 1<<(droppedBits-1) - 1 + bits>>droppedBits&1) >> droppedBits
	return sign | Half(min(rounded, halfInfinity))
}

// Float is the value of h, exactly.
func (h Half) Float() float32 {
	bits := uint32(h &^ halfSign)
	switch {
	case bits < halfSmallestNormal:
		bits = math.Float32bits(float32(bits) * 0x1p-24)
	case bits < halfInfinity:
		bits = bits<<droppedBits + rebias
	default:
		bits = bits<<droppedBits | 0xff<<23
	}
	return math.Float32frombits(bits | uint32(h&halfSign)<<16)
}
