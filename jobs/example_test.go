package jobs_test

import (
	"context"
	"fmt"
	"io"
	"log"
	"os"
	"path/filepath"

	"skipless/jobs"
)

// This example simulates a survey through one ramp, and then measures the misfit
// of a slower one against it.
func Example() {
	dir, err := os.MkdirTemp("", "example")
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = os.RemoveAll(dir) }()
	load := func(bottom float64) (*jobs.Job, error) {
		path := filepath.Join(dir, "job.toml")
		text := fmt.Appendf(nil, `
			output = "run"
			model = { velocity = { top = 1500, bottom = %g }, shape = [60, 30], spacing = 10 }
			data.files = ["run/synthetic.sgy"]
			source.ricker = 12
			[survey]
			sources = { first = 100, step = 200, count = 3, depth = 20 }
			receivers = { first = 10, step = 30, count = 20, depth = 20 }
			interval = 0.004
			duration = 0.7`, bottom)
		if err := os.WriteFile(path, text, 0o666); err != nil {
			return nil, err
		}
		return jobs.Load(path)
	}

	err = jobs.Run(context.Background(), jobs.Settings{Log: io.Discard}, func(ctx context.Context, s *jobs.Session) error {
		truth, err := load(2500)
		if err != nil {
			return err
		}
		if err := s.Model(ctx, truth); err != nil {
			return err
		}
		guess, err := load(2000)
		if err != nil {
			return err
		}
		right, err := s.Gradient(ctx, truth)
		if err != nil {
			return err
		}
		wrong, err := s.Gradient(ctx, guess)
		fmt.Println("the true model fits ten times better:", right < wrong/10)
		return err
	})
	fmt.Println("exit code:", jobs.ExitCode(err))
	// Output:
	// the true model fits ten times better: true
	// exit code: 0
}
