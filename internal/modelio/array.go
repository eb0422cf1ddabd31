package modelio

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"skipless/internal/fault"
	"skipless/internal/grid"
	"skipless/internal/modelio/npy"
	"skipless/segy"
)

// axes lists the grid's axes as a file stores them, slowest first.
type axes [3]int

var storageOrder = axes{grid.X, grid.Y, grid.Z}

func parseAxes(text string) (axes, error) {
	switch text {
	case "", "xz":
		return storageOrder, nil
	case "zx":
		return axes{grid.Z, grid.Y, grid.X}, nil
	}
	sorted := []byte(text)
	slices.Sort(sorted)
	if string(sorted) != "xyz" {
		return axes{}, fault.Input(`axis_order lists the axes from slowest to fastest: "xz" (depth fastest), "zx" (x fastest), `+
			`or in 3D an order of x, y and z such as "zyx"; not %q`, text)
	}
	return axes{int(text[0] - 'x'), int(text[1] - 'x'), int(text[2] - 'x')}, nil
}

// array is a raw or .npy file.
type array struct {
	file   *os.File
	offset int64
	number npy.Type
	shape  [3]int
	order  axes
}

func openArray(path string, kind Kind, shape [3]int, options Options) (*Reader, error) {
	file, size, err := openFile(path)
	if err != nil {
		return nil, err
	}
	a := array{file: file, shape: shape, number: npy.Type{Kind: 'f', Size: 4, BigEndian: options.ByteOrder == "big"}}
	a.order, _ = parseAxes(options.AxisOrder) // Open has checked it.
	if kind == NumPy {
		err = a.readHeader(size)
	} else {
		err = a.checkRaw(size, options)
	}
	if err == nil && a.shape[grid.Z] > segy.MaxSamples {
		err = fault.Input("%d values in depth or time are above the limit of %d; check the shape", a.shape[grid.Z], segy.MaxSamples)
	}
	if err != nil {
		_ = file.Close() // Nothing was written.
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return &Reader{Shape: a.shape, Columns: a.columns, Closer: file, path: path}, nil
}

// checkRaw refuses a raw file whose size or contents do not fit the shape and the options.
func (a *array) checkRaw(size int64, options Options) error {
	if err := a.checkNotForeign(size); err != nil {
		return err
	}
	if 4*cells(a.shape) != float64(size) || size == 0 {
		return a.explainSize(size)
	}
	return a.checkOrder(options)
}

// readHeader takes the layout from a .npy header and checks it against any
// shape that was given.
func (a *array) readHeader(size int64) error {
	header, err := npy.ReadHeader(a.file, size)
	if err != nil {
		return err
	}
	a.offset, a.number = header.Offset, header.Type
	dims, wanted := header.Shape, a.shape
	for len(dims) > 3 && dims[0] == 1 { // the batch and channel axes of a tensor
		dims = dims[1:]
	}
	switch len(dims) {
	case 1:
		if cells(wanted) != float64(dims[0]) {
			a.shape = [3]int{1, 1, dims[0]}
		}
	case 2:
		planar := slices.DeleteFunc(slices.Clone(a.order[:]), func(axis int) bool { return axis == grid.Y })
		a.shape[planar[0]], a.shape[grid.Y], a.shape[planar[1]] = dims[0], 1, dims[1]
	case 3:
		for i, axis := range a.order {
			a.shape[axis] = dims[i]
		}
	default:
		return fault.Input("the array has %d axes; a model has 2 or 3", len(dims))
	}
	if wanted != [3]int{} && wanted != a.shape {
		return explainShape(dims, a.shape, wanted)
	}
	if header.Fortran && len(dims) > 1 {
		slices.Reverse(a.order[:])
	}
	return nil
}

// explainShape says why an array of these dims, read as found, is not the shape wanted.
func explainShape(dims []int, found, wanted [3]int) error {
	tuple := strings.NewReplacer("[", "(", "]", ")", " ", ", ").Replace(fmt.Sprint(dims))
	cure := fmt.Sprintf("set shape = %s", shapeText(found))
	for _, order := range []string{"xz", "zx", "xyz", "zyx", "yxz", "zxy", "xzy", "yzx"} {
		if slices.EqualFunc([]byte(order), dims, func(letter byte, length int) bool { return wanted[letter-'x'] == length }) {
			cure = fmt.Sprintf("if its axes are %s, set %s; otherwise %s",
				strings.Join(strings.Split(order, ""), ", "), override("axis_order", order), cure)
			break
		}
	}
	return fault.Input("the array is %s, but shape is %s; %s", tuple, shapeText(wanted), cure)
}

// strides is how many values apart neighbours along each axis are stored.
func (a *array) strides() (strides [3]int) {
	stride := 1
	for _, axis := range slices.Backward(a.order[:]) {
		strides[axis] = stride
		stride *= a.shape[axis]
	}
	return strides
}

// slabBytes is the most that is held at once to transpose an array, unless one
// x holds more.
var slabBytes = 32 << 20

func (a *array) columns(emit func([]float32) error) error {
	nx, ny, nz := a.shape[grid.X], a.shape[grid.Y], a.shape[grid.Z]
	size := a.number.Size
	column := make([]float32, nz)
	if a.order == storageOrder {
		stream := bufio.NewReaderSize(io.NewSectionReader(a.file, a.offset, int64(nx*ny*nz*size)), 1<<18)
		raw := make([]byte, nz*size)
		for range nx * ny {
			if _, err := io.ReadFull(stream, raw); err != nil {
				return fmt.Errorf("reading %s: %w", a.file.Name(), err)
			}
			a.number.Decode(column, raw)
			if err := emit(column); err != nil {
				return err
			}
		}
		return nil
	}
	width := min(max(slabBytes/(4*ny*nz), 1), nx)
	values := make([]float32, width*ny*nz)
	for from := 0; from < nx; from += width {
		slab := *a
		slab.shape[grid.X] = min(width, nx-from)
		if err := a.readSlab(values, from, slab.shape[grid.X]); err != nil {
			return err
		}
		strides := slab.strides()
		for i := range slab.shape[grid.X] * ny {
			top := i/ny*strides[grid.X] + i%ny*strides[grid.Y]
			for iz := range column {
				column[iz] = values[top+iz*strides[grid.Z]]
			}
			if err := emit(column); err != nil {
				return err
			}
		}
	}
	return nil
}

// readSlab reads the values of width positions along x, in the file's order.
// They lie in one run for each position along the axes slower than x.
func (a *array) readSlab(values []float32, from, width int) error {
	stride := a.strides()[grid.X]
	run, period := width*stride, a.shape[grid.X]*stride
	raw := make([]byte, run*a.number.Size)
	for i := range int(cells(a.shape)) / period {
		if _, err := a.file.ReadAt(raw, a.offset+int64((i*period+from*stride)*a.number.Size)); err != nil {
			return fmt.Errorf("reading %s: %w", a.file.Name(), err)
		}
		a.number.Decode(values[i*run:][:run], raw)
	}
	return nil
}
