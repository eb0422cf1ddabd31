package segy

import (
	"bytes"
	"encoding/binary"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"skipless/internal/fault"
)

// change alters the ordinary file: its spec, then its bytes.
type change struct {
	spec    func(*spec)
	binary  map[int]int64 // 16-bit fields of the binary header
	headers map[int]int64 // 16-bit fields of every trace header
	bytes   func([]byte) []byte
}

func (c change) apply() (spec, []byte) {
	s := ordinary()
	if c.spec != nil {
		c.spec(&s)
	}
	raw := s.bytes()
	for position, value := range c.binary {
		s.put(raw, position, 2, value)
	}
	for position, value := range c.headers {
		size := 240 + sampleBytes[s.format]*len(s.traces[0])
		for at := len(raw) - size*len(s.traces); at < len(raw); at += size {
			s.put(raw[at:], position, 2, value)
		}
	}
	if c.bytes != nil {
		raw = c.bytes(raw)
	}
	return s, raw
}

func cut(count int) func([]byte) []byte {
	return func(raw []byte) []byte { return raw[:len(raw)-count] }
}

func wipeHeaders(raw []byte) []byte {
	for trace := range slices.Chunk(raw[3600:], 640) {
		clear(trace[:240])
	}
	return raw
}

func asSU(s *spec)   { s.su, s.little = true, true }
func asIBM(s *spec)  { s.format = 1 }
func uneven(s *spec) { s.traces[3], s.traces[11] = s.traces[3][:60], s.traces[11][:99] }

func reshaped(traces, samples int) func(*spec) {
	return func(s *spec) { s.traces = wiggles(rand.New(rand.NewPCG(2, 2)), traces, samples, 1e5) }
}

func TestContentsSettleWhatHeadersDispute(t *testing.T) {
	type fields = map[int]int64
	for _, c := range []struct {
		name    string
		change  change
		warning string
	}{
		{"binary count wrong", change{binary: fields{3221: 250}}, "binary header says 250 samples, but the traces hold 100"},
		{"binary count gives twice the stride", change{binary: fields{3221: 260}}, "binary header says 260 samples"},
		{"binary count divides the size", change{binary: fields{3221: 20}}, "binary header says 20 samples"},
		{"binary count zero", change{binary: fields{3221: 0}}, "binary header says 0 samples"},
		{"trace counts wrong", change{headers: fields{115: 260}}, "trace headers say 260 samples"},
		{"every count wrong", change{binary: fields{3221: 77}, headers: fields{115: 77}}, "but the traces hold 100"},
		{"every count zero", change{binary: fields{3221: 0}, headers: fields{115: 0}}, "binary header says 0 samples"},
		{"count wrong, headers blank", change{spec: func(s *spec) { s.blank = true }, binary: fields{3221: 77}}, "binary header says 77 samples"},
		{"twice the stride, headers blank", change{spec: func(s *spec) { s.blank = true }, binary: fields{3221: 260}}, "binary header says 260 samples"},
		{"count overflowed", change{spec: reshaped(3, 70000)}, "but the traces hold 70000"},
		{"count overflowed in one trace", change{spec: reshaped(1, 70000)}, "but the traces hold 70000"},
		{"over 32767 samples", change{spec: reshaped(2, 40000)}, ""},
		{"over 65535 traces", change{spec: reshaped(66000, 1)}, ""},
		{"a blank header", change{bytes: func(raw []byte) []byte { clear(raw[3600+640*5:][:240]); return raw }}, "some trace headers give another"},
		{"a blank first header", change{bytes: func(raw []byte) []byte { clear(raw[3600:][:240]); return raw }}, "some trace headers give another"},
		{"binary interval zero", change{binary: fields{3217: 0}}, ""},
		{"resampled, binary header stale", change{binary: fields{3217: 2000, 3221: 200}}, "using 4000 µs"},
		{"resampled, trace headers stale", change{headers: fields{117: 2000, 115: 200}}, "using 4000 µs"},
		{"junk count of text headers", change{binary: fields{3505: 1}}, "counts 1 extended text headers, but the file has 0"},
		{"uncounted text headers", change{spec: func(s *spec) { s.textBlocks = 2 }, binary: fields{3505: 0}}, "but the file has 2"},
		{"unclosed text headers", change{spec: func(s *spec) { s.textBlocks = 2 }, binary: fields{3505: -1}}, ""},
		{"extensions in revision 1", change{spec: func(s *spec) { s.extensions = 1 }}, "gives 0 trace header extensions, but the traces have 1"},
		{"revision 2 over junk", change{binary: fields{3501: 0x200, 3507: 3}}, "gives 3 trace header extensions, but the traces have 0"},
		{"revision 0 over junk", change{binary: fields{3501: 0, 3507: 3, 3269: 9, 3529: 5}}, ""},
		{"trailer of unknown length", change{spec: func(s *spec) { s.revision, s.trailers = 2, 2 }, binary: fields{3529: -1, 3531: -1}}, ""},
		{"tape label", change{bytes: func(raw []byte) []byte { return append(textBlock("   1SY2.0RECORD")[:128], raw...) }}, ""},
		{"blank text header", change{bytes: func(raw []byte) []byte { clear(raw[:3200]); return raw }}, ""},
		{"IBM claimed, IEEE stored", change{binary: fields{3225: 1}}, "the samples are IEEE floats"},
		{"IEEE claimed, IBM stored", change{spec: asIBM, binary: fields{3225: 5}}, "the samples are IBM floats"},
		{"uneven traces", change{spec: uneven}, "vary in length, from 60 to 100"},
		{"uneven SU", change{spec: func(s *spec) { asSU(s); uneven(s) }}, "vary in length"},
		{"SU whose count reads both ways", change{spec: func(s *spec) { asSU(s); reshaped(4, 0x202)(s) }}, ""},
		{"SU with wrong counts", change{spec: asSU, headers: fields{115: 333}}, "trace headers say 333 samples"},
	} {
		t.Run(c.name, func(t *testing.T) {
			s, raw := c.change.apply()
			f, err := openBytes(raw, Options{})
			if err != nil {
				t.Fatal(err)
			}
			if f.Interval() != 0.004 || !slices.Equal(readAll(t, f), padded(s.traces)) {
				t.Errorf("read %d traces of %d samples at %g s, wrongly", f.Traces(), f.Samples(), f.Interval())
			}
			if got := strings.Join(f.Warnings(), "\n"); !strings.Contains(got, c.warning) || c.warning == "" && got != "" {
				t.Errorf("warned %q, want %q", got, c.warning)
			}
		})
	}
}

