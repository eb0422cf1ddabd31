package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"skipless/jobs"
)

// The job files repeat the generator's grid and line, and must keep in step with them.
func TestTheJobsFitWhatIsGenerated(t *testing.T) {
	dir := t.TempDir()
	if err := generate(filepath.Join(dir, "run-inputs")); err != nil {
		t.Fatal(err)
	}
	text, err := os.ReadFile("../simulate.toml")
	if err != nil {
		t.Fatal(err)
	}
	_, rest, _ := strings.Cut(string(text), "shape =")
	geometry, _, _ := strings.Cut(rest, "\n\n")
	for _, name := range []string{"../known.toml", "../estimated.toml"} {
		if other, err := os.ReadFile(name); err != nil || !strings.Contains(string(other), geometry) {
			t.Errorf("%s has another grid or line than simulate.toml (%v)", name, err)
		}
	}
	path := filepath.Join(dir, "simulate.toml")
	if err := os.WriteFile(path, text, 0o666); err != nil {
		t.Fatal(err)
	}
	job, err := jobs.Load(path)
	if err == nil {
		_, err = job.Check(t.Context(), jobs.Resources{Ranks: 1, Threads: 1})
	}
	if err != nil {
		t.Fatal(err)
	}
}
