package segy

import (
	"bytes"
	"math"
	"slices"
	"strings"
	"testing"
)

// headerOf returns the bytes from trace i's header on, in a file of even traces.
func (s spec) headerOf(raw []byte, i int) []byte {
	return raw[3600+i*(240*(1+s.extensions)+sampleBytes[s.format]*len(s.traces[0])):]
}

func TestIntegersAreWeightedOnceAndFloatsNever(t *testing.T) {
	for format, want := range map[int][]float32{3: {96, 12, 384, 96}, 5: {96, 96, 96, 96}} {
		s := spec{format: format, revision: 1, micros: 4000, traces: slices.Repeat([][]float32{{96}}, 4)}
		raw := s.bytes()
		for i, n := range []int64{0, 3, -2, 8224} {
			s.put(s.headerOf(raw, i), 169, 2, n)
		}
		file, err := openBytes(raw, Options{})
		if err != nil {
			t.Fatal(err)
		}
		var copied bytes.Buffer
		writer, err := NewWriter(&copied, WriterOptions{Samples: 1, Interval: 0.004})
		if err != nil {
			t.Fatal(err)
		}
		var got []float32
		err = file.ScanTraces(func(_ int, header *Header, samples []float32) error {
			got = append(got, samples...)
			return writer.Write(header, samples)
		})
		if err != nil || !slices.Equal(got, want) {
			t.Errorf("format %d: got %v, %v; want %v", format, got, err, want)
		}
		if n := copied.Bytes()[3600+244+169]; format == 3 && n != 0 {
			t.Errorf("a copy keeps the factor %d that has been applied", n)
		}
	}
}

func TestASecondIntervalIsRefusedAtItsTrace(t *testing.T) {
	s := ordinary()
	sameLength := s.bytes()
	s.put(s.headerOf(sameLength, 13), 117, 2, 2000)
	finer := spec{format: 5, revision: 1, micros: 2000, traces: slices.Repeat([][]float32{make([]float32, 170)}, 3)}
	longer := append(s.bytes()[:len(sameLength)-len(s.headerOf(sameLength, 13))], finer.bytes()[3600:]...)
	scan := func(raw []byte, options Options) error {
		file, err := openBytes(raw, options)
		if err != nil {
			return err
		}
		return file.ScanHeaders(func(int, *Header) error { return nil })
	}
	for _, raw := range [][]byte{sameLength, longer} {
		if err := scan(raw, Options{}); err == nil || !strings.Contains(err.Error(), "trace 14 is sampled every 2 ms") {
			t.Errorf("got %v, want a refusal at trace 14", err)
		}
	}
	if err := scan(sameLength, Options{Interval: 0.004}); err != nil {
		t.Errorf("with the interval given: %v", err)
	}
	s.put(s.headerOf(sameLength, 13), 29, 2, 4)
	if err := scan(sameLength, Options{}); err != nil {
		t.Errorf("on a time break: %v", err)
	}
}

func TestTheExtensionGivesTheReceiverDepthAndRecord(t *testing.T) {
	s := ordinary()
	s.revision, s.extensions = 2, 1
	raw := s.bytes()
	s.put(s.headerOf(raw, 1), 240+41, 8, int64(math.Float64bits(30.5)))
	s.put(s.headerOf(raw, 1), 240+17, 8, 1234)
	file, err := openBytes(raw, Options{})
	if err != nil {
		t.Fatal(err)
	}
	for i, want := range [][2]float64{{0, 7}, {30.5, 1234}} {
		header, err := file.ReadHeader(i)
		if got := [2]float64{header.ReceiverDepth(), float64(header.RecordNumber())}; err != nil || got != want {
			t.Errorf("trace %d: got %v, %v; want %v", i, got, err, want)
		}
	}
}
