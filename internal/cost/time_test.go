package cost

import (
	"testing"

	"skipless/internal/jobfile"
	"skipless/internal/setup"
	"skipless/internal/setup/stage"
)

func TestTheEstimateCountsTheTravelTimesOfFirstBreaks(t *testing.T) {
	file, err := jobfile.Parse("job.toml", []byte(`output = "run"
[model]
velocity = { top = 1500.0, bottom = 2400.0 }
shape = [64, 32]
spacing = 15.0
[source]
ricker = 9.0
[survey]
sources = { first = 83.0, step = 190.0, count = 5, depth = 22.0 }
receivers = { first = 11.0, step = 38.0, count = 25, depth = 19.0 }
interval = 0.008
duration = 0.9
`))
	if err != nil {
		t.Fatal(err)
	}
	job, err := setup.Preview(t.Context(), file, setup.Inverting, 1<<30, true)
	if err != nil {
		t.Fatal(err)
	}
	seconds := func(weight float64) float64 {
		st, err := stage.New(job, 1, jobfile.Stage{FirstBreaks: weight}, stage.Lows{})
		if err != nil {
			t.Fatal(err)
		}
		const rate = 1e9
		seconds, err := waveformSeconds(st, rate, Budget{Workers: 1}, Allocation{Ranks: 1, Threads: 1})
		if err != nil {
			t.Fatal(err)
		}
		return seconds
	}
	if without, with := seconds(0), seconds(1); !(without > 0 && with > without) {
		t.Errorf("an evaluation takes %g s without first breaks and %g s with them", without, with)
	}
}
