package seg2

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"skipless/internal/fault"
	"skipless/internal/testutil/fieldfile"
	"skipless/internal/testutil/testenv"
	"skipless/segy"
)

func openBytes(raw []byte, options segy.Options) (*File, error) {
	return open("shot_17.dat", bytes.NewReader(raw), int64(len(raw)), options)
}

func mustOpen(t *testing.T, record fieldfile.SEG2) *File {
	t.Helper()
	f, err := openBytes(record.Bytes(), segy.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return f
}

func readAll(t *testing.T, f *File) []float32 {
	t.Helper()
	samples := make([]float32, f.Traces()*f.Samples())
	if err := f.ReadTraces(0, samples); err != nil {
		t.Fatal(err)
	}
	return samples
}

// withStrings is a record of two short traces, the second with some strings of its own.
func withStrings(strings ...string) fieldfile.SEG2 {
	return fieldfile.SEG2{Traces: []fieldfile.SEG2Trace{
		{Format: 4, Samples: []float64{1, 2, 3}, Strings: []string{"SAMPLE_INTERVAL 0.001"}},
		{Format: 4, Samples: []float64{4, 5, 6}, Strings: append([]string{"SAMPLE_INTERVAL 0.001"}, strings...)},
	}}
}

func TestEveryFormatIsReadInBothByteOrdersAndDescaled(t *testing.T) {
	for _, order := range []binary.AppendByteOrder{binary.LittleEndian, binary.BigEndian} {
		for format, samples := range map[Format][]float64{
			Int16: {0, -1, 32767, -32768, 5}, Int32: {0, -1, 1 << 30, -1 << 31, 5}, Float20: {0, -1, 32767 << 15, -12345 << 7, -5},
			Float32: {0, -1.5, 0x1p100, 0x1p-100, 5}, Float64: {0, -1.5, 0x1p100, 0x1p-100, 5},
		} {
			trace := fieldfile.SEG2Trace{Format: byte(format), Samples: samples, Strings: []string{"DESCALING_FACTOR 2.5E-001"}}
			short := fieldfile.SEG2Trace{Format: 1, Samples: []float64{7}}
			got := readAll(t, mustOpen(t, fieldfile.SEG2{Order: order, Traces: []fieldfile.SEG2Trace{trace, short}}))
			if !slices.EqualFunc(got[:5], samples, func(a float32, b float64) bool { return float64(a) == b/4 }) || !slices.Equal(got[5:], []float32{7, 0, 0, 0, 0}) {
				t.Errorf("%s, %s: read %v", format, order, got)
			}
		}
	}
}

func TestPublicFilesMatchTheirReferences(t *testing.T) {
	for name, factor := range map[string]float64{"20180307_031245000.0": 1, "20130107_103041000.CET.3c.cont.0": 1000} {
		f, err := Open(testenv.Shared(t, "data/seg2/"+name+".seg2"), segy.Options{})
		if err != nil {
			t.Fatal(err)
		}
		text, err := os.ReadFile(testenv.Shared(t, "data/seg2/"+name+".DAT"))
		if err != nil {
			t.Fatal(err)
		}
		got, words := readAll(t, f), strings.Fields(string(text))
		if len(got) != len(words) {
			t.Fatalf("%s: %d samples for %d", name, len(got), len(words))
		}
		for i, word := range words { // A row for each time, a column for each trace.
			want, _ := strconv.ParseFloat(word, 64)
			if value := factor * float64(got[i%f.Traces()*f.Samples()+i/f.Traces()]); math.Abs(value-want) > 1e-6*math.Abs(want)+1e-8 {
				t.Fatalf("%s: value %d is %g, want %g", name, i, value, want)
			}
		}
		_ = f.Close() // It was only read.
	}

	f, err := Open(testenv.Shared(t, "data/seg2/329.dat"), segy.Options{})
	if err != nil {
		t.Fatal(err)
	}
	defer f.Close()
	su, err := segy.Open(testenv.Shared(t, "data/seg2/329.su"), segy.Options{})
	if err != nil {
		t.Fatal(err)
	}
	defer su.Close()
	counts := make([]float32, su.Traces()*su.Samples())
	if err := su.ReadTraces(0, counts); err != nil {
		t.Fatal(err)
	}
	// Seismic Unix cuts the samples to integers and does not descale them.
	same := func(value, count float32) bool {
		return math.Abs(float64(value)/1.6985e-4-float64(count)) < 1+1e-6*math.Abs(float64(count))
	}
	if !slices.EqualFunc(readAll(t, f), counts, same) || f.Interval() != 62.5e-6 {
		t.Errorf("329.dat differs from 329.su, or is sampled at %g s", f.Interval())
	}
	if _, err := segy.Open(testenv.Shared(t, "data/seg2/3stomp_test.segd"), segy.Options{}); !fault.IsInput(err) || !strings.Contains(err.Error(), "is SEG-D") {
		t.Errorf("SEG-D gives %v", err)
	}
}

func TestTheStringsDescribeTheTrace(t *testing.T) {
	record := withStrings("channel_number 12", "SHOT_SEQUENCE_NUMBER 104", "RECEIVER_LOCATION 250, 50, 1000", "RECEIVER_STATION_NUMBER 7.5", "DELAY -0.01 sec", "TRACE_TYPE DEAD")
	record.Strings = []string{"UNITS CENTIMETERS", "SOURCE_LOCATION  -125"}
	f := mustOpen(t, record)
	if got := f.Trace(0); got.Record != 17 || got.Channel != 1 || got.Code != codeSeismic || got.Receiver.Given != 0 || got.Source.Location[0] != -1.25 {
		t.Errorf("with no strings of its own: %+v", got)
	}
	got := f.Trace(1)
	if got.Record != 104 || got.Channel != 12 || got.Code != codeDead || got.Delay != -0.01 || got.Receiver != (Station{Location: [3]float64{2.5, 0.5, 10}, Given: 3, Number: 7.5}) {
		t.Errorf("with strings: %+v", got)
	}
	commas := fieldfile.SEG2Trace{Format: 1, Samples: []float64{1}, Strings: []string{"SAMPLE_INTERVAL 0,00025", "RECEIVER_LOCATION 10,5"}}
	f = mustOpen(t, fieldfile.SEG2{Strings: []string{"UNITS FEET"}, Traces: []fieldfile.SEG2Trace{commas}})
	if f.Interval() != 0.00025 || f.Trace(0).Receiver.Location != [3]float64{10.5} || !f.Feet() {
		t.Errorf("with decimal commas: %g s, %+v", f.Interval(), f.Trace(0))
	}
}

func TestWhatIsNotAppliedIsWarnedOf(t *testing.T) {
	for _, text := range []string{"FIXED_GAIN 12 DB", "POLARITY -1", "SKEW 0.002"} {
		if got := mustOpen(t, withStrings(text)).Warnings(); len(got) != 1 || !strings.Contains(got[0], strings.Fields(text)[0]) {
			t.Errorf("%s gives %q", text, got)
		}
	}
}

func TestADamagedFileIsRefused(t *testing.T) {
	whole := withStrings("DELAY 0").Bytes()
	second := int(binary.LittleEndian.Uint32(whole[36:]))
	changed := func(at int, values ...byte) []byte {
		raw := slices.Clone(whole)
		copy(raw[at:], values)
		return raw
	}
	for cause, raw := range map[string][]byte{
		"cut short in trace 2 of 2":       whole[:len(whole)-1],
		"cut short in its header":         whole[:34],
		"holds no traces":                 changed(6, 0),
		"room for the places of 2":        changed(6, 9),
		"start at the same byte":          changed(36, whole[32]),
		"no trace descriptor":             changed(second, 0),
		"sample format 9":                 changed(second+12, 9),
		"trace 1 runs into the next":      changed(int(whole[32])+8, 200),
		"a string runs past the end":      changed(second+32, 200),
		`DELAY is "soon", not a number`:   withStrings("DELAY soon").Bytes(),
		`DELAY is "10 ms", not a number`:  withStrings("DELAY 10 ms").Bytes(),
		"trace 2 is sampled at 0.002 s":   withStrings("SAMPLE_INTERVAL 0.002").Bytes(),
		`DESCALING_FACTOR is "NaN", not `: withStrings("DESCALING_FACTOR NaN").Bytes(),
	} {
		if _, err := openBytes(raw, segy.Options{}); !fault.IsInput(err) || !strings.Contains(err.Error(), cause) || !strings.HasPrefix(err.Error(), "shot_17.dat: ") {
			t.Errorf("got %v, want %q", err, cause)
		}
	}
	if f, err := openBytes(whole[:len(whole)-1], segy.Options{WholeTraces: true}); err != nil || f.Traces() != 1 || len(f.Warnings()) != 1 {
		t.Errorf("whole_traces gives %v", err)
	}
}

// shot records a 500 m/s arrival at 12 receivers, from a time after the shot.
func shot(instrument string, delay, start, nearest float64) fieldfile.SEG2 {
	record := fieldfile.SEG2{Strings: []string{"INSTRUMENT " + instrument}}
	for channel := range 12 {
		offset := nearest + 2*float64(channel)
		samples := make([]float64, 1000)
		for i := range samples {
			if after := start + 0.001*float64(i) - offset/500; after > 0 {
				samples[i] = math.Sin(300*after) * math.Exp(-20*after) / (1 + offset)
			}
		}
		record.Traces = append(record.Traces, fieldfile.SEG2Trace{Format: 4, Samples: samples, Strings: []string{
			"SAMPLE_INTERVAL 0.001", "SOURCE_LOCATION 0", fmt.Sprint("RECEIVER_LOCATION ", offset), fmt.Sprint("DELAY ", delay),
		}})
	}
	return record
}

func TestTheArrivalsSettleTheSignOfTheDelay(t *testing.T) {
	for _, c := range []struct {
		instrument            string
		delay, start, nearest float64
		proven                bool
	}{
		{"any", 0.2, -0.2, 1, true},
		{"any", 0.05, -0.05, 1, true},
		{"SUMMIT X One", 0.1, 0.1, 60, true}, // The data outweigh the make.
		{"any", 0.1, 0.1, 110, false},        // The arrival comes at twice the delay, as a pre-trigger's would.
		{"any", 0.002, 0.002, 1, false},
		{"SUMMIT X One", 0.002, -0.002, 1, false},
		{"any", -0.02, -0.02, 1, false},
	} {
		f := mustOpen(t, shot(c.instrument, c.delay, c.start, c.nearest))
		timing, err := f.Timing()
		if err != nil || timing.Start(f.Trace(0)) != c.start || timing.Proven != c.proven {
			t.Errorf("%+v gives %+v (%v)", c, timing, err)
		}
	}
}

func FuzzOpen(f *testing.F) {
	for format := range byte(5) {
		record := withStrings("DELAY 0.002", "SOURCE_LOCATION 1 2 3", "RECEIVER_LOCATION 4", "DESCALING_FACTOR 2")
		record.Strings, record.Traces[1].Format = []string{"UNITS FEET"}, 1+format
		f.Add(record.Bytes(), false)
		record.Order = binary.BigEndian
		f.Add(record.Bytes(), true)
	}
	f.Fuzz(func(t *testing.T, raw []byte, wholeTraces bool) {
		file, err := openBytes(raw, segy.Options{WholeTraces: wholeTraces})
		if err != nil {
			if !fault.IsInput(err) {
				t.Fatalf("not an input error: %v", err)
			}
			return
		}
		if file.Samples() < 1 || file.Samples() > len(raw) || !(file.Interval() >= 0) {
			t.Fatalf("%d samples at %g s in %d bytes", file.Samples(), file.Interval(), len(raw))
		}
		samples := make([]float32, file.Samples())
		for i := range file.Traces() {
			if err := file.ReadTrace(i, samples); err != nil {
				t.Fatalf("it opened, but: %v", err)
			}
		}
		if _, err := file.Timing(); err != nil {
			t.Fatalf("it opened, but: %v", err)
		}
	})
}
