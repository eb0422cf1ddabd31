package segy

import (
	"encoding/binary"
	"math"
)

// ibmScale holds, for each first byte of an IBM float, the signed value of one
// unit of its 24-bit fraction, as two factors because it may lie beyond float32.
// Only the second product rounds, whether or not the fraction is normalised.
var ibmScale = func() (scale [256][2]float32) {
	for exponent := range 128 {
		root := float32(math.Ldexp(1, min(max(2*(exponent-64)-12, -100), 100)))
		scale[exponent], scale[exponent+128] = [2]float32{root, root}, [2]float32{-root, root}
	}
	return scale
}()

func fromIBM(word uint32) float32 {
	scale := &ibmScale[word>>24]
	return float32(int32(word&0xffffff)) * scale[0] * scale[1]
}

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
	if !order.little() {
		done := decodeFours(dst, raw, format)
		dst, raw = dst[done:], raw[4*done:]
	}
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
			dst[i] = fromIBM(binary.LittleEndian.Uint32(raw[4*i : 4*i+4]))
		}
	case format == IBM:
		for i := range dst {
			dst[i] = fromIBM(binary.BigEndian.Uint32(raw[4*i : 4*i+4]))
		}
	default:
		decodeOther(dst, raw, format, order.little())
	}
}

// decodeFours decodes big-endian floats, which most files hold, four at a time
// to save bounds checks. It returns how many.
func decodeFours(dst []float32, raw []byte, format Format) (done int) {
	big := binary.BigEndian
	for ; format == IEEE && done+4 <= len(dst); done += 4 {
		to, from := (*[4]float32)(dst[done:done+4]), (*[16]byte)(raw[4*done:4*done+16])
		to[0], to[1] = math.Float32frombits(big.Uint32(from[:])), math.Float32frombits(big.Uint32(from[4:]))
		to[2], to[3] = math.Float32frombits(big.Uint32(from[8:])), math.Float32frombits(big.Uint32(from[12:]))
	}
	for ; format == IBM && done+4 <= len(dst); done += 4 {
		to, from := (*[4]float32)(dst[done:done+4]), (*[16]byte)(raw[4*done:4*done+16])
		to[0], to[1] = fromIBM(big.Uint32(from[:])), fromIBM(big.Uint32(from[4:]))
		to[2], to[3] = fromIBM(big.Uint32(from[8:])), fromIBM(big.Uint32(from[12:]))
	}
	return done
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
