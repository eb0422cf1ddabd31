package segy

import (
	"bytes"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"skipless/internal/fault"
)

func randomSpec(random *rand.Rand) spec {
	codes := slices.Sorted(maps.Keys(sampleBytes))
	s := spec{little: random.IntN(2) == 0, format: codes[random.IntN(len(codes))], revision: byte(random.IntN(3)), micros: 1 + random.IntN(30000)}
	switch {
	case random.IntN(4) == 0:
		s.su, s.format = true, 5
	case s.revision == 2:
		s.textBlocks, s.extensions, s.trailers = random.IntN(3), random.IntN(3), random.IntN(2)
	case s.revision == 1:
		s.textBlocks = random.IntN(3)
	}
	s.traces = wiggles(random, 1+random.IntN(40), 1+random.IntN(300), min(1e5, math.Exp2(float64(8*sampleBytes[s.format]-1))-1))
	varying := random.IntN(4) == 0
	s.blank = !varying && !s.su && random.IntN(4) == 0
	for i, trace := range s.traces {
		if varying {
			s.traces[i] = trace[:1+random.IntN(len(trace))]
		}
		if random.IntN(3) == 0 { // a mute, whose zeros resemble a blank header
			clear(trace[:random.IntN(len(trace)+1)])
		}
		for j := range trace {
			if s.format >= 10 && trace[j] < 0 {
				trace[j] *= -2
			}
		}
	}
	return s
}

func TestAnyWellFormedFileReadsAsItWasBuilt(t *testing.T) {
	for seed := range uint64(1000) {
		s := randomSpec(rand.New(rand.NewPCG(seed, 0)))
		f, err := openBytes(s.bytes(), Options{})
		if err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		if f.IsSU() != s.su || f.ByteOrder().little() != s.little || int(f.Format()) != s.format ||
			f.Interval() != float64(s.micros)/1e6 || !slices.Equal(readAll(t, f), padded(s.traces)) {
			t.Fatalf("seed %d: read as %+v, warning of %q", seed, f.layout, f.Warnings())
		}
		err = f.ScanHeaders(func(i int, h *Header) error {
			x := float64(-25 * i)
			if s.extensions > 0 {
				x = 0.125 + float64(i)
			}
			if h.Get(LineSequence) != i+1 || h.Scaled(ReceiverX) != x || f.TraceSamples(i) != len(s.traces[i]) {
				t.Fatalf("seed %d: header %d is wrong", seed, i)
			}
			return nil
		})
		if err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
	}
}

func TestAFileCutAnywhereGivesTrueTracesOrARefusal(t *testing.T) {
	recovered := 0
	const files = 1000
	for seed := range uint64(files) {
		random := rand.New(rand.NewPCG(seed, 1))
		s := randomSpec(random)
		s.trailers = 0
		raw := s.bytes()
		raw = raw[:random.IntN(len(raw))]
		f, err := openBytes(raw, Options{WholeTraces: true})
		if err != nil {
			if !fault.IsInput(err) {
				t.Fatalf("seed %d: %v", seed, err)
			}
			continue
		}
		recovered++
		if f.Traces() >= len(s.traces) || !slices.Equal(readAll(t, f), padded(s.traces[:f.Traces()])) {
			t.Fatalf("seed %d: read as %+v, warning of %q", seed, f.layout, f.Warnings())
		}
		s.traces = s.traces[:f.Traces()]
		if _, err := openBytes(raw, Options{}); (err == nil) != (len(s.bytes()) == len(raw)) {
			t.Fatalf("seed %d: %d bytes, %d of whole traces: got %v", seed, len(raw), len(s.bytes()), err)
		}
	}
	if recovered < files/2 {
		t.Errorf("only %d of %d files gave any traces", recovered, files)
	}
}

var namedFields = []Field{LineSequence, FileSequence, Record, Channel, SourcePoint, Ensemble, TraceKind, Offset, ReceiverElevation,
	SourceElevation, SourceDepth, SourceWaterDepth, ReceiverWaterDepth, ElevationScalar, CoordinateScalar, SourceX, SourceY,
	ReceiverX, ReceiverY, CoordinateUnits, Delay, EnsembleX, EnsembleY, Inline, Crossline, TimeScalar}

