package segy

import (
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"skipless/internal/fault"
	"skipless/internal/testutil/testenv"
)

func readAll(t testing.TB, f *File) []float32 {
	t.Helper()
	values := make([]float32, f.Traces()*f.Samples())
	if err := f.ReadTraces(0, values); err != nil {
		t.Fatal(err)
	}
	return values
}

func TestPublicTestFilesMatchTheirDecodingByOthers(t *testing.T) {
	dir := testenv.Shared(t, "data/segy")
	text, err := os.ReadFile(filepath.Join(dir, "expected.json"))
	if err != nil {
		t.Fatal(err)
	}
	type summary struct {
		Traces, Samples int
		Interval        float64
		Format          Format
		ByteOrder       ByteOrder `json:"byte_order"`
	}
	var expected map[string]struct {
		summary
		Sum    float64 `json:"sum_abs"`
		Refuse bool
	}
	if err := json.Unmarshal(text, &expected); err != nil || len(expected) == 0 {
		t.Fatal("expected.json lists nothing: ", err)
	}
	for name, want := range expected {
		t.Run(name, func(t *testing.T) {
			f, err := Open(filepath.Join(dir, name), Options{})
			if want.Refuse {
				if !fault.IsInput(err) || !strings.Contains(err.Error(), "cut short in trace 4, by 188 bytes") {
					t.Fatalf("got %v", err)
				}
				return
			}
			if err != nil {
				t.Fatal(err)
			}
			defer f.Close()
			if got := (summary{f.Traces(), f.Samples(), f.Interval(), f.Format(), f.ByteOrder()}); got != want.summary {
				t.Errorf("got %+v, want %+v", got, want.summary)
			}
			sum := 0.0
			for _, value := range readAll(t, f) {
				sum += math.Abs(float64(value))
			}
			if !(math.Abs(sum-want.Sum) <= 1e-6*want.Sum) {
				t.Errorf("sum of sizes is %g, want %g", sum, want.Sum)
			}
			t.Log(f.Warnings())
		})
	}
}

func TestFieldFilesOpenWithNoOverride(t *testing.T) {
	for _, want := range []struct {
		path            string
		traces, samples int
		interval        float64
		format          Format
		warning         string
	}{
		{"field/land_crooked_1shot/data.su", 280, 1251, 0.004, IEEE, ""},
		{"field/nearsurface_1shot/real_gather.sgy", 96, 1000, 0.00025, IEEE, ""},
		{"field/obs/Z.segy", 176, 2001, 0.005, IBM, ""},
		{"field/refraction_line_12shots/shot_00918m_stacked.sgy", 48, 1500, 0.001, IBM, ""},
		{"field/viking_graben_4shots/viking_small.segy", 480, 600, 0.004, IBM, "the trace headers say 1500 samples, but the traces hold 600"},
		{"field/yilmaz_16/ozdata.16", 48, 1325, 0.004, IEEE, ""},
		{"simulated/marmousi_24_shots.sgy", 4608, 750, 0.008, IBM, ""},
	} {
		f, err := Open(testenv.Shared(t, "data/"+want.path), Options{})
		if err != nil {
			t.Fatal(err)
		}
		got := want
		got.traces, got.samples, got.interval, got.format = f.Traces(), f.Samples(), f.Interval(), f.Format()
		got.warning = strings.Join(f.Warnings(), "\n")
		if got != want {
			t.Errorf("got %+v, want %+v", got, want)
		}
		_ = f.Close()
	}
}

func TestRealDataShowTheirKindOfFloatWhateverTheHeaderSays(t *testing.T) {
	for _, name := range []string{"field/land_crooked_1shot/data.su", "field/nearsurface_1shot/real_gather.sgy", "field/obs/Z.segy",
		"field/refraction_line_12shots/shot_00846m_stacked.sgy", "field/viking_graben_4shots/viking_small.segy", "field/yilmaz_16/ozdata.16",
		"simulated/one_shot_absorbing.sgy", "models/volve10-migvel-depth-sub3d.sgy", "segy/f3.sgy", "segy/small.sgy"} {
		source, err := Open(testenv.Shared(t, "data/"+name), Options{})
		if err != nil {
			t.Fatal(err)
		}
		s := spec{micros: 1000, traces: slices.Collect(slices.Chunk(readAll(t, source), source.Samples()))}
		s.traces = s.traces[:min(len(s.traces), 48)]
		_ = source.Close()
		for _, c := range [][2]Format{{IEEE, IEEE}, {IBM, IBM}, {IEEE, IBM}, {IBM, IEEE}} {
			stored, claimed := c[0], c[1]
			// IBM floats show only in values of both signs, or in more of them than these hold.
			if stored == IBM && claimed == IEEE && !strings.HasPrefix(name, "field") {
				continue
			}
			s.format = int(stored)
			raw := s.bytes()
			s.put(raw, 3225, 2, int64(claimed))
			f, err := openBytes(raw, Options{})
			if err != nil {
				t.Errorf("%s as %s, claiming %s: %v", name, stored, claimed, err)
			} else if f.Format() != stored || len(f.Warnings()) > 0 != (stored != claimed) {
				t.Errorf("%s as %s, claiming %s: read as %s, warning of %q", name, stored, claimed, f.Format(), f.Warnings())
			}
		}
	}
}
