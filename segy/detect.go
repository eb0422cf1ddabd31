package segy

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"io"
	"slices"
	"strings"
)

// labelSize is the length of the tape label that may come before the text header.
const labelSize = 128

// detector works out a file's layout.
type detector struct {
	*File
	options Options
	failure error // the first failed read; later ones give zeros
}

func open(name string, source io.ReaderAt, size int64, options Options) (*File, error) {
	if err := options.Validate(); err != nil {
		return nil, err
	}
	d := &detector{File: &File{name: name, source: source, size: size}, options: options}
	err := d.findTraces()
	if err == nil {
		err = settleInterval(d)
	}
	if err == nil {
		err = settleFloats(d)
	}
	if err = cmp.Or(d.failure, err); err != nil {
		return nil, err
	}
	return d.File, nil
}

// peek fills dst from an offset, with zeros past the end of the file.
func (d *detector) peek(dst []byte, offset int64) []byte {
	clear(dst)
	if present := min(int64(len(dst)), d.size-offset); present > 0 && d.failure == nil {
		d.failure = d.readAt(dst[:present], offset)
	}
	return dst
}

// findTraces recognises the container and finds the traces in it.
func (d *detector) findTraces() error {
	var head fileHeader
	start := int64(fileHeaderSize)
	d.peek(head.raw[:], 0)
	if label, _ := readable(head.raw[:labelSize]); string(label[9:15]) == "RECORD" {
		switch string(label[4:6]) {
		case "SY":
			start += labelSize
			d.peek(head.raw[:], labelSize)
		case "SD":
			return d.refuse(segdCure)
		}
	}
	text := looksLikeText(head.raw[:])
	if !text {
		if found, err := d.findSU(); found {
			return err
		}
		if isSEGD(head.raw[:]) {
			return d.refuse(segdCure)
		}
	}
	if d.size < start || looksLikeText(head.raw[textSize:]) && looksLikeText(head.raw[textSize+160:]) {
		return d.unrecognised(head.raw[:], text)
	}
	// A code that is valid in one byte order is a multiple of 256 in the other.
	for _, order := range []ByteOrder{BigEndian, LittleEndian} {
		head.order = order
		if code := Format(head.uint16(atFormat)); code.size() > 0 {
			if d.options.ByteOrder != "" && d.options.ByteOrder != order && d.options.Format == 0 {
				return d.refuse("byte_order is set to %s, but the binary header is %s-endian (format %d, %d samples); "+
					"leave byte_order out, or if it is right set %s too", d.options.ByteOrder, order, code, head.uint16(atSamples), override("format"))
			}
			head.order = cmp.Or(d.options.ByteOrder, order)
			return d.findSEGY(&head, start, cmp.Or(d.options.Format, code))
		}
	}
	return d.findWithoutFormat(&head, start, text)
}

// findWithoutFormat handles a file whose binary header has no valid format code.
func (d *detector) findWithoutFormat(head *fileHeader, start int64, text bool) error {
	orders := d.options.orders()
	if bigEndianLead(head.raw[textSize:], binarySpans)+bigEndianLead(d.peek(make([]byte, headerSize), start), commonSpans) < 0 {
		slices.Reverse(orders)
	}
	head.order = orders[0]
	code := Format(head.uint16(atFormat))
	switch {
	case d.options.Format != 0:
		return d.findSEGY(head, start, d.options.Format)
	case !text:
		return d.unrecognised(head.raw[:], false)
	case code == formatGain:
		return d.refuse("format 4, fixed point with gain, is obsolete and not read; export the data as floats, "+
			"or if the header is wrong set %s", override("format"))
	}
	return d.refuse("the binary header gives sample format %d (bytes 3225-3226), which is not one of 1-3, 5-12, 15 and 16; "+
		"set %s, most often to ibm or ieee", int(code), override("format"))
}

// bigEndianLead is how many more of a header's fields are smaller read as
// big-endian than as little-endian. Most true values are small.
func bigEndianLead(header []byte, spans []span) int {
	lead := 0
	for _, s := range spans {
		for field := range slices.Chunk(header[s.first-1:s.last], s.size) {
			var big, little int64
			for i := range field {
				big, little = big<<8|int64(field[i]), little<<8|int64(field[s.size-1-i])
			}
			unused := 64 - 8*s.size
			big, little = big<<unused>>unused, little<<unused>>unused
			lead += cmp.Compare(max(little, -little), max(big, -big))
		}
	}
	return lead
}

// unrecognised says what a file that is neither SEG-Y nor SU seems to be.
func (d *detector) unrecognised(start []byte, text bool) error {
	for _, known := range []struct{ magic, what string }{
		{"\x1f\x8b", "compressed with gzip; unpack it first"},
		{"PK\x03\x04", "a zip archive; unpack it first"},
		{"\x93NUMPY", "a NumPy array; 'skipless convert' turns it into SEG-Y"},
		{"\x89HDF", "HDF5; export the traces as SEG-Y"},
		{"\x55\x3a", "SEG-2, it seems; 'skipless convert' turns it into SEG-Y"},
		{"\x3a\x55", "SEG-2, it seems; 'skipless convert' turns it into SEG-Y"},
		{"version https://git-lfs", "a Git LFS pointer; fetch the data with 'git lfs pull'"},
	} {
		if bytes.HasPrefix(start, []byte(known.magic)) {
			return d.refuse("the file is not SEG-Y or SU but %s", known.what)
		}
	}
	switch {
	case d.size == 0:
		return d.refuse("the file is empty")
	case text && d.size < fileHeaderSize && strings.HasPrefix(decodeText(start[:lineLength]), "C"):
		return d.refuse("cut short in the file header: SEG-Y starts with %d bytes of headers, and the file has %d; copy it again", fileHeaderSize, d.size)
	case text:
		return d.refuse("the file is text, not SEG-Y or SU")
	case d.size <= headerSize:
		return d.refuse("the file has %d bytes, too few for a trace of SEG-Y or SU", d.size)
	}
	at := start[SampleCount.Position()-1:]
	return d.refuse("not SEG-Y or SU: it has no SEG-Y text header or format code, and its %d bytes do not divide into SU traces of the length "+
		"at bytes 115-116 (%d big-endian, %d little-endian); if it is SU with wrong lengths, set %s; if it is SEG-Y, set %s; a raw file is named .f32",
		d.size, binary.BigEndian.Uint16(at), binary.LittleEndian.Uint16(at), override("samples"), override("format"))
}
