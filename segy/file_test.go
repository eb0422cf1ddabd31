package segy

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/pelletier/go-toml/v2"

	"skipless/internal/fault"
)

func TestTracesBeyondFourGiBAreReadInPlace(t *testing.T) {
	s := ordinary()
	reshaped(1, 2000)(&s)
	s.blank = true
	raw := s.bytes()
	const traces, size = 600_000, 240 + 4*2000
	path := filepath.Join(t.TempDir(), "sparse.sgy")
	file, err := os.Create(path)
	if err != nil {
		t.Fatal(err)
	}
	_, first := file.Write(raw)
	_, last := file.WriteAt(raw[3600:], 3600+(traces-1)*size)
	if err := errors.Join(first, last, file.Close()); err != nil {
		t.Fatal(err)
	}
	before := allocated()
	f, err := Open(path, Options{})
	if err != nil {
		t.Fatal(err)
	}
	defer f.Close()
	got := make([]float32, 2000)
	if err := f.ReadTrace(traces-1, got); err != nil || f.Traces() != traces || !slices.Equal(got, s.traces[0]) {
		t.Errorf("%d traces, the last read wrongly (%v)", f.Traces(), err)
	}
	if used := allocated() - before; used > 4<<20 {
		t.Errorf("allocated %d bytes", used)
	}
}

func TestConcurrentReadersGetTheirOwnTraces(t *testing.T) {
	s := ordinary()
	f, err := openBytes(s.bytes(), Options{})
	if err != nil {
		t.Fatal(err)
	}
	var readers sync.WaitGroup
	for i, want := range s.traces {
		readers.Go(func() {
			got := make([]float32, len(want))
			for range 50 {
				if err := f.ReadTrace(i, got); err != nil || !slices.Equal(got, want) {
					t.Errorf("trace %d read wrongly (%v)", i, err)
				}
			}
		})
	}
	readers.Wait()
	for _, i := range []int{-1, len(s.traces)} {
		if _, err := f.ReadHeader(i); err == nil {
			t.Errorf("there is a trace %d", i)
		}
	}
}

func TestAMissingFileOrAFolderIsBadInput(t *testing.T) {
	dir := t.TempDir()
	if _, err := Open(filepath.Join(dir, "none.sgy"), Options{}); !fault.IsInput(err) || !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("got %v", err)
	}
	if _, err := Open(dir, Options{}); !fault.IsInput(err) {
		t.Errorf("got %v", err)
	}
}

func TestAFieldOffTheStandardLayoutReadsInEitherByteOrder(t *testing.T) {
	field, err := FieldAt(203, 4)
	if err != nil {
		t.Fatal(err)
	}
	for _, s := range []spec{ordinary(), {little: true, format: 5, micros: 1000, traces: [][]float32{{1}}}} {
		raw := s.bytes()
		s.put(raw, 3600+203, 4, -123456)
		f, err := openBytes(raw, Options{})
		if err != nil {
			t.Fatal(err)
		}
		if h, err := f.ReadHeader(0); err != nil || h.Get(field) != -123456 {
			t.Errorf("%s-endian: got %d (%v)", f.ByteOrder(), h.Get(field), err)
		}
	}
	if _, err := FieldAt(238, 4); !fault.IsInput(err) {
		t.Errorf("a field may run off the header: %v", err)
	}
}

func TestARewrittenFileKeepsItsTextUnitsAndExtension(t *testing.T) {
	s, raw := change{spec: func(s *spec) { s.little, s.revision, s.extensions = true, 2, 2 }, binary: map[int]int64{3255: 2}}.apply()
	f, err := openBytes(raw, Options{})
	if err != nil {
		t.Fatal(err)
	}
	var out bytes.Buffer
	w, err := NewWriter(&out, WriterOptions{Samples: f.Samples(), Interval: f.Interval(), Like: f})
	if err == nil {
		err = f.ScanTraces(func(_ int, h *Header, samples []float32) error { return w.Write(h, samples) })
	}
	if err == nil {
		f, err = openBytes(out.Bytes(), Options{})
	}
	if err != nil {
		t.Fatal(err)
	}
	h, err := f.ReadHeader(3)
	if err != nil || h.Scaled(ReceiverX) != 3.125 || h.Get(ReceiverX) != -75 || !f.Feet() || f.Text() != "C 1 A TEST FILE" ||
		len(f.Warnings()) > 0 || !slices.Equal(readAll(t, f), padded(s.traces)) {
		t.Errorf("x %g, feet %t, text %q, warnings %q (%v)", h.Scaled(ReceiverX), f.Feet(), f.Text(), f.Warnings(), err)
	}
}

func TestTheWriterRefusesWhatItCannotStore(t *testing.T) {
	for cause, o := range map[string]WriterOptions{
		"not 70000":      {SU: true, Samples: 70000, Interval: 0.001},
		"not 5 at 62.5":  {SU: true, Samples: 5, Interval: 62.5e-6},
		"only ieee":      {SU: true, Samples: 5, Format: IBM},
		"not int16":      {Samples: 5, Format: 3},
		"cannot hold":    {Samples: 1, Format: IBM},
		"samples, not 0": {},
	} {
		w, err := NewWriter(io.Discard, o)
		if err == nil {
			err = w.Write(&Header{}, []float32{float32(math.NaN())})
		}
		if !fault.IsInput(err) || !strings.Contains(err.Error(), cause) {
			t.Errorf("want %q, got %v", cause, err)
		}
	}
}

func TestAJobGivesTheFormatByNameOrCode(t *testing.T) {
	for _, text := range []string{`format = "IEEE"`, `format = 5`, `format = "5"`} {
		var o Options
		if err := toml.Unmarshal([]byte(text), &o); err != nil || o.Format != IEEE {
			t.Errorf("%s gives %d (%v)", text, o.Format, err)
		}
	}
}

func TestAFileThatShrinksWhileOpenIsAnErrorNotACrash(t *testing.T) {
	_, raw := change{spec: reshaped(3000, 10)}.apply()
	path := filepath.Join(t.TempDir(), "shrinks.sgy")
	if err := os.WriteFile(path, raw, 0o600); err != nil {
		t.Fatal(err)
	}
	f, err := Open(path, Options{})
	if err != nil {
		t.Fatal(err)
	}
	defer f.Close()
	seen := 0
	count := func(i int, h *Header) error {
		if h.Get(LineSequence) == i+1 {
			seen++
		}
		return nil
	}
	if err := errors.Join(f.ScanHeaders(count), os.Truncate(path, 10000)); err != nil || seen != 3000 {
		t.Fatalf("%d headers were right (%v)", seen, err)
	}
	for _, err := range []error{f.ScanHeaders(count), f.ReadTrace(2999, make([]float32, 10))} {
		if !fault.IsInput(err) || !strings.Contains(err.Error(), "has shrunk") {
			t.Errorf("got %v", err)
		}
	}
}

func TestTheDelayTakesOnlyAStandardScalar(t *testing.T) {
	for scalar, want := range map[int]float64{0: -50, -10: -5, 100: -5000, 10016: -50} {
		var h Header
		h.Set(Delay, -50)
		h.Set(TimeScalar, scalar)
		if got := h.Scaled(Delay); got != want {
			t.Errorf("scalar %d gives %g, want %g", scalar, got, want)
		}
	}
}
