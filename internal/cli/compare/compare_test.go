package compare

import (
	"bytes"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"skipless/internal/dsp"
	"skipless/internal/fault"
	"skipless/segy"
)

// writeShot writes a trace for each receiver: a pulse of 5 Hz that comes later
// with distance, plus one of 40 Hz at the given strength.
func writeShot(t *testing.T, interval float64, receivers []int, high float64) string {
	t.Helper()
	var file bytes.Buffer
	trace := make([]float32, int(3/interval))
	w, err := segy.NewWriter(&file, segy.WriterOptions{Samples: len(trace), Interval: interval})
	for _, x := range receivers {
		for i := range trace {
			lag := float64(i)*interval - 1 - float64(x)/1000
			trace[i] = float32(math.Exp(-25*lag*lag) * (math.Sin(2*math.Pi*5*lag) + high*math.Sin(2*math.Pi*40*lag)))
		}
		var h segy.Header
		h.Set(segy.Record, 7)
		h.Set(segy.ReceiverX, x)
		if err == nil {
			err = w.Write(&h, trace)
		}
	}
	path := filepath.Join(t.TempDir(), "shot.sgy")
	if err == nil {
		err = os.WriteFile(path, file.Bytes(), 0o666)
	}
	if err != nil {
		t.Fatal(err)
	}
	return path
}

func TestGathers(t *testing.T) {
	line := []int{100, 200, 300}
	reference := writeShot(t, 0.004, line, 0)
	for name, c := range map[string]struct {
		path    string
		options Options
		want    float64
		refusal string
	}{
		"with more at 40 Hz":    {path: writeShot(t, 0.004, line, 0.5), want: 0.5},
		"the same below 20 Hz":  {path: writeShot(t, 0.004, line, 0.5), options: Options{Band: dsp.Band{High: 20}}},
		"in another order":      {path: writeShot(t, 0.004, []int{300, 100, 200}, 0)},
		"a part":                {path: writeShot(t, 0.004, []int{300}, 0)},
		"sampled otherwise":     {path: writeShot(t, 0.003, line, 0), refusal: "1000 samples at 0.003 s"},
		"resampled":             {path: writeShot(t, 0.003, line, 0.5), options: Options{Resample: true}, want: 0.5},
		"other receivers":       {path: writeShot(t, 0.004, []int{150}, 0), refusal: "has 1 traces"},
		"a shot that is absent": {path: reference, options: Options{Shot: new(8)}, refusal: "no record 8"},
		"not finite":            {path: writeShot(t, 0.004, line, math.NaN()), refusal: "not finite in 2250"},
	} {
		r, err := Files(t.Context(), c.path, reference, c.options)
		if c.refusal != "" {
			if !fault.IsInput(err) || !strings.Contains(err.Error(), c.refusal) {
				t.Errorf("%s: error %v, want %q", name, err, c.refusal)
			}
		} else if err != nil || math.Abs(r.RelativeL2()-c.want) > 2e-3 {
			t.Errorf("%s: relative L2 %g, want %g; error %v", name, r.RelativeL2(), c.want, err)
		}
	}
}
