package jobs

import (
	"bytes"
	"context"
	"encoding/json"
	"io"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"skipless/internal/grid"
	"skipless/internal/jobfile"
	"skipless/internal/modelio"
	"skipless/internal/rundir/runlog"
)

// The tiny survey: five shots over a fast lens in a ramp.
var tinyGrid = grid.Grid{Shape: [3]int{64, 1, 32}, Spacing: [3]float64{15, 15, 15}}

const tinyLayout = `
[survey]
sources = { first = 83.0, step = 190.0, count = 5, depth = 22.0 }
receivers = { first = 11.0, step = 38.0, count = 25, depth = 19.0 }
interval = 0.008
duration = 0.9
`

// tinyJob is a job on the tiny grid. Extra lines go to the end of [source].
func tinyJob(output, velocity, extra string) string {
	return `output = "` + output + `"
[model]
velocity = ` + velocity + `
truth = "true.f32"
shape = [64, 32]
spacing = 15.0
bounds = [1450.0, 2900.0]
fixed_above = 60.0
[data]
files = ["data/synthetic.sgy"]
[source]
ricker = 9.0
` + extra
}

const tinyRamp = "{ top = 1500.0, bottom = 2400.0 }"

// bump is a smooth rise of height one about a point of the tiny grid.
func bump(x, z, radius float64) []float32 {
	values := make([]float32, tinyGrid.Cells())
	for i := range values {
		dx, dz := tinyGrid.Coordinate(grid.X, i/32)-x, tinyGrid.Coordinate(grid.Z, i%32)-z
		values[i] = float32(math.Exp(-(dx*dx + dz*dz) / (radius * radius)))
	}
	return values
}

func plus(a []float32, scale float32, b []float32) []float32 {
	sum := make([]float32, len(a))
	for i := range sum {
		sum[i] = a[i] + scale*b[i]
	}
	return sum
}

func tinyStart() []float32 { return jobfile.Ramp{Top: 1500, Bottom: 2400}.On(tinyGrid, new(60.0)) }

// folder is a directory that holds the tiny survey's true model and gathers.
type folder struct {
	*testing.T
	dir string
}

func newFolder(t *testing.T) folder {
	t.Helper()
	f := folder{t, t.TempDir()}
	f.writeModel("true.f32", plus(tinyStart(), 250, bump(450, 200, 70)))
	f.must(Run(t.Context(), Settings{Log: io.Discard}, func(ctx context.Context, s *Session) error {
		return s.Model(ctx, f.job(tinyJob("data", `"true.f32"`, tinyLayout)))
	}))
	return f
}

func (f folder) must(err error) {
	f.Helper()
	if err != nil {
		f.Fatal(err)
	}
}

func (f folder) path(name string) string { return filepath.Join(f.dir, name) }

func (f folder) job(text string) *Job {
	f.Helper()
	f.must(os.WriteFile(f.path("job.toml"), []byte(text), 0o666))
	job, err := Load(f.path("job.toml"))
	f.must(err)
	return job
}

func (f folder) writeModel(name string, values []float32) {
	f.Helper()
	f.must(modelio.Write(f.path(name), tinyGrid, values))
}

func (f folder) readModel(name string) []float32 {
	f.Helper()
	values, _, err := modelio.Read(f.path(name), tinyGrid.Shape, modelio.Options{})
	f.must(err)
	return values
}

func (f folder) invert(ctx context.Context, settings Settings, text string) error {
	job := f.job(text)
	if settings.Log == nil {
		settings.Log = io.Discard
	}
	return Run(ctx, settings, func(ctx context.Context, s *Session) error { return s.Invert(ctx, job) })
}

// event holds the fields of the log that the tests look at.
type event struct {
	Event, Reason, Message        string
	Miss                          float64 `json:"miss_s"`
	Stage, Iteration, Evaluations int
	Misfit, Correlation           float64
	ModelError                    float64 `json:"model_error"`
}

func (f folder) events(output, kind string) (events []event) {
	f.Helper()
	text, err := os.ReadFile(filepath.Join(f.path(output), runlog.FileName))
	f.must(err)
	for line := range strings.Lines(string(text)) {
		var e event
		f.must(json.Unmarshal([]byte(line), &e))
		if e.Event == kind {
			events = append(events, e)
		}
	}
	return events
}

// stopAtIteration is a log that cancels a run when it reports an iteration.
type stopAtIteration context.CancelFunc

func (cancel stopAtIteration) Write(line []byte) (int, error) {
	if bytes.Contains(line, []byte(`"event":"iteration"`)) {
		cancel()
	}
	return len(line), nil
}