func TestARefusalNamesAnOverrideThatCuresIt(t *testing.T) {
	type fields = map[int]int64
	whole := Options{WholeTraces: true}
	for _, c := range []struct {
		name       string
		change     change
		cause, key string
		cure       Options
		traces     int
	}{
		{"cut in samples", change{bytes: cut(10)}, "cut short in trace 20, by 10 bytes: each trace takes 240 + 100 samples × 4 = 640", "whole_traces", whole, 19},
		{"cut in a header", change{bytes: cut(640 + 600)}, "cut short in trace 19, by 600 bytes", "whole_traces", whole, 18},
		{"cut SU", change{spec: asSU, bytes: cut(10)}, "cut short in trace 20, by 10 bytes", "whole_traces", whole, 19},
		{"cut with blank headers", change{spec: func(s *spec) { s.blank = true }, bytes: cut(10)}, "cut short in trace 20", "whole_traces", whole, 19},
		{"cut to fit the wrong count", change{headers: fields{115: 1500}, bytes: cut(12800 - 2*6240)}, "cut short in trace 20", "whole_traces", whole, 19},
		{"cut and uneven", change{spec: uneven, bytes: cut(10)}, "cut short in trace 20, by 10 bytes", "whole_traces", whole, 19},
		{"cut between counted traces", change{binary: fields{3501: 0x200, 3519: 25}}, "5 are missing", "whole_traces", whole, 20},
		{"bytes lost inside", change{bytes: func(raw []byte) []byte { return slices.Delete(raw, 3600+640*14+300, 3600+640*14+312) }},
			"damaged in or after trace 15", "whole_traces", whole, 14},
		{"bytes lost, and counts wrong", change{headers: fields{115: 1500}, bytes: func(raw []byte) []byte { return slices.Delete(raw, 3600+640*14+300, 3600+640*14+312) }},
			"damaged in or after trace 15", "whole_traces", whole, 14},
		{"intervals differ", change{binary: fields{3217: 2000}}, "2000 µs and the trace headers 4000 µs", "interval", Options{Interval: 0.004}, 20},
		{"no count", change{binary: fields{3221: 0}, bytes: wipeHeaders}, "no header gives", "samples", Options{Samples: 100}, 20},
		{"blank SU", change{spec: func(s *spec) { s.su, s.blank = true, true }}, "not SEG-Y or SU", "samples", Options{Samples: 100}, 20},
		{"no format", change{binary: fields{3225: 0}}, "sample format 0", "format", Options{Format: IEEE}, 20},
		{"no format, little-endian", change{spec: func(s *spec) { s.little = true }, binary: fields{3225: 99}}, "sample format 99", "format", Options{Format: IEEE}, 20},
		{"obsolete format", change{binary: fields{3225: 4}}, "obsolete", "format", Options{Format: IEEE}, 20},
		{"format of the wrong size, headers blank", change{spec: func(s *spec) { s.blank = true }, binary: fields{3225: 3}},
			"each trace holds 400 bytes", "format", Options{Format: IEEE}, 20},
		{"format of the wrong size", change{binary: fields{3225: 3}}, "each trace holds 400 bytes", "format", Options{Format: IEEE}, 20},
	} {
		t.Run(c.name, func(t *testing.T) {
			s, raw := c.change.apply()
			_, err := openBytes(raw, Options{})
			if !fault.IsInput(err) || !strings.Contains(err.Error(), c.cause) || !strings.Contains(err.Error(), "`"+c.key+"` under [data]") {
				t.Fatalf("got %v", err)
			}
			f, err := openBytes(raw, c.cure)
			if err != nil {
				t.Fatal(err)
			}
			if !slices.Equal(readAll(t, f), padded(s.traces[:c.traces])) {
				t.Errorf("cured, it reads %d traces of %d samples, wrongly", f.Traces(), f.Samples())
			}
		})
	}
}

