package modelio

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"skipless/internal/fault"
	"skipless/internal/grid"
	"skipless/internal/testutil/testenv"
	"skipless/segy"
)

// folded returns gently folded layers, with the axes in an order, slowest first.
func folded(shape [3]int, order string) (values []float32) {
	var at [3]int
	a, b, c := order[0]-'x', order[1]-'x', order[2]-'x'
	for at[a] = range shape[a] {
		for at[b] = range shape[b] {
			for at[c] = range shape[c] {
				depth := float64(at[grid.Z]) + 2*math.Sin(float64(at[grid.X])/9) + math.Cos(float64(at[grid.Y])/5)
				values = append(values, float32(2000+150*math.Floor(depth/6)))
			}
		}
	}
	return values
}

// verdict is the refusal of some raw velocities, or else their warnings.
func verdict(t *testing.T, values []float32, shape [3]int, options Options) string {
	t.Helper()
	path := saveRaw(t, binary.LittleEndian, values)
	values, _, err := Read(path, shape, options)
	var warnings []string
	if err == nil {
		warnings, err = options.CheckVelocities(path, values, shape)
	}
	if fault.IsInput(err) {
		return "refused: " + err.Error()
	} else if err != nil {
		t.Fatal(err)
	}
	return strings.Join(warnings, "\n")
}

func TestAModelOnItsSideIsRefusedWithItsOrder(t *testing.T) {
	for _, c := range []struct {
		shape        [3]int
		stored, cure string
	}{
		{[3]int{90, 1, 40}, "zyx", "zx"}, {[3]int{80, 1, 40}, "zyx", "zx"}, {[3]int{60, 1, 60}, "zyx", "zx"}, {[3]int{20, 1, 80}, "zyx", "zx"},
		{[3]int{30, 30, 30}, "zyx", "zyx"}, {[3]int{30, 30, 30}, "xzy", "xzy"}, {[3]int{24, 20, 36}, "zyx", "zyx"},
	} {
		values := folded(c.shape, c.stored)
		if got := verdict(t, values, c.shape, Options{}); !strings.HasPrefix(got, "refused") || !strings.Contains(got, fmt.Sprintf("axis_order = %q", c.cure)) {
			t.Errorf("%v stored as %s: %q", c.shape, c.stored, got)
		}
		if got := verdict(t, values, c.shape, Options{AxisOrder: c.cure}); got != "" {
			t.Errorf("%v with its cure: %q", c.shape, got)
		}
		if got := verdict(t, values, c.shape, Options{AxisOrder: "xyz"}); got != "" {
			t.Errorf("%v, vouched for: %q", c.shape, got)
		}
	}
}

func TestADoubtfulModelIsWarnedOf(t *testing.T) {
	shape := [3]int{90, 1, 40}
	upsideDown, feet := folded(shape, "xyz"), folded(shape, "xyz")
	slices.Reverse(upsideDown)
	for i := range feet {
		feet[i] /= 0.3048
	}
	for want, got := range map[string]string{
		"from the bottom up":      verdict(t, upsideDown, shape, Options{}),
		"ft/s":                    verdict(t, feet, shape, Options{}),
		"whether shape is [90, 4": verdict(t, folded(shape, "xyz"), [3]int{72, 1, 50}, Options{}),
		"check axis_order":        verdict(t, folded([3]int{60, 1, 60}, "xyz"), [3]int{60, 1, 60}, Options{AxisOrder: "zx"}),
	} {
		if !strings.Contains(got, want) || strings.HasPrefix(got, "refused") {
			t.Errorf("got %q, want a warning with %q", got, want)
		}
	}
}

func TestPublishedModelsRaiseNoDoubt(t *testing.T) {
	paths, _ := filepath.Glob(filepath.Join(testenv.Shared(t, "data/models"), "*_vp_*.f32"))
	for _, path := range paths {
		shape := [3]int{grid.Y: 1}
		if _, err := fmt.Sscanf(path[strings.Index(path, "_vp_"):], "_vp_%dx%d", &shape[grid.X], &shape[grid.Z]); err != nil {
			t.Fatal(err)
		}
		values, _, err := Read(path, shape, Options{})
		if err != nil {
			t.Fatal(err)
		}
		if warnings, err := (Options{}).CheckVelocities(path, values, shape); err != nil || warnings != nil {
			t.Errorf("%v, %v", warnings, err)
		}
	}
	if len(paths) == 0 {
		t.Error("no models were found")
	}
}

