package jobs_test

import (
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"log"
	"math"
	"os"
	"path/filepath"

	"skipless/jobs"
	"skipless/misfits"
)

// robust is a misfit that grows as the square of a small residual and as the
// size of a large one, so that a spike in the data cannot dominate.
type robust struct {
	knee float64 // where it turns, as a fraction of the observed gather's root mean square
}

func (robust) Traits() misfits.Traits { return misfits.Traits{Exact: true} }

func (r robust) Refresh(_, observed misfits.Gather, _ misfits.Context) misfits.Objective {
	var energy float64
	for _, sample := range observed.Data {
		energy += float64(sample) * float64(sample)
	}
	return robustFit{observed: observed.Data, knee: r.knee * math.Sqrt(energy/float64(len(observed.Data)))}
}

// robustFit is that misfit for one shot.
type robustFit struct {
	observed []float32
	knee     float64
}

func (f robustFit) Evaluate(synthetic misfits.Gather, adjoint []float32) (value float64) {
	for i, sample := range synthetic.Data {
		residual := float64(sample - f.observed[i])
		length := math.Hypot(residual, f.knee)
		value += length - f.knee
		if adjoint != nil {
			adjoint[i] = float32(residual / length)
		}
	}
	return value
}

// A program registers its own misfit, and its job files can then name it. This
// one shoots across rock of 2000 m/s, and inverts the gathers from 1900 m/s.
func Example_ownMisfit() {
	if err := misfits.Register("acme.robust", robust{knee: 0.5}); err != nil {
		log.Fatal(err)
	}
	dir, err := os.MkdirTemp("", "example")
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = os.RemoveAll(dir) }()
	load := func(name, text string) (*jobs.Job, error) {
		path := filepath.Join(dir, name)
		if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
			return nil, err
		}
		return jobs.Load(path)
	}

	const nx, nz = 40, 30
	velocity := make([]float32, nx*nz)
	err = jobs.Run(context.Background(), jobs.Settings{Log: io.Discard}, func(ctx context.Context, s *jobs.Session) error {
		survey, err := load("survey.toml", `
			output = "data"
			model = { velocity = 2000, shape = [40, 30], spacing = 10 }
			source.ricker = 12
			[survey]
			sources = { first = 50, step = 100, count = 4, depth = 10 }
			receivers = { first = 10, step = 20, count = 19, depth = 280 }
			interval = 0.004
			duration = 0.5`)
		if err != nil {
			return err
		}
		if err := s.Model(ctx, survey); err != nil {
			return err
		}
		job, err := load("job.toml", `
			output = "run"
			model = { velocity = 1900, shape = [40, 30], spacing = 10 }
			data.files = ["data/synthetic.sgy"]
			source.ricker = 12
			[[stage]]
			misfit = "acme.robust"
			band = [0, 15]
			iterations = 8
			smoothing = 100`)
		if err != nil {
			return err
		}
		if err := s.Invert(ctx, job); err != nil {
			return err
		}
		result, err := os.ReadFile(filepath.Join(job.Output(), "velocity.f32"))
		if err == nil {
			_, err = binary.Decode(result, binary.LittleEndian, velocity)
		}
		return err
	})
	if err != nil {
		fmt.Println(err)
		return
	}
	fmt.Println("the middle is within 20 m/s of the truth:", math.Abs(float64(velocity[nx/2*nz+nz/2])-2000) < 20)
	// Output: the middle is within 20 m/s of the truth: true
}