func TestWhatIsWrittenReadsBack(t *testing.T) {
	for seed := range uint64(500) {
		random := rand.New(rand.NewPCG(seed, 2))
		o := WriterOptions{Samples: 1 + random.IntN(400), Interval: float64(1+random.IntN(65535)) / 1e6, SU: random.IntN(3) == 0,
			Format: IEEE, ByteOrder: []ByteOrder{BigEndian, LittleEndian}[random.IntN(2)]}
		if !o.SU {
			o.Format = []Format{IBM, IEEE}[random.IntN(2)]
			o.Interval *= []float64{1, 1, 1.0 / 3, 50}[random.IntN(4)]
			o.Samples += 65536 * (random.IntN(50) / 49)
		}
		traces := wiggles(random, 1+random.IntN(8), o.Samples, 1e5)
		headers := make([]Header, len(traces))
		var raw bytes.Buffer
		w, err := NewWriter(&raw, o)
		for i := 0; err == nil && i < len(traces); i++ {
			for _, field := range namedFields {
				headers[i].Set(field, random.IntN(2001)-1000)
			}
			err = w.Write(&headers[i], traces[i])
		}
		if err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		f, err := openBytes(raw.Bytes(), Options{})
		if err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		if math.Abs(f.Interval()/o.Interval-1) > 1e-15 || f.ByteOrder() != o.ByteOrder || len(f.Warnings()) > 0 || !slices.Equal(readAll(t, f), padded(traces)) {
			t.Fatalf("seed %d: wrote %+v, read %+v at %g s, warning of %q", seed, o, f.layout, f.Interval(), f.Warnings())
		}
		for i := range headers {
			got, err := f.ReadHeader(i)
			if err != nil || slices.ContainsFunc(namedFields, func(field Field) bool { return got.Get(field) != headers[i].Get(field) }) {
				t.Fatalf("seed %d: header %d differs (%v)", seed, i, err)
			}
		}
	}
}

func TestIBMEncodingIsTheNearestValue(t *testing.T) {
	// The worked example of most accounts of the format.
	if toIBM(-118.625) != 0xc276a000 || fromIBM(0xc276a000) != -118.625 {
		t.Errorf("-118.625 is %08x", toIBM(-118.625))
	}
	random := rand.New(rand.NewPCG(3, 3))
	for i := range 200000 {
		bits := random.Uint32()
		if i%4 == 0 {
			bits |= 0x7fffff // where rounding carries
		}
		if value := math.Float32frombits(bits); value-value == 0 && toIBM(value) != slowIBM(value) {
			t.Fatalf("%g is %08x, want %08x", value, toIBM(value), slowIBM(value))
		}
	}
}

func TestIBMDecodingRoundsOnceOverTheWholeRange(t *testing.T) {
	random := rand.New(rand.NewPCG(7, 7))
	for range 200000 {
		word := random.Uint32() &^ (0xffffff << random.IntN(25) & 0xffffff) // unnormalised by up to 24 bits
		want := float32(math.Copysign(math.Ldexp(float64(word&0xffffff), 4*(int(word>>24&127)-64)-24), float64(int32(word))))
		if got := fromIBM(word); got != want {
			t.Fatalf("%08x is %g, want %g", word, got, want)
		}
	}
}

func BenchmarkDecode(b *testing.B) {
	samples := wiggles(rand.New(rand.NewPCG(8, 8)), 1, 1500, 1e5)[0]
	for _, format := range []Format{IBM, IEEE} {
		raw := make([]byte, 4*len(samples))
		encode(raw, samples, format, BigEndian)
		b.Run(format.String(), func(b *testing.B) {
			b.SetBytes(int64(len(raw)))
			for b.Loop() {
				decode(samples, raw, format, BigEndian)
			}
		})
	}
}
