package modelio

import (
	"os/exec"
	"path/filepath"
	"testing"

	"skipless/internal/grid"
	"skipless/internal/testutil/testenv"
)

func python(t *testing.T, dir, module, script string) {
	t.Helper()
	command := exec.CommandContext(t.Context(), testenv.Python(t, module), "-c", `
import numpy as np
def model(nx, ny, nz):
    x, y, z = np.indices((nx, ny, nz))
    return 1500 + 60*z + 3*x + y/16
`+script)
	command.Dir = dir
	if out, err := command.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
}

func TestArraysThatNumPySavesAreRead(t *testing.T) {
	dir := t.TempDir()
	python(t, dir, "numpy", `
line, cube = model(6, 1, 5)[:, 0], model(6, 4, 5)
for i, kind in enumerate('<f2 <f4 >f4 <f8 >f8 <i2 >i2 <i4 >i4 <i8 <u2 >u4 <u8'.split()):
    np.save(f'line-c{i}', line.astype(kind))
    np.save(f'line-f{i}', np.asfortranarray(line.astype(kind)))
np.save('line-flat', line.ravel())
np.save('line-tensor', line.reshape(1, 6, 1, 5))
for version in 2, 3:
    with open(f'line-v{version}.npy', 'wb') as file:
        np.lib.format.write_array(file, line, (version, 0))
np.save('zx', np.ascontiguousarray(line.T))
np.save('cube', np.asfortranarray(cube))
np.save('zyx', cube.T)
np.save('mask', np.array([[True, False]]))
np.save('negative', np.array([[-2, 3]], 'i1'))
`)
	line, cube := [3]int{6, 1, 5}, [3]int{6, 4, 5}
	paths, err := filepath.Glob(filepath.Join(dir, "line-*"))
	if err != nil || len(paths) != 30 {
		t.Fatalf("%d files (%v)", len(paths), err)
	}
	for _, path := range paths {
		mustRead(t, path, line, Options{}, line)
	}
	at := func(name string) string { return filepath.Join(dir, name+".npy") }
	mustRefuse(t, at("zx"), line, Options{}, `the array is (5, 6), but shape is [6, 5]; if its axes are z, x, set axis_order = "zx"`)
	mustRead(t, at("zx"), [3]int{}, Options{AxisOrder: "zx"}, line)
	mustRead(t, at("cube"), [3]int{}, Options{}, cube)
	mustRead(t, at("zyx"), cube, Options{AxisOrder: "zyx"}, cube)
	for name, want := range map[string][2]float32{"mask": {1, 0}, "negative": {-2, 3}} {
		if got, _, err := Read(at(name), [3]int{}, Options{}); err != nil || [2]float32(got) != want {
			t.Errorf("%s: got %v (%v)", name, got, err)
		}
	}
}

func TestSegyioAndNumPyReadWrittenModels(t *testing.T) {
	dir := t.TempDir()
	for name, step := range map[string]float64{"0.5.sgy": 0.5, "12.5.sgy": 12.5, "100.sgy": 100, "cube.sgy": 20, "cube.npy": 20} {
		g := grid.Grid{Shape: [3]int{6, 1, 5}, Spacing: [3]float64{step, step, step}, Origin: grid.Point{431000, 6470000, 0}}
		if step == 20 {
			g.Shape[grid.Y] = 4
		}
		if err := Write(filepath.Join(dir, name), g, stored(g.Shape, "xyz")); err != nil {
			t.Fatal(err)
		}
	}
	python(t, dir, "segyio", `
import segyio
from segyio import su
for step, field in (0.5, 500), (12.5, 12500), (100, 100):
    with segyio.open(f'{step}.sgy', ignore_geometry=True) as file:
        assert (file.trace.raw[:] == model(6, 1, 5)[:, 0]).all()
        assert segyio.tools.dt(file) == field, segyio.tools.dt(file)
        x = file.attributes(su.cdpx)[:] / abs(file.header[0][su.scalco])
        assert (x == 431000 + step*np.arange(6)).all(), x
with segyio.open('cube.sgy') as file:
    assert (segyio.tools.cube(file) == model(6, 4, 5)).all()
    assert list(file.samples) == [0, 20, 40, 60, 80]
    assert file.header[1][su.cdpy] == 6470020
cube = np.load('cube.npy')
assert cube.dtype == 'float32' and cube.shape == (6, 4, 5) and (cube == model(6, 4, 5)).all()
`)
}
