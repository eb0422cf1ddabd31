// Package npy reads and writes the header of NumPy's .npy files, versions 1 to
// 3, and converts their numbers to float32. Callers stream the numbers.
package npy

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"

	"skipless/internal/fault"
)

// Magic opens every .npy file.
const Magic = "\x93NUMPY"

// maxHeader is the longest description that is read. That of an array of
// numbers takes about a hundred bytes.
const maxHeader = 1 << 16

// Header describes an array.
type Header struct {
	Shape   []int
	Fortran bool // the first axis varies fastest, not the last
	Type    Type
	Offset  int64 // of the first value in the file
}

// The description is a Python dictionary with these three keys.
var (
	typeEntry  = regexp.MustCompile(`['"]descr['"]\s*:\s*(?:['"]([^'"]*)['"]|\[)`)
	orderEntry = regexp.MustCompile(`['"]fortran_order['"]\s*:\s*(True|False)`)
	shapeEntry = regexp.MustCompile(`['"]shape['"]\s*:\s*\(([^)]*)\)`)
)

// ReadHeader reads the header of a file of the given size, and checks that the
// file holds exactly the array that it describes. Errors do not name the file.
func ReadHeader(file io.ReaderAt, size int64) (Header, error) {
	text, offset, err := readDescription(file, size)
	if err != nil {
		return Header{}, err
	}
	kind, order, shape := typeEntry.FindStringSubmatch(text), orderEntry.FindStringSubmatch(text), shapeEntry.FindStringSubmatch(text)
	if kind == nil || order == nil || shape == nil {
		return Header{}, fault.Input("the .npy header lacks descr, fortran_order or shape; save the array again with numpy.save")
	}
	header := Header{Fortran: order[1] == "True", Offset: offset}
	if header.Type, err = parseType(kind[1]); err != nil {
		return Header{}, err
	}
	need := float64(header.Type.Size) // exact for any size that a file can have, and cannot overflow
	for _, word := range strings.Fields(strings.ReplaceAll(shape[1], ",", " ")) {
		length, err := strconv.Atoi(strings.TrimSuffix(word, "L")) // Python 2 marked long integers.
		if err != nil || length < 1 {
			return Header{}, fault.Input("the array's shape is (%.60s); every length must be at least 1", shape[1])
		}
		header.Shape = append(header.Shape, length)
		need *= float64(length)
	}
	switch have := float64(size - offset); {
	case have < need:
		return Header{}, fault.Input("cut short by %.15g bytes: shape (%.60s) at %d bytes a value needs %.15g, and %.15g follow the header; copy the file again",
			need-have, shape[1], header.Type.Size, need, have)
	case have > need:
		return Header{}, fault.Input("shape (%.60s) at %d bytes a value needs %.15g bytes, but %.15g follow the header; save one array to a file",
			shape[1], header.Type.Size, need, have)
	}
	return header, nil
}

// readDescription returns the dictionary's text and where it ends.
func readDescription(file io.ReaderAt, size int64) (string, int64, error) {
	var start [12]byte
	if _, err := file.ReadAt(start[:], 0); err != nil && !errors.Is(err, io.EOF) {
		return "", 0, err
	}
	if string(start[:2]) == "PK" {
		return "", 0, fault.Input("this is a .npz archive; save one array with numpy.save")
	}
	if string(start[:len(Magic)]) != Magic {
		return "", 0, fault.Input("this is not a .npy file: it does not start with \\x93NUMPY; if it is raw float32, name it .f32")
	}
	var from, length int64
	switch version := start[6]; version {
	case 1:
		from, length = 10, int64(binary.LittleEndian.Uint16(start[8:]))
	case 2, 3:
		from, length = 12, int64(binary.LittleEndian.Uint32(start[8:]))
	default:
		return "", 0, fault.Input("this is .npy version %d; versions 1 to 3 are read", version)
	}
	if length > maxHeader || from+length > size {
		return "", 0, fault.Input("the .npy header claims %d bytes, in a file of %d; the file is damaged", length, size)
	}
	text := make([]byte, length)
	if _, err := io.ReadFull(io.NewSectionReader(file, from, length), text); err != nil {
		return "", 0, err
	}
	return string(text), from + length, nil
}

// WriteHeader starts a file of little-endian float32 whose last axis varies fastest.
func WriteHeader(w io.Writer, shape []int) error {
	lengths := make([]string, len(shape))
	for axis, length := range shape {
		lengths[axis] = strconv.Itoa(length)
	}
	tuple := strings.Join(lengths, ", ")
	if len(shape) == 1 {
		tuple += ","
	}
	text := fmt.Sprintf("{'descr': '<f4', 'fortran_order': False, 'shape': (%s), }", tuple)
	// The values start on a multiple of 64 bytes.
	text += strings.Repeat(" ", 63-(len(text)+10)%64) + "\n"
	start := binary.LittleEndian.AppendUint16([]byte(Magic+"\x01\x00"), uint16(len(text)))
	_, err := w.Write(append(start, text...))
	return err
}
