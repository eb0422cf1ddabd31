package modelio

import (
	"encoding/binary"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"skipless/internal/fault"
	"skipless/internal/grid"
	"skipless/internal/testutil/testenv"
)

// velocity grows with depth, and differs at every node of a small grid.
func velocity(ix, iy, iz int) float32 { return float32(1500+60*iz+3*ix) + float32(iy)/16 }

// stored lists a model's values with its axes in an order, slowest first.
func stored(shape [3]int, order string) (values []float32) {
	var at [3]int
	a, b, c := order[0]-'x', order[1]-'x', order[2]-'x'
	for at[a] = range shape[a] {
		for at[b] = range shape[b] {
			for at[c] = range shape[c] {
				values = append(values, velocity(at[0], at[1], at[2]))
			}
		}
	}
	return values
}

func saveRaw[T any](t *testing.T, order binary.ByteOrder, values []T) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "model.f32")
	raw, err := binary.Append(nil, order, values)
	if err == nil {
		err = os.WriteFile(path, raw, 0o600)
	}
	if err != nil {
		t.Fatal(err)
	}
	return path
}

func mustRead(t *testing.T, path string, shape [3]int, options Options, want [3]int) {
	t.Helper()
	values, got, err := Read(path, shape, options)
	if err != nil || got != want || !slices.Equal(values, stored(want, "xyz")) {
		t.Errorf("%s with %+v: read as %v, wrongly (%v)", filepath.Base(path), options, got, err)
	}
}

func mustRefuse(t *testing.T, path string, shape [3]int, options Options, cause string) {
	t.Helper()
	if _, _, err := Read(path, shape, options); !fault.IsInput(err) || !strings.Contains(err.Error(), cause) {
		t.Errorf("want %q, got %v", cause, err)
	}
}

func TestRawReadsInEveryByteAndAxisOrder(t *testing.T) {
	defer func(usual int) { slabBytes = usual }(slabBytes)
	slabBytes = 4 * 3 * 5 * 9 // three of the seven positions along x
	shape := [3]int{7, 5, 9}
	for _, order := range []string{"xyz", "xzy", "yxz", "yzx", "zxy", "zyx"} {
		mustRead(t, saveRaw(t, binary.LittleEndian, stored(shape, order)), shape, Options{AxisOrder: order}, shape)
		mustRead(t, saveRaw(t, binary.BigEndian, stored(shape, order)), shape, Options{AxisOrder: order, ByteOrder: "Big"}, shape)
	}
	shape = [3]int{40, 1, 9}
	mustRead(t, saveRaw(t, binary.LittleEndian, stored(shape, "zyx")), shape, Options{AxisOrder: "zx"}, shape)
}

func TestRawInAnotherLayoutIsExplained(t *testing.T) {
	shape := [3]int{90, 1, 40}
	values := stored(shape, "xyz")
	path := saveRaw(t, binary.LittleEndian, values)
	mustRefuse(t, path, [3]int{90, 1, 41}, Options{}, "90 × 41 × 4 = 14760 bytes, but the file has 14400 (3600 values); shapes that fit, likeliest first: [90, 40]")
	mustRefuse(t, path, [3]int{}, Options{}, "likeliest first: [90, 40]")
	mustRefuse(t, path, [3]int{40, 1, 90}, Options{}, "it is [90, 40]")
	mustRefuse(t, path, [3]int{1 << 40, 1 << 40, 1 << 40}, Options{}, "but the file has 14400")
	mustRefuse(t, path, [3]int{-90, 1, -40}, Options{}, "at least one node")
	mustRefuse(t, path, shape, Options{AxisOrder: "xx"}, "slowest to fastest")
	mustRefuse(t, path+".missing", shape, Options{}, "no such file")
	mustRefuse(t, saveRaw(t, binary.BigEndian, values), shape, Options{}, `byte_order = "big"`)
	mustRefuse(t, saveRaw(t, binary.LittleEndian, stored(shape, "zyx")), shape, Options{}, `axis_order = "zx"`)
	mustRefuse(t, saveRaw(t, binary.LittleEndian, make([]float64, 3600)), shape, Options{}, "float64")
	mustRefuse(t, saveRaw(t, binary.LittleEndian, make([]byte, 14399)), shape, Options{}, "not a whole number")
}

