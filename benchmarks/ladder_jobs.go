package main

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"skipless/internal/jobfile"
)

// Every run is a head, in which methods differ, and then one tail of plain FWI.
const (
	headIterations = 60
	highestBand    = 6.0 // Hz
)

const (
	marmousiFile = "simulated/marmousi_true_384x138_24m.f32"
	ladderSurvey = `
[survey]
sources = { first = 384.0, step = 768.0, count = 12, depth = 48.0 }
receivers = { first = 0.0, step = 48.0, count = 192, depth = 48.0 }
interval = 0.008
samples = 626
`
)

var (
	marmousiGrid = section(384, 138, 24)

	ladderTail   = plainStage(5, 20) + plainStage(highestBand, 10)
	ladderPlain  = ladderMethod{name: "plain", head: plainStage(4, 30) + plainStage(5, 30)}
	ladderOracle = ladderMethod{name: "oracle", head: ladderLows(""), lows: true}
)

// ladderLows is the oracle's head, with further keys in each stage.
func ladderLows(keys string) string {
	return stage(1.2, 15, keys) + stage(2, 20, keys) + stage(3.2, 25, keys)
}

// ladderStart is the [model] table of one rung.
func ladderStart(truth velocityModel, rung int) string {
	return truth.table(ramp(1500, rung)) + fmt.Sprintf("truth = %q\nbounds = [1450.0, 5000.0]\nfixed_above = 384.0\n", truth.name)
}

// ladderMethod is one row of the table.
type ladderMethod struct {
	name string
	head string // [[stage]] tables
	lows bool   // whether its data have the low frequencies
}

func (m ladderMethod) source() string {
	if m.lows {
		return "ricker = 8.0\n"
	}
	return "ricker = 8.0\nhighpass = 3.0\n"
}

// job adds the method's stages and the tail to a job's other tables. What the
// head leaves of its iterations goes to plain FWI.
func (m ladderMethod) job(job string) (string, error) {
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
	file, err := jobfile.Parse(m.name, []byte("output = \".\"\n"+job))
	if err != nil {
		return "", err
	}
	left := headIterations
	for i, s := range file.Stages {
		if s.Iterations == nil || s.Band == nil || s.Band[1] > highestBand {
			return "", fmt.Errorf("%s: stage %d must give its iterations, and a band that ends at %g Hz or less", m.name, i+1, highestBand)
		}
		left -= *s.Iterations
	}
	if left < 0 {
		return "", fmt.Errorf("%s: the stages take %d iterations, and a method has %d", m.name, headIterations-left, headIterations)
	}
	if left > 0 {
		job += plainStage(5, left)
	}
	return job + ladderTail, nil
}

// readLadderMethods returns plain, the oracle, and the named files in dir, or all.
func readLadderMethods(dir string, names []string) ([]ladderMethod, error) {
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
	methods := []ladderMethod{ladderPlain, ladderOracle}
	for _, name := range names {
		if slices.ContainsFunc(methods, func(m ladderMethod) bool { return m.name == name }) {
			continue
		}
		head, err := os.ReadFile(filepath.Join(dir, name+".toml"))
		if err != nil {
			return nil, fmt.Errorf("method %s: %w", name, err)
		}
		methods = append(methods, ladderMethod{name: name, head: string(head)})
	}
	return methods, nil
}
