// Package modelio reads and writes values on a grid as raw float32, .npy,
// SEG-Y or SU. Whatever a file's layout, values come and go in the grid's
// storage order: columns of depth, y faster than x.
package modelio

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"skipless/internal/fault"
	"skipless/internal/grid"
	"skipless/internal/machine"
	"skipless/internal/modelio/npy"
	"skipless/segy"
)

// Options say how a model file is laid out, where the file cannot.
type Options struct {
	// ByteOrder is "little" (the default for a raw file) or "big".
	ByteOrder string `toml:"byte_order,omitempty"`
	// AxisOrder lists the axes of a raw or .npy array as NumPy would, slowest
	// first: "xz" or "xyz" (the default), "zx", "zyx", "yxz" and so on.
	AxisOrder string `toml:"axis_order,omitempty"`
	// Format overrides the sample format of a SEG-Y file.
	Format segy.Format `toml:"format,omitempty"`
	// Ends is the job's line, if it has one. The columns of a 2D SEG-Y or SU
	// model that lies there on the map are read in its direction.
	Ends *[2][2]float64 `toml:"-"`
}

// Kind is a kind of file.
type Kind int

// The kinds of file.
const (
	Unknown Kind = iota
	Raw
	NumPy
	SEGY
	SU
)

// KindOf is the kind of file that a path's extension stands for.
func KindOf(path string) Kind {
	switch strings.ToLower(filepath.Ext(path)) {
	case ".f32", ".bin", ".raw":
		return Raw
	case ".npy":
		return NumPy
	case ".sgy", ".segy", ".seg":
		return SEGY
	case ".su":
		return SU
	}
	return Unknown
}

// HasTraces reports whether files of this kind have trace headers.
func (k Kind) HasTraces() bool { return k == SEGY || k == SU }

// Identify is the kind of an existing file. Where neither its first bytes nor
// its extension tell, it is raw if it has the size of shape, and else SEG-Y or
// SU if it opens as one; failing both, it is Unknown.
func Identify(path string, shape [3]int) (Kind, error) {
	file, size, err := openFile(path)
	if err != nil {
		return Unknown, err
	}
	defer file.Close()
	magic := make([]byte, len(npy.Magic))
	if _, err := io.ReadFull(file, magic); err == nil && string(magic) == npy.Magic || strings.HasSuffix(path, ".npz") {
		return NumPy, nil // An archive is refused by name when it is opened.
	}
	if kind := KindOf(path); kind != Unknown {
		return kind, nil
	}
	if 4*cells(shape) == float64(size) {
		return Raw, nil
	}
	if traces, err := segy.Open(path, segy.Options{WholeTraces: true}); err == nil {
		defer traces.Close()
		if traces.IsSU() {
			return SU, nil
		}
		return SEGY, nil
	}
	return Unknown, nil
}

func openFile(path string) (*os.File, int64, error) {
	// Opening a pipe would block, so the kind of file is checked first.
	info, err := os.Stat(path)
	if err == nil && !info.Mode().IsRegular() {
		return nil, 0, fault.Input("%s is a folder, a pipe or a device; name a file", path)
	}
	var file *os.File
	if err == nil {
		file, err = os.Open(path)
	}
	if err != nil {
		if pathError, ok := errors.AsType[*fs.PathError](err); ok {
			err = pathError.Err
		}
		return nil, 0, fault.Input("%s: %w", path, err)
	}
	return file, info.Size(), nil
}

// Columns passes each column of depth to emit, as a rule in storage order, until
// that returns an error. A column is valid only during the call.
type Columns func(emit func(column []float32) error) error

// Reader streams a file's values.
type Reader struct {
	Shape    [3]int
	Columns  Columns
	Site     Site     // of a SEG-Y or SU cube
	Warnings []string // They do not name the file.
	io.Closer
	path string
}

// Open opens a file whose shape is given, or is zero to take it from the file.
// It refuses a raw file whose contents show that it is being read in the wrong
// byte order or axis order, unless options state that order.
func Open(path string, shape [3]int, options Options) (*Reader, error) {
	options.ByteOrder, options.AxisOrder = strings.ToLower(options.ByteOrder), strings.ToLower(options.AxisOrder)
	if !slices.Contains([]string{"", "little", "big"}, options.ByteOrder) {
		return nil, fault.Input(`byte_order is "big" or "little", not %q`, options.ByteOrder)
	}
	if _, err := parseAxes(options.AxisOrder); err != nil {
		return nil, err
	}
	if shape != [3]int{} && slices.Min(shape[:]) < 1 {
		return nil, fault.Input("%s: shape %s needs at least one node along each axis", path, shapeText(shape))
	}
	kind, err := Identify(path, shape)
	if err != nil {
		return nil, err
	}
	if kind.HasTraces() {
		return openTraces(path, shape, options)
	}
	return openArray(path, kind, shape, options)
}

// Read returns a model and its shape, which is given, or is zero to take it
// from the file.
func Read(path string, shape [3]int, options Options) ([]float32, [3]int, error) {
	reader, err := Open(path, shape, options)
	if err != nil {
		return nil, shape, err
	}
	defer reader.Close()
	values, err := reader.Values()
	return values, reader.Shape, err
}

// Values reads the whole model into memory.
func (r *Reader) Values() ([]float32, error) {
	if cells(r.Shape) > grid.MaxCells {
		return nil, fault.Input("%s: shape %s has %.15g nodes, above the limit of %d; crop or coarsen the model",
			r.path, shapeText(r.Shape), cells(r.Shape), int64(grid.MaxCells))
	}
	const bytesPerNode = 2 * 4 // Any use of a model takes a second array of its size.
	if need, free := bytesPerNode*int64(cells(r.Shape)), machine.Memory(1); need > free {
		return nil, fault.Input("%s: shape %s needs over %s, and %s of memory is free; crop or coarsen the model, or use more memory",
			r.path, shapeText(r.Shape), machine.FormatBytes(need), machine.FormatBytes(free))
	}
	values := make([]float32, 0, int(cells(r.Shape)))
	err := r.Columns(func(column []float32) error {
		values = append(values, column...)
		return nil
	})
	if err != nil {
		return nil, err
	}
	return values, nil
}

// cells is the number of nodes, in a type that cannot overflow.
func cells(shape [3]int) float64 { return float64(shape[0]) * float64(shape[1]) * float64(shape[2]) }

// lengths is a shape without the y of a 2D grid.
func lengths(shape [3]int) []int {
	if shape[grid.Y] == 1 {
		return []int{shape[grid.X], shape[grid.Z]}
	}
	return shape[:]
}

// shapeText spells a shape as a job file does.
func shapeText(shape [3]int) string {
	return strings.ReplaceAll(fmt.Sprint(lengths(shape)), " ", ", ")
}

// override names an option as a job file and the command line spell it.
func override(key, value string) string {
	return fmt.Sprintf("%s = %q under [model] (or --%s %s)", key, value, strings.ReplaceAll(key, "_", "-"), value)
}