func TestAModelTooLargeToHoldIsRefusedUnread(t *testing.T) {
	path := saveRaw(t, binary.LittleEndian, []float32{1})
	if err := os.Truncate(path, 4*2048*2048*1024); err != nil {
		t.Fatal(err)
	}
	mustRefuse(t, path, [3]int{2048, 2048, 1024}, Options{}, "above the limit")
}

// The checks of order must let through the models that people make by hand.
func TestSimpleModelsAreNotTakenForAnotherOrder(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 400 {
		nx, nz := 5*(2+random.IntN(20)), 5*(2+random.IntN(20))
		top, cell := random.IntN(nz), 5*(1+random.IntN(4))
		for name, model := range map[string]func(ix, iz int) bool{
			"two layers":   func(_, iz int) bool { return iz >= top },
			"one bed":      func(_, iz int) bool { return iz >= top && iz < top+cell },
			"beds":         func(_, iz int) bool { return iz/cell%2 == 0 },
			"checkerboard": func(ix, iz int) bool { return (ix/cell+iz/cell)%2 == 0 },
			"contact":      func(ix, _ int) bool { return ix >= cell },
			"dykes":        func(ix, _ int) bool { return ix/cell%2 == 0 },
			"disc":         func(ix, iz int) bool { return math.Hypot(float64(ix-nx/2), float64(iz-nz/2)) < float64(cell) },
		} {
			values := slices.Repeat([]float32{2000}, nx*nz)
			for i := range values {
				if model(i/nz, i%nz) {
					values[i] = 2500
				}
			}
			if runsAlongX(values, nx, nz) || looksSwapped(values) {
				t.Errorf("%s of %d × %d (top %d, cell %d) is refused", name, nx, nz, top, cell)
			}
		}
	}
}

func TestPublishedModelsShowTheirAxisOrder(t *testing.T) {
	for name, shape := range map[string][3]int{"marmousi_vp_384x122_24m": {384, 1, 122}, "overthrust_vp_801x187_25m": {801, 1, 187}, "bp2004_tooth_vp_600x175_40m": {600, 1, 175}} {
		path := testenv.Shared(t, "data/models/"+name+".f32")
		if _, _, err := Read(path, shape, Options{}); err != nil {
			t.Error(err)
		}
		transposed, _, err := Read(path, [3]int{shape[2], 1, shape[0]}, Options{AxisOrder: "zx"})
		if err != nil {
			t.Fatal(err)
		}
		mustRefuse(t, saveRaw(t, binary.LittleEndian, transposed), shape, Options{}, `axis_order = "zx"`)
	}
}

func TestEveryKindOfFileReadsBackWithItsGrid(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	steps := []float64{0.0125, 0.5, 1, 12.5, 24, 33.3, 37.5, 100, 2500}
	dir := t.TempDir()
	for range 25 {
		g := grid.Grid{Shape: [3]int{1 + random.IntN(9), max(random.IntN(8)-3, 1), 1 + random.IntN(20)}}
		for _, axis := range g.Axes() {
			g.Spacing[axis] = steps[random.IntN(len(steps))]
			g.Origin[axis] = []float64{0, -12.25, 431000}[random.IntN(3-axis/2)]
		}
		for _, name := range []string{"m.f32", "m.npy", "m.sgy", "m.su"} {
			path := filepath.Join(dir, name)
			if err := Write(path, g, stored(g.Shape, "xyz")); err != nil {
				t.Fatal(err)
			}
			mustRead(t, path, g.Shape, Options{}, g.Shape)
			if name != "m.f32" && (name != "m.su" || g.Shape[grid.X] > 1) {
				mustRead(t, path, [3]int{}, Options{}, g.Shape)
			}
			got, ok, err := Describe(path)
			if name == "m.su" && g.Is3D() && g.Shape[grid.X] == 1 {
				continue // SU's headers do not tell one row of a cube from a line.
			}
			if err != nil || ok != KindOf(name).HasTraces() || ok && got != g {
				t.Errorf("%s: wrote %v, described as %v, %t (%v)", name, g, got, ok, err)
			}
		}
	}
}
