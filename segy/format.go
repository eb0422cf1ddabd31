package segy

import (
	"fmt"
	"strconv"
	"strings"

	"skipless/internal/fault"
)

// Format is the standard's code for how a sample is stored.
type Format int

// The formats that can be written. Codes 2, 3, 6 to 12, 15 and 16 are read too.
const (
	IBM  Format = 1
	IEEE Format = 5
)

const (
	formatInt32   Format = 2
	formatInt16   Format = 3
	formatGain    Format = 4 // fixed point with gain: obsolete, and not read
	formatFloat64 Format = 6
	formatInt24   Format = 7
	formatInt8    Format = 8
	formatInt64   Format = 9
	formatUint32  Format = 10
	formatUint16  Format = 11
	formatUint64  Format = 12
	formatUint24  Format = 15
	formatUint8   Format = 16
)

var formats = [...]struct {
	name string
	size int
}{
	IBM: {"ibm", 4}, IEEE: {"ieee", 4}, formatFloat64: {"float64", 8},
	formatInt8: {"int8", 1}, formatInt16: {"int16", 2}, formatInt24: {"int24", 3}, formatInt32: {"int32", 4}, formatInt64: {"int64", 8},
	formatUint8: {"uint8", 1}, formatUint16: {"uint16", 2}, formatUint24: {"uint24", 3}, formatUint32: {"uint32", 4}, formatUint64: {"uint64", 8},
}

// size is the bytes in a sample, or 0 for a format that cannot be read.
func (f Format) size() int {
	if f < 0 || int(f) >= len(formats) {
		return 0
	}
	return formats[f].size
}

func (f Format) isInteger() bool { return f != IBM && f != IEEE && f != formatFloat64 }

// String returns the format's name: ibm, ieee, float64, int16, uint8 and so on.
func (f Format) String() string {
	if f.size() == 0 {
		return strconv.Itoa(int(f))
	}
	return formats[f].name
}

// UnmarshalText accepts a format's code or its name. "0" means not given.
func (f *Format) UnmarshalText(text []byte) error {
	word := strings.ToLower(strings.TrimSpace(string(text)))
	for code := range Format(len(formats)) {
		if (code == 0 || code.size() > 0) && (word == code.String() || word == strconv.Itoa(int(code))) {
			*f = code
			return nil
		}
	}
	return unknownFormat(word)
}

// UnmarshalJSON accepts what UnmarshalText does, as a number or a string.
func (f *Format) UnmarshalJSON(text []byte) error {
	return f.UnmarshalText([]byte(strings.Trim(string(text), `"`)))
}

func unknownFormat(word string) error {
	var known []string
	for code := range Format(len(formats)) {
		if code.size() > 0 {
			known = append(known, fmt.Sprintf("%d or %s", int(code), code))
		}
	}
	return fault.Input("format %q is not a sample format; use %s", word, strings.Join(known, ", "))
}
