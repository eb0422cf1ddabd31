package segy

import (
	"io"
	"math/rand/v2"
	"runtime/metrics"
	"testing"

	"skipless/internal/fault"
)

func allocated() uint64 {
	sample := []metrics.Sample{{Name: "/gc/heap/allocs:bytes"}}
	metrics.Read(sample)
	return sample[0].Value.Uint64()
}

// FuzzOpen reads and rewrites any bytes. Every failure must be an input error,
// and memory must stay in proportion to the file.
func FuzzOpen(f *testing.F) {
	for seed := range uint64(40) {
		s := randomSpec(rand.New(rand.NewPCG(seed, 4)))
		s.traces = s.traces[:min(len(s.traces), 3)]
		for i, trace := range s.traces {
			s.traces[i] = trace[:min(len(trace), 8+len(trace)%5)]
		}
		f.Add(s.bytes(), uint8(0), uint8(0), seed%2 == 0)
	}
	f.Fuzz(func(t *testing.T, raw []byte, format, samples uint8, whole bool) {
		before := allocated()
		err := rewrite(raw, Options{Format: Format(format % 17), Samples: int(samples), WholeTraces: whole})
		if err != nil && !fault.IsInput(err) {
			t.Fatal(err)
		}
		if used := allocated() - before; used > 8<<20+64*uint64(len(raw)) {
			t.Fatalf("allocated %d bytes for a file of %d", used, len(raw))
		}
	})
}

func rewrite(raw []byte, options Options) error {
	file, err := openBytes(raw, options)
	if err != nil {
		return err
	}
	w, err := NewWriter(io.Discard, WriterOptions{Samples: file.Samples(), Interval: file.Interval(), Text: file.Text(), Like: file})
	if err != nil {
		return err
	}
	if err := file.ScanHeaders(func(int, *Header) error { return nil }); err != nil {
		return err
	}
	return file.ScanTraces(func(_ int, header *Header, samples []float32) error { return w.Write(header, samples) })
}
