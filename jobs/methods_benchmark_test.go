package jobs

import (
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"syscall"
	"testing"
	"time"

	"skipless/internal/dsp"
	"skipless/internal/objective"
	"skipless/internal/plan"
	"skipless/internal/setup"
	"skipless/internal/setup/stage"
	"skipless/internal/testutil/testenv"
)

// BenchmarkMethodCost reports the CPU time of an evaluation of misfit and gradient on
// Marmousi over that of one with correlation. Each evaluation includes a refresh, which is
// the worst case. The misfits take turns, and a figure is the median of its turns' ratios.
func BenchmarkMethodCost(b *testing.B) {
	names := []string{"correlation", "cafwi", "dcfwi", "dfwi", "twe"}
	for _, high := range []float64{4.5, 10} {
		b.Run(fmt.Sprintf("%gHz", high), func(b *testing.B) {
			job := marmousiStages(b, names, high)
			ratios := make([][]float64, len(names))
			err := Run(b.Context(), Settings{Threads: 1, Log: io.Discard}, func(ctx context.Context, s *Session) error {
				p, err := plan.Load(ctx, s.team, job.file, setup.Differentiating)
				if err != nil {
					return err
				}
				objectives := make([]objective.Objective, len(names))
				for i, st := range p.Stages {
					sim, err := p.Simulator(s.team, st)
					if err != nil {
						return err
					}
					defer sim.Close()
					objectives[i] = objective.New(sim)
				}
				// The first turn reads the gathers.
				for turn := 0; turn == 0 || b.Loop(); turn++ {
					seconds := make([]float64, len(names))
					for i, o := range objectives {
						if seconds[i], err = cpuSeconds(ctx, o, p.Stages[i]); err != nil {
							return err
						}
						ratios[i] = append(ratios[i], seconds[i]/seconds[0])
					}
				}
				return nil
			})
			if err != nil {
				b.Fatal(err)
			}
			for i := 1; i < len(names); i++ {
				b.ReportMetric(dsp.Median(ratios[i][1:]), names[i]+"/correlation")
			}
		})
	}
}

// marmousiStages is a job with a stage for each misfit, on three of the reference shots.
func marmousiStages(b *testing.B, misfits []string, high float64) *Job {
	dir := b.TempDir()
	text := fmt.Sprintf(`output = "run"
[model]
velocity = { top = 1500, bottom = 4000 }
shape = [384, 138]
spacing = 24.0
bounds = [1450.0, 5000.0]
fixed_above = 384.0
[data]
files = [%q]
holdout = [1, 2, 3, 5, 6, 7, 8, 9, 10, 11, 13, 14, 15, 16, 17, 18, 19, 21, 22, 23, 24]
[source]
file = %q
`, testenv.Shared(b, "data/simulated/marmousi_24_shots.sgy"), testenv.Shared(b, "data/simulated/ricker8.sgy"))
	for _, misfit := range misfits {
		text += fmt.Sprintf("[[stage]]\nmisfit = %q\nband = [0.0, %.1f]\n", misfit, high)
	}
	path := filepath.Join(dir, "job.toml")
	if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
		b.Fatal(err)
	}
	job, err := Load(path)
	if err != nil {
		b.Fatal(err)
	}
	return job
}

// cpuSeconds is the process's CPU time for one refresh and evaluation at the start model.
func cpuSeconds(ctx context.Context, o objective.Objective, st *stage.Stage) (float64, error) {
	now := func() time.Duration {
		var usage syscall.Rusage
		_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage) // It cannot fail for this process.
		return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
	}
	began := now()
	_, err := objective.First(ctx, o, st, st.Setup.Properties.Start(), false)
	return (now() - began).Seconds(), err
}
