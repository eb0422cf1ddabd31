package main

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"skipless/internal/grid"
	"skipless/internal/jobfile"
)

// Every run is a head, in which methods differ, and then one tail of plain FWI.
const (
	headIterations = 60
	highestBand    = 6.0 // Hz
)

var (
	marmousi = grid.Grid{Shape: [3]int{384, 1, 138}, Spacing: [3]float64{24, 24, 24}}

	tail   = plainStage(5, 20) + plainStage(highestBand, 10)
	plain  = method{name: "plain", head: plainStage(4, 30) + plainStage(5, 30)}
	oracle = method{name: "oracle", head: plainStage(1.2, 15) + plainStage(2, 20) + plainStage(3.2, 25), lows: true}
)

// method is one row of the table.
type method struct {
	name string
	head string // [[stage]] tables
	lows bool   // whether its data have the low frequencies
}

func plainStage(high float64, iterations int) string {
	return fmt.Sprintf("\n[[stage]]\nmisfit = \"correlation\"\nband = [0.0, %.1f]\niterations = %d\n", high, iterations)
}

func (m method) source() string {
	if m.lows {
		return "[source]\nricker = 8.0\n"
	}
	return "[source]\nricker = 8.0\nhighpass = 3.0\n"
}

// modellingJob simulates the method's data on the model's own grid, which is
// finer than any that inverts them.
func (m method) modellingJob(truth string) string {
	return fmt.Sprintf(`output = "."

[model]
velocity = %q
shape = [384, 138]
spacing = 24.0

[survey]
sources = { first = 384.0, step = 768.0, count = 12, depth = 48.0 }
receivers = { first = 0.0, step = 48.0, count = 192, depth = 48.0 }
interval = 0.008
samples = 626

%s`, truth, m.source())
}

// inversionJob returns the job of one rung. What the head leaves of its
// iterations goes to plain FWI.
func (m method) inversionJob(truth, data string, rung int) (string, error) {
	job := fmt.Sprintf(`output = "."

[model]
velocity = { top = 1500, bottom = %d }
truth = %q
shape = [384, 138]
spacing = 24.0
bounds = [1450.0, 5000.0]
fixed_above = 384.0

[data]
files = [%q]

%s`, rung, truth, data, m.source())
	// Comments are left out, so that rewording one does not cost a run.
	for line := range strings.Lines(m.head + "\n") {
		line = strings.TrimSpace(line)
		if strings.HasPrefix(line, "[") && strings.HasSuffix(line, "]") && !strings.Contains(line, "stage") && !strings.Contains(line, ",") {
			return "", fmt.Errorf("%s: a method holds only [[stage]] tables, not %s", m.name, line)
		}
		if line == "[[stage]]" {
			job += "\n"
		}
		if line != "" && line[0] != '#' {
			job += line + "\n"
		}
	}
	file, err := jobfile.Parse(m.name, []byte(job))
	if err != nil {
		return "", err
	}
	left := headIterations
	for i, stage := range file.Stages {
		if stage.Iterations == nil || stage.Band == nil || stage.Band[1] > highestBand {
			return "", fmt.Errorf("%s: stage %d must give its iterations, and a band that ends at %g Hz or less", m.name, i+1, highestBand)
		}
		left -= *stage.Iterations
	}
	if left < 0 {
		return "", fmt.Errorf("%s: the stages take %d iterations, and a method has %d", m.name, headIterations-left, headIterations)
	}
	if left > 0 {
		job += plainStage(5, left)
	}
	return job + tail, nil
}

// readMethods returns plain, the oracle, and the named files in dir, or all.
func readMethods(dir string, names []string) ([]method, error) {
	if len(names) == 0 {
		entries, err := os.ReadDir(dir)
		if err != nil {
			return nil, fmt.Errorf("%w; run this from the root of the repository, or give -heads", err)
		}
		for _, entry := range entries {
			if name, ok := strings.CutSuffix(entry.Name(), ".toml"); ok {
				names = append(names, name)
			}
		}
	}
	methods := []method{plain, oracle}
	for _, name := range names {
		if slices.ContainsFunc(methods, func(m method) bool { return m.name == name }) {
			continue
		}
		head, err := os.ReadFile(filepath.Join(dir, name+".toml"))
		if err != nil {
			return nil, fmt.Errorf("method %s: %w", name, err)
		}
		methods = append(methods, method{name: name, head: string(head)})
	}
	return methods, nil
}
