package segy

import (
	"bufio"
	"encoding/json"
	"errors"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"runtime"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"skipless/internal/testutil/testenv"
)

// writeFile saves traces, each of which next fills in.
func writeFile(tb testing.TB, path string, o WriterOptions, traces int, next func(i int, h *Header) []float32) {
	tb.Helper()
	file, err := os.Create(path)
	if err != nil {
		tb.Fatal(err)
	}
	buffered := bufio.NewWriterSize(file, 1<<20)
	w, err := NewWriter(buffered, o)
	for i := 0; err == nil && i < traces; i++ {
		var h Header
		samples := next(i, &h)
		err = w.Write(&h, samples)
	}
	if err := errors.Join(err, buffered.Flush(), file.Sync(), file.Close()); err != nil {
		tb.Fatal(err)
	}
}

// segyio runs testdata/peer.py and decodes what it prints.
func segyio[T any](tb testing.TB, args ...string) (result T) {
	tb.Helper()
	command := exec.CommandContext(tb.Context(), testenv.Python(tb, "segyio"), append([]string{"testdata/peer.py"}, args...)...)
	command.Stderr = os.Stderr
	out, err := command.Output()
	if err == nil {
		err = json.Unmarshal(out, &result)
	}
	if err != nil {
		tb.Fatal(err)
	}
	return result
}

func TestSegyioReadsWhatIsWritten(t *testing.T) {
	type contents struct {
		Micros  int
		Text    string
		Headers []map[string]int
		Traces  [][]float32
	}
	// segyio is asked by its own names, so a wrong byte position here would show.
	names := strings.Fields("tracl tracr fldr tracf ep cdp trid offset gelev selev sdepth swdep gwdep scalel scalco sx sy gx gy counit delrt cdpx cdpy iline xline sctrh")
	random := rand.New(rand.NewPCG(5, 5))
	args, want := []string{"dump", strings.Join(append(names, "ns", "dt"), ",")}, []contents{}
	for _, c := range []struct {
		name string
		WriterOptions
	}{
		{"ieee.sgy", WriterOptions{}}, {"ibm.sgy", WriterOptions{Format: IBM}}, {"little.sgy", WriterOptions{ByteOrder: LittleEndian}},
		{"big.su", WriterOptions{SU: true}}, {"little.su", WriterOptions{SU: true, ByteOrder: LittleEndian}},
	} {
		c.Samples, c.Interval, c.Text = 50, 0.002, "First line"
		file := contents{Micros: 2000, Text: "C 1 First line", Traces: wiggles(random, 6, 50, 1e5)}
		if c.SU {
			file.Micros, file.Text = 0, ""
		}
		path := filepath.Join(t.TempDir(), c.name)
		writeFile(t, path, c.WriterOptions, 6, func(i int, h *Header) []float32 {
			values := map[string]int{"ns": 50, "dt": 2000}
			for k, field := range namedFields {
				values[names[k]] = int(int32(random.Uint32())) >> (32 - 8*field.Size())
				if field == SourceWaterDepth { // segyio 1.8 takes this field for a 16-bit one.
					values[names[k]] = 0
				}
				h.Set(field, values[names[k]])
			}
			file.Headers = append(file.Headers, values)
			for j := range file.Traces[i] {
				file.Traces[i][j] /= 1024
			}
			return file.Traces[i]
		})
		args, want = append(args, path), append(want, file)
	}
	for i, got := range segyio[[]contents](t, args...) {
		if !reflect.DeepEqual(got, want[i]) {
			t.Errorf("%s: segyio read\n%v, want\n%v", args[2+i], got, want[i])
		}
		want[i] = contents{}
	}
	if want[len(want)-1].Traces != nil {
		t.Error("segyio did not report every file")
	}
}

// BenchmarkAgainstSegyio indexes and reads a 2 GB file, shot by shot, here and
// with segyio, from the page cache. Run it with -benchtime 1x.
func BenchmarkAgainstSegyio(b *testing.B) {
	const shots, channels, samples = 1340, 240, 1500
	traces := wiggles(rand.New(rand.NewPCG(6, 6)), channels, samples, 1e5)
	for _, format := range []Format{IBM, IEEE} {
		b.Run(format.String(), func(b *testing.B) {
			path := filepath.Join(b.TempDir(), "large.sgy")
			writeFile(b, path, WriterOptions{Samples: samples, Interval: 0.004, Format: format}, shots*channels, func(i int, h *Header) []float32 {
				h.Set(Record, i/channels)
				h.Set(SourceX, 25*(i/channels))
				h.Set(ReceiverX, 25*(i/channels+i%channels))
				return traces[i%channels]
			})
			for b.Loop() {
				ours, peak := indexAndRead(b, path, channels), peakMegabytes(b)
				for _, mode := range []string{"stream", "mmap"} {
					theirs := segyio[timing](b, "time", path, strconv.Itoa(channels), mode)
					if math.Abs(theirs.Check-ours.Check) > 1e-9*math.Abs(ours.Check) {
						b.Fatalf("read %g, and segyio %g", ours.Check, theirs.Check)
					}
					b.ReportMetric((theirs.Index+theirs.Read)/(ours.Index+ours.Read), "x-segyio-"+mode)
					b.Logf("CPU seconds to index and read: %.2f + %.2f; segyio (%s) %.2f + %.2f", ours.Index, ours.Read, mode, theirs.Index, theirs.Read)
				}
				b.ReportMetric(peak, "peak-MB")
			}
		})
	}
}

// timing is CPU seconds, and a sum of some of what was read.
type timing struct{ Index, Read, Check float64 }

func indexAndRead(b *testing.B, path string, channels int) (result timing) {
	start := cpuSeconds(b)
	f, err := Open(path, Options{})
	if err != nil {
		b.Fatal(err)
	}
	defer f.Close()
	index := make([][5]int32, f.Traces())
	err = f.ScanHeaders(func(i int, h *Header) error {
		for k, field := range [...]Field{Record, SourceX, SourceY, ReceiverX, ReceiverY} {
			index[i][k] = int32(h.Get(field))
			result.Check += float64(index[i][k])
		}
		return nil
	})
	result.Index = cpuSeconds(b) - start
	shot := make([]float32, channels*f.Samples())
	for first := 0; err == nil && first < f.Traces(); first += channels {
		err = f.ReadTraces(first, shot)
		result.Check += float64(shot[len(shot)-1])
	}
	if err != nil {
		b.Fatal(err)
	}
	result.Read = cpuSeconds(b) - start - result.Index
	return result
}

func usage(b *testing.B) (used syscall.Rusage) {
	if err := syscall.Getrusage(syscall.RUSAGE_SELF, &used); err != nil {
		b.Fatal(err)
	}
	return used
}

func cpuSeconds(b *testing.B) float64 {
	used := usage(b)
	return time.Duration(used.Utime.Nano() + used.Stime.Nano()).Seconds()
}

func peakMegabytes(b *testing.B) float64 {
	if runtime.GOOS == "darwin" { // It counts bytes, where Linux counts KiB.
		return float64(usage(b).Maxrss) / 1e6
	}
	return float64(usage(b).Maxrss) * 1024 / 1e6
}
