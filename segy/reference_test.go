package segy

import (
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"skipless/internal/fault"
	"skipless/internal/testenv"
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
		if got.warning = strings.Join(f.Warnings(), "\n"); got != want {
			t.Errorf("got %+v, want %+v", got, want)
		}
		f.Close()
	}
}