func TestAFileThatIsNotFloatsIsNamed(t *testing.T) {
	shape := [3]int{8, 1, 4}
	for _, c := range []struct{ contents, want string }{
		{strings.Repeat("1.500000e+03 1.600000e+03\n", 16), "the file is text"},
		{strings.Repeat("150\n", 32), "the file is text"}, // the size of the shape
		{"\xff\xfe" + strings.Repeat("1\x005\x00;\x00", 40), "the file is text"},
		{"n1=4 n2=8 d1=10 in=\"/data/vp.rsf@\"\n", "Madagascar"},
		{"MATLAB 5.0 MAT-file\x00\x00\x01", "MATLAB"},
		{"\x89HDF\r\n\x1a\n\x00\x00", "HDF5"},
	} {
		path := filepath.Join(t.TempDir(), "vp.dat")
		if err := os.WriteFile(path, []byte(c.contents), 0o600); err != nil {
			t.Fatal(err)
		}
		mustRefuse(t, path, shape, Options{}, c.want)
	}
}

// saveLine writes the columns of a test model in an order, at map positions.
func saveLine(t *testing.T, order []int, place func(ix int) (x, y int)) string {
	t.Helper()
	var file strings.Builder
	writer, err := segy.NewWriter(&file, segy.WriterOptions{Samples: 5, Interval: 0.01})
	for _, ix := range order {
		var h segy.Header
		x, y := place(ix)
		h.Set(segy.EnsembleX, x)
		h.Set(segy.EnsembleY, y)
		if err == nil {
			err = writer.Write(&h, stored([3]int{len(order), 1, 5}, "xyz")[5*ix:][:5])
		}
	}
	path := filepath.Join(t.TempDir(), "line.sgy")
	if err == nil {
		err = os.WriteFile(path, []byte(file.String()), 0o600)
	}
	if err != nil {
		t.Fatal(err)
	}
	return path
}

func TestTheColumnsOfALineStandAtTheirCoordinates(t *testing.T) {
	shape := [3]int{6, 1, 5}
	rising, falling, shuffled := []int{0, 1, 2, 3, 4, 5}, []int{5, 4, 3, 2, 1, 0}, []int{2, 0, 5, 1, 4, 3}
	for _, order := range [][]int{rising, falling, shuffled} {
		path := saveLine(t, order, func(ix int) (int, int) { return 300 + 10*ix, 0 })
		mustRead(t, path, [3]int{}, Options{}, shape)
		if g, ok, err := Describe(path); !ok || err != nil || g.Origin[grid.X] != 300 || g.Spacing[grid.X] != 10 {
			t.Errorf("order %v is described as %+v (%v)", order, g, err)
		}
		// A job's line sets the direction, here towards the south-west.
		path = saveLine(t, order, func(ix int) (int, int) { return 5000 - 6*ix, 9000 - 8*ix })
		mustRead(t, path, shape, Options{Ends: &[2][2]float64{{5000, 9000}, {4970, 8960}}}, shape)
		path = saveLine(t, order, func(ix int) (int, int) { return 5000 - 10*ix, 9000 })
		mustRead(t, path, shape, Options{Ends: &[2][2]float64{{5000, 9000}, {4950, 9000}}}, shape)
	}
	// The file's x is not on this line, so it is the model's own.
	path := saveLine(t, rising, func(ix int) (int, int) { return 10 * ix, 0 })
	mustRead(t, path, shape, Options{Ends: &[2][2]float64{{5000, 9000}, {4950, 9000}}}, shape)

	var su strings.Builder
	writer, err := segy.NewWriter(&su, segy.WriterOptions{Samples: 5, Interval: 0.01, SU: true})
	for _, ix := range falling {
		var h segy.Header
		h.Set(suColumnStep, int(math.Float32bits(-10)))
		h.Set(suFirstColumn, int(math.Float32bits(350)))
		err = errors.Join(err, writer.Write(&h, stored(shape, "xyz")[5*ix:][:5]))
	}
	path = filepath.Join(t.TempDir(), "line.su")
	if err := errors.Join(err, os.WriteFile(path, []byte(su.String()), 0o600)); err != nil {
		t.Fatal(err)
	}
	mustRead(t, path, shape, Options{}, shape)
	if g, _, err := Describe(path); g.Origin[grid.X] != 300 {
		t.Errorf("SU with a negative step is described as %+v (%v)", g, err)
	}

	reader, err := Open(saveLine(t, rising, func(ix int) (int, int) { return 10 * ix * ix, 0 }), shape, Options{})
	if err != nil {
		t.Fatal(err)
	}
	defer reader.Close()
	if !strings.Contains(strings.Join(reader.Warnings, ""), "not evenly spaced") {
		t.Errorf("uneven columns give the warnings %q", reader.Warnings)
	}
}