func TestWhatCannotBeReadIsRefusedWithItsCause(t *testing.T) {
	good := ordinary().bytes()
	_, huge := change{bytes: wipeHeaders, binary: map[int]int64{3501: 0x200, 3221: 0, 3269: 0x7fff}}.apply()
	for cause, c := range map[string]struct {
		raw     []byte
		options Options
	}{
		"is empty":                     {},
		"cut short in the file header": {raw: good[:3300]},
		"no traces":                    {raw: good[:3600]},
		"cut short in trace 1,":        {raw: good[:4000], options: Options{WholeTraces: true}},
		"gzip":                         {raw: append([]byte{0x1f, 0x8b}, good[3600:5000]...)},
		"is text":                      {raw: bytes.Repeat([]byte("1,2,3\n"), 1000)},
		"not SEG-Y or SU":              {raw: bytes.Repeat([]byte{0, 0, 0, 0x45}, 50000)},
		"above the limit":              {raw: huge},
		"header is big-endian":         {raw: good, options: Options{ByteOrder: LittleEndian}},
		"samples is set to 99":         {raw: good, options: Options{Samples: 99}},
		"4 ms is 0.004":                {raw: good, options: Options{Interval: 4}},
		"not NaN":                      {raw: good, options: Options{Interval: math.NaN()}},
		"not a sample format":          {raw: good, options: Options{Format: 4}},
	} {
		if _, err := openBytes(c.raw, c.options); !fault.IsInput(err) || !strings.Contains(err.Error(), cause) {
			t.Errorf("want %q, got %v", cause, err)
		}
	}
}

func TestUnevenTracesThatOpenMissesAreNotReadAsSamples(t *testing.T) {
	_, raw := change{spec: func(s *spec) {
		reshaped(1000, 100)(s)
		s.traces[5], s.traces[6] = s.traces[5][:90], append(s.traces[6], make([]float32, 10)...)
	}}.apply()
	f, err := openBytes(raw, Options{})
	if err == nil {
		err = f.ScanHeaders(func(int, *Header) error { return nil })
	}
	if !fault.IsInput(err) || !strings.Contains(err.Error(), "trace 6 says 90 samples") {
		t.Fatalf("got %v", err)
	}
}

func TestUnnormalisedIBMFloatsAreNotTakenForIEEE(t *testing.T) {
	// Recorders that kept a fixed exponent, or dropped a digit now and then.
	for name, store := range map[string]func(i int, value float32) uint32{
		"fixed exponent": func(_ int, v float32) uint32 {
			return math.Float32bits(v)&(1<<31) | 0x46<<24 | uint32(math.Abs(float64(v)))
		},
		"some shifted": func(i int, v float32) uint32 {
			word := slowIBM(v)
			if i%10 == 0 && v != 0 {
				return word&0xff000000 + 1<<24 | word&0xffffff>>4
			}
			return word
		},
	} {
		s, raw := change{spec: asIBM}.apply()
		for i, value := range padded(s.traces) {
			s.put(raw, 3600+240*(i/100+1)+4*i+1, 4, int64(store(i, value)))
		}
		f, err := openBytes(raw, Options{})
		if err != nil {
			t.Fatal(name, err)
		}
		if !slices.Equal(readAll(t, f), padded(s.traces)) || len(f.Warnings()) > 0 {
			t.Errorf("%s: read as %s, warning of %q", name, f.Format(), f.Warnings())
		}
	}
}

func TestARawModelOfLevelLayersIsNotTakenForSU(t *testing.T) {
	for _, rows := range []int{30, 75, 138} {
		var raw []byte
		for i := range 60 * rows {
			raw = binary.LittleEndian.AppendUint32(raw, math.Float32bits(float32(1800+16*(i%rows))))
		}
		if file, err := openBytes(raw, Options{}); err == nil {
			t.Errorf("a ramp of %d rows was read as %d traces of %d samples", rows, file.Traces(), file.Samples())
		}
	}
}
