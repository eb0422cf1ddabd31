package jobs

import (
	"context"
	"fmt"
	"io"
	"math"
	"testing"

	"skipless/internal/dsp"
	"skipless/internal/gather"
	"skipless/internal/grid"
	"skipless/internal/survey"
	"skipless/internal/testutil/testenv"
)

// modelled runs a job and returns its gathers, as if they were one.
func (f folder) modelled(text string) gather.Gather {
	job := f.job(text)
	f.must(Run(f.Context(), Settings{Log: io.Discard}, func(ctx context.Context, s *Session) error { return s.Model(ctx, job) }))
	return f.readGathers(f.path("run/synthetic.sgy"))
}

func (f folder) readGathers(path string) (all gather.Gather) {
	s, err := survey.Scan(f.Context(), survey.Options{Files: []string{survey.EscapePattern(path)}}, "", "", survey.Frame{})
	f.must(err)
	defer s.Close()
	for i := range s.Shots {
		g, err := s.Read(i)
		f.must(err)
		all.Axis, all.Data, all.Offsets = g.Axis, append(all.Data, g.Data...), append(all.Offsets, g.Offsets...)
	}
	return all
}

func TestModelMatchesTheAnalyticLineSource(t *testing.T) {
	f := folder{t, t.TempDir()}
	got := f.modelled(`output = "run"
[model]
velocity = 2000.0
shape = [161, 61]
spacing = 15.0
[survey]
sources = { first = 207.0, count = 1, depth = 452.0 }
receivers = { first = 311.0, step = 97.0, count = 20, depth = 452.0 }
interval = 0.004
duration = 1.5
[source]
ricker = 10.0
`)
	// The 2D Green's function is 1/(2π sqrt(t²-T²)) after the arrival T; t = T cosh u lifts its pole.
	want := gather.New(got.Axis, got.Traces())
	for trace, offset := range got.Offsets {
		for i := range want.Samples {
			const du = 0.002
			sum := 0.0
			for u := du / 2; offset/2000*math.Cosh(u) < want.Time(i); u += du {
				phase := math.Pi * 10 * (want.Time(i) - offset/2000*math.Cosh(u) - 0.15)
				sum += (1 - 2*phase*phase) * math.Exp(-phase*phase)
			}
			want.Trace(trace)[i] = float32(sum * du / (2 * math.Pi))
		}
	}
	misfit := grid.RelativeError(got.Data, want.Data)
	t.Logf("relative error %.2f %%", 100*misfit)
	if !(misfit < 0.003) {
		t.Error("over 0.3 %")
	}
}

func TestModelMatchesDeepwave(t *testing.T) {
	const limit = 0.002 // what the README claims
	dir := testenv.Shared(t, "data/simulated")
	for _, c := range []struct {
		file, wavelet string
		freeSurface   bool
		band          dsp.Band
	}{
		{"one_shot_absorbing.sgy", "ricker6.sgy", false, dsp.Band{}},
		{"one_shot_free_surface.sgy", "ricker6.sgy", true, dsp.Band{}},
		{"marmousi_24_shots.sgy", "ricker8.sgy", false, dsp.Band{High: 3}},
	} {
		t.Run(c.file, func(t *testing.T) {
			f := folder{t, t.TempDir()}
			got := f.modelled(fmt.Sprintf(`output = "run"
[model]
velocity = '%[1]s/marmousi_true_384x138_24m.f32'
shape = [384, 138]
spacing = 24.0
[data]
files = ['%[1]s/%[2]s']
[source]
file = '%[1]s/%[3]s'
[solver]
free_surface = %[4]t
`, dir, c.file, c.wavelet, c.freeSurface))
			want := f.readGathers(dir + "/" + c.file)
			misfit := grid.RelativeError(dsp.Resample(got, got.Axis, c.band).Data, dsp.Resample(want, got.Axis, c.band).Data)
			t.Logf("relative error %.2f %%", 100*misfit)
			if !(misfit < limit) {
				t.Errorf("over %g %%", 100*limit)
			}
		})
	}
}
