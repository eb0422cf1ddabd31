package demo

import (
	"context"
	"fmt"
	"image/png"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"skipless/internal/kernel"
	"skipless/internal/rundir/runlog"
	"skipless/jobs"
)

// shortened cuts the recipe's job down to seconds. packaging/check runs the demo whole.
func shortened(job []byte) []byte {
	return []byte(strings.NewReplacer("[0.0, 9.0]", "[0.0, 6.0]", "[recipe]", "[recipe]\nbudget = 22").Replace(string(job)))
}

// firstStage keeps the stage in which plain FWI finds its cycle, with all its
// iterations. From a start that is not skipped, that stage alone takes the model
// error under 5 %.
func firstStage(job []byte) []byte {
	const heading = "[[stage]]"
	tables, stages, _ := strings.Cut(string(job), heading)
	first, _, _ := strings.Cut(stages, heading)
	return []byte(tables + heading + first)
}

func run(t *testing.T, dir string, out io.Writer) error {
	t.Helper()
	return jobs.Run(t.Context(), jobs.Settings{Log: io.Discard}, func(ctx context.Context, s *jobs.Session) error {
		return perform(ctx, s, dir, DefaultSeed, out, jobFiles{simulate: simulateJob, invert: shortened(invertJob), plain: firstStage(plainJob)})
	})
}

func TestTheDemoHalvesTheModelErrorWherePlainFWIRaisesIt(t *testing.T) {
	if testing.Short() || kernel.Available()[0] == "go" {
		t.Skip("a whole inversion, which takes minutes without a vector kernel")
	}
	dir := t.TempDir()
	var out strings.Builder
	if err := run(t, dir, &out); err != nil {
		t.Fatal(err)
	}
	var before, plain, after float64
	if _, err := fmt.Sscanf(out.String(), "model error: %g %% at the start, %g %% after plain FWI, %g", &before, &plain, &after); err != nil || after > before/2 || plain <= before {
		t.Errorf("the demo printed:\n%s", out.String())
	}
	// Plain FWI must have gone wrong by fitting the wrong cycle, and not by stalling.
	history, err := runlog.ReadHistory(filepath.Join(dir, "plain"))
	if err != nil {
		t.Fatal(err)
	}
	stage := history.Stages[0]
	if first, last := *stage.Begin.Misfit, *stage.Latest().Misfit; last > first/4 || stage.Skips.Skipped < 0.1 {
		t.Errorf("plain FWI took its misfit from %g to %g, and left %g of the traces skipped", first, last, stage.Skips.Skipped)
	}
	picture, err := os.Open(filepath.Join(dir, pictureName))
	if err != nil {
		t.Fatal(err)
	}
	defer picture.Close()
	if _, err := png.Decode(picture); err != nil {
		t.Error(err)
	}
}

func TestTheDemoLeavesAnotherJobFileAlone(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, invertName)
	if err := os.WriteFile(path, []byte("mine"), 0o666); err != nil {
		t.Fatal(err)
	}
	err := run(t, dir, io.Discard)
	if text, _ := os.ReadFile(path); jobs.ExitCode(err) != jobs.ExitBadInput || string(text) != "mine" {
		t.Errorf("got %v, and the file holds %q", err, text)
	}
}
