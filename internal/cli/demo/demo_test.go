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
	"skipless/jobs"
)

// shortened cuts a job down to seconds. packaging/check runs the demo whole.
func shortened(job []byte) []byte {
	return []byte(strings.NewReplacer("iterations = 25", "iterations = 2", "[0.0, 9.0]", "[0.0, 6.0]", "[recipe]", "[recipe]\nbudget = 22").Replace(string(job)))
}

func run(t *testing.T, dir string, out io.Writer) error {
	t.Helper()
	return jobs.Run(t.Context(), jobs.Settings{Log: io.Discard}, func(ctx context.Context, s *jobs.Session) error {
		return perform(ctx, s, dir, DefaultSeed, out, jobFiles{simulate: simulateJob, invert: shortened(invertJob), plain: shortened(plainJob)})
	})
}

func TestTheDemoHalvesTheModelErrorWherePlainFWIDoesNot(t *testing.T) {
	if testing.Short() || kernel.Available()[0] == "go" {
		t.Skip("a whole inversion, which takes minutes without a vector kernel")
	}
	dir := t.TempDir()
	var out strings.Builder
	if err := run(t, dir, &out); err != nil {
		t.Fatal(err)
	}
	var before, plain, after float64
	if _, err := fmt.Sscanf(out.String(), "model error: %g %% at the start, %g %% after plain FWI, %g", &before, &plain, &after); err != nil || after > before/2 || plain < before/2 {
		t.Errorf("the demo printed:\n%s", out.String())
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
