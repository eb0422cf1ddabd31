package npy

import (
	"bytes"
	"encoding/binary"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"skipless/internal/fault"
)

func file(description string, data int) []byte {
	raw := binary.LittleEndian.AppendUint16([]byte(Magic+"\x01\x00"), uint16(len(description)))
	return append(append(raw, description...), make([]byte, data)...)
}

func read(raw []byte) (Header, []float32, error) {
	header, err := ReadHeader(bytes.NewReader(raw), int64(len(raw)))
	if err != nil {
		return header, nil, err
	}
	count := 1
	for _, length := range header.Shape {
		count *= length
	}
	values := make([]float32, count)
	header.Type.Decode(values, raw[header.Offset:])
	return header, values, nil
}

func TestWhatIsWrittenReadsBack(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 300 {
		shape, count := make([]int, 1+random.IntN(3)), 1
		for axis := range shape {
			shape[axis] = 1 + random.IntN(14)
			count *= shape[axis]
		}
		values := make([]float32, count)
		for i := range values {
			values[i] = float32(random.NormFloat64())
		}
		var raw bytes.Buffer
		if err := WriteHeader(&raw, shape); err != nil {
			t.Fatal(err)
		}
		header, got, err := read(Append(raw.Bytes(), values))
		if err != nil || header.Offset%64 != 0 || !slices.Equal(header.Shape, shape) || !slices.Equal(got, values) {
			t.Fatalf("shape %v read as %+v (%v)", shape, header, err)
		}
	}
}

func TestHalfFloatsKeepTheirExtremes(t *testing.T) {
	for half, want := range map[uint16]float64{0x3c00: 1, 0xc000: -2, 0x7bff: 65504, 0x0001: 0x1p-24, 0x8400: -0x1p-14, 0xfc00: math.Inf(-1)} {
		if got := fromHalf(half); float64(got) != want {
			t.Errorf("%04x is %g, want %g", half, got, want)
		}
	}
}

var badFiles = []struct {
	cause string
	raw   []byte
}{
	{"not a .npy file", nil},
	{".npz archive", []byte("PK\x03\x04")},
	{"version 9", []byte(Magic + "\x09\x00\x00\x00")},
	{"claims 4294967295 bytes", []byte(Magic + "\x02\x00\xff\xff\xff\xff")},
	{"lacks descr", file("{}", 0)},
	{"type is <c8", file("{'descr': '<c8', 'fortran_order': False, 'shape': (1,)}", 8)},
	{"type is |O", file("{'descr': '|O', 'fortran_order': False, 'shape': (1,)}", 8)},
	{"type is a record", file("{'descr': [('a', '<f4')], 'fortran_order': False, 'shape': (1,)}", 4)},
	{"at least 1", file("{'descr': '<f4', 'fortran_order': False, 'shape': (0, 3)}", 0)},
	{"cut short by 4 bytes", file("{'descr': '<f4', 'fortran_order': True, 'shape': (2L, 3L)}", 20)},
	{"cut short by", file("{'descr': '<f4', 'fortran_order': False, 'shape': (4294967296, 4294967296)}", 0)},
	{"needs 24 bytes, but 28", file("{'descr': '<f4', 'fortran_order': False, 'shape': (2, 3)}", 28)},
}

func TestABadFileIsRefusedWithItsCause(t *testing.T) {
	for _, c := range badFiles {
		if _, _, err := read(c.raw); !fault.IsInput(err) || !strings.Contains(err.Error(), c.cause) {
			t.Errorf("want %q, got %v", c.cause, err)
		}
	}
}

// FuzzRead checks that any bytes give an input error, or exactly as many values
// as they hold.
func FuzzRead(f *testing.F) {
	for _, c := range badFiles {
		f.Add(c.raw)
	}
	for _, name := range readableTypes {
		f.Add(file("{'descr': '>"+name+"', 'fortran_order': False, 'shape': (2, 3), }", 6*int(name[1]-'0')))
	}
	f.Fuzz(func(t *testing.T, raw []byte) {
		header, values, err := read(raw)
		if err != nil && !fault.IsInput(err) {
			t.Fatal(err)
		}
		if err == nil && int(header.Offset)+len(values)*header.Type.Size != len(raw) {
			t.Fatalf("%+v gives %d values from %d bytes", header, len(values), len(raw))
		}
	})
}
