package convert

import (
	"bytes"
	"context"
	"encoding/binary"
	"encoding/json"
	"errors"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"skipless/internal/fault"
	"skipless/internal/grid"
	"skipless/internal/modelio"
	"skipless/internal/testutil/testenv"
	"skipless/segy"
)

func contents(t *testing.T, path string) []byte {
	t.Helper()
	raw, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return raw
}

// chain converts a file to each name in turn, in dir, and returns the last one's bytes.
func chain(t *testing.T, dir, path string, options Options, names ...string) []byte {
	t.Helper()
	for _, name := range names {
		next := filepath.Join(dir, name)
		if _, err := File(t.Context(), path, next, options); err != nil {
			t.Fatal(err)
		}
		path, options = next, Options{}
	}
	return contents(t, path)
}

func TestPublicTestFilesKeepTheirSamplesThroughEveryKind(t *testing.T) {
	source, dir := testenv.Shared(t, "data/segy"), t.TempDir()
	var expected map[string]struct {
		Traces, Samples int
		Sum             float64 `json:"sum_abs"`
		Refuse          bool
	}
	if err := json.Unmarshal(contents(t, filepath.Join(source, "expected.json")), &expected); err != nil || len(expected) == 0 {
		t.Fatal("expected.json lists nothing: ", err)
	}
	for name, want := range expected {
		path := filepath.Join(source, name)
		if want.Refuse {
			if _, err := File(t.Context(), path, filepath.Join(dir, "a.f32"), Options{}); !fault.IsInput(err) {
				t.Errorf("%s: got %v", name, err)
			}
			continue
		}
		raw, sum := chain(t, dir, path, Options{}, "a.f32"), 0.0
		for at := 0; at < len(raw); at += 4 {
			sum += math.Abs(float64(math.Float32frombits(binary.LittleEndian.Uint32(raw[at:]))))
		}
		if len(raw) != 4*want.Traces*want.Samples || !(math.Abs(sum-want.Sum) <= 1e-6*want.Sum) {
			t.Errorf("%s: %d bytes whose sizes sum to %g, want %+v", name, len(raw), sum, want)
		}
		if !bytes.Equal(chain(t, dir, path, Options{}, "b.sgy", "b.su", "b.npy", "b.f32"), raw) {
			t.Errorf("%s changes through SEG-Y, SU and .npy", name)
		}
	}
}

func TestTraceHeadersAreKeptByteForByte(t *testing.T) {
	dir := t.TempDir()
	path := testenv.Shared(t, "data/field/obs/Z.segy")
	chain(t, dir, path, Options{ByteOrder: segy.LittleEndian}, "a.sgy", "a.su")
	if got := chain(t, dir, filepath.Join(dir, "a.su"), Options{Format: segy.IBM}, "b.sgy"); !bytes.Equal(got[3600:], contents(t, path)[3600:]) {
		t.Error("SEG-Y changes through little-endian SEG-Y and SU")
	}
	path = testenv.Shared(t, "data/field/land_crooked_1shot/data.su")
	if got := chain(t, dir, path, Options{ByteOrder: segy.LittleEndian}, "c.su", "c.sgy", "d.su"); !bytes.Equal(got, contents(t, path)) {
		t.Error("SU changes through little-endian SU and SEG-Y")
	}
}

// rawFile saves 6 traces of 4 samples.
func rawFile(t *testing.T, dir string) string {
	t.Helper()
	values := make([]float32, 24)
	for i := range values {
		values[i] = float32(1500 + i)
	}
	path := filepath.Join(dir, "in.f32")
	if err := modelio.Write(path, grid.Grid{Shape: [3]int{6, 1, 4}}, values); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestAModelKeepsItsGridBetweenSEGYAndSU(t *testing.T) {
	dir := t.TempDir()
	path := rawFile(t, dir)
	want := grid.Grid{Shape: [3]int{3, 2, 4}, Spacing: [3]float64{12.5, 25, 100}, Origin: grid.Point{5, -10, 0.5}}
	if !bytes.Equal(chain(t, dir, path, Options{Grid: want}, "a.sgy", "a.su", "b.sgy", "b.npy", "b.f32"), contents(t, path)) {
		t.Error("the values change")
	}
	if got, ok, err := modelio.Describe(filepath.Join(dir, "b.sgy")); !ok || got != want {
		t.Errorf("described as %v (%v)", got, err)
	}
	if !bytes.Contains(contents(t, filepath.Join(dir, "b.npy")), []byte("(3, 2, 4)")) {
		t.Error("the array is not a cube")
	}
}

func TestRawBecomesGathersGivenLengthAndInterval(t *testing.T) {
	dir := t.TempDir()
	chain(t, dir, rawFile(t, dir), Options{Input: segy.Options{Samples: 4, Interval: 62.5e-6}}, "a.sgy")
	file, err := segy.Open(filepath.Join(dir, "a.sgy"), segy.Options{})
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	if h, err := file.ReadHeader(5); err != nil || h.Get(segy.Channel) != 6 || file.Samples() != 4 || file.Interval() != 62.5e-6 {
		t.Errorf("channel %d, %d samples at %g s (%v)", h.Get(segy.Channel), file.Samples(), file.Interval(), err)
	}
}

func TestARefusalChangesNoFile(t *testing.T) {
	dir := t.TempDir()
	in, old := rawFile(t, dir), filepath.Join(dir, "old.su")
	before := contents(t, in)
	err := errors.Join(os.Symlink(in, filepath.Join(dir, "link.npy")), os.Link(in, filepath.Join(dir, "hard.npy.partial")), os.WriteFile(old, []byte("old"), 0o600))
	if err != nil {
		t.Fatal(err)
	}
	length := Options{Input: segy.Options{Samples: 4}}
	for _, c := range []struct {
		out, cause string
		Options
	}{
		{"in.f32", "would destroy the input", length},
		{"link.npy", "would destroy the input", length},
		{"hard.npy", "would destroy the input", length},
		{"out.txt", "use .sgy", length},
		{"none/out.npy", "no folder", length},
		{"old.su", "needs a shape", Options{}},
		{"old.su", "give --interval", length},
		{"old.su", "4 traces of 5 samples × 4 = 20 bytes, and 16 bytes over", Options{Input: segy.Options{Samples: 5}}},
		{"old.su", "write SEG-Y instead", Options{Input: segy.Options{Samples: 4, Interval: 62.5e-6}}},
		{"out.npy", "are for SEG-Y and SU", Options{Input: length.Input, Format: segy.IBM}},
	} {
		if _, err := File(t.Context(), in, filepath.Join(dir, c.out), c.Options); !fault.IsInput(err) || !strings.Contains(err.Error(), c.cause) {
			t.Errorf("%s: want %q, got %v", c.out, c.cause, err)
		}
	}
	stopped, stop := context.WithCancel(t.Context())
	stop()
	if _, err := File(stopped, in, old, Options{Input: segy.Options{Samples: 4, Interval: 0.001}}); !errors.Is(err, context.Canceled) {
		t.Errorf("a stopped conversion gives %v", err)
	}
	if files, _ := os.ReadDir(dir); len(files) != 4 || !bytes.Equal(contents(t, in), before) || string(contents(t, old)) != "old" {
		t.Errorf("the folder has changed: %v", files)
	}
}
