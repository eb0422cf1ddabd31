package jobs

import (
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"syscall"
	"testing"
	"time"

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
				p, err := s.plan(ctx, job, differentiating)
				if err != nil {
					return err
				}
				evaluators := make([]*evaluator, len(names))
				for i, st := range p.stages {
					if evaluators[i], err = s.newEvaluator(p, st); err != nil {
						return err
					}
					defer evaluators[i].close()
				}
				// The first turn reads the gathers.
				for turn := 0; turn == 0 || b.Loop(); turn++ {
					seconds := make([]float64, len(names))
					for i, e := range evaluators {
						if seconds[i], err = e.cpuSeconds(ctx); err != nil {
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
				sorted := slices.Sorted(slices.Values(ratios[i][1:]))
				b.ReportMetric(sorted[len(sorted)/2], names[i]+"/correlation")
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
func (e *evaluator) cpuSeconds(ctx context.Context) (float64, error) {
	now := func() time.Duration {
		var usage syscall.Rusage
		_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage) // It cannot fail for this process.
		return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
	}
	began, start := now(), e.plan.earth.start
	if err := e.refresh(ctx, 0, 0, start); err != nil {
		return 0, err
	}
	_, err := e.evaluate(ctx, start, false)
	return (now() - began).Seconds(), err
}
