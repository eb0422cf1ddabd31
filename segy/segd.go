package segy

import (
	"encoding/binary"
	"slices"
)

// segdCure follows the file's name in the refusal of SEG-D.
const segdCure = "the file is SEG-D, a field format that is not read; export it as SEG-Y with the recorder's software or Seismic Unix's segdread, " +
	"keep its record and channel numbers, and give the crew's SPS files as [data] geometry"

// segdFormats are the codes of SEG-D's demultiplexed sample formats, in bytes 3 and 4.
var segdFormats = []uint16{0x8015, 0x8022, 0x8024, 0x8036, 0x8038, 0x8042, 0x8044, 0x8048, 0x8058, 0x8080, 0x9036, 0x9038, 0x9058, 0x9080}

// isSEGD reports whether a file starts with SEG-D's general
// header, whose format code and time of day are written as decimal digits.
func isSEGD(start []byte) bool {
	hour, minute, second := start[13], start[14], start[15]
	return slices.Contains(segdFormats, binary.BigEndian.Uint16(start[2:])) && hour <= 0x24 && minute < 0x60 && second <= 0x60
}
