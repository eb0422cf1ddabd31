package jobs

import (
	"context"
	"encoding/csv"
	"io"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// scan returns the landscapes, and scan.csv as columns of numbers by heading.
func (f folder) scan(text string, options ScanOptions) (landscapes []Landscape, columns map[string][]float64) {
	f.Helper()
	job := f.job(text)
	f.must(Run(f.Context(), Settings{Log: io.Discard}, func(ctx context.Context, s *Session) (err error) {
		landscapes, err = s.Scan(ctx, job, options)
		return err
	}))
	table, err := os.ReadFile(f.path("scan/scan.csv"))
	f.must(err)
	rows, err := csv.NewReader(strings.NewReader(string(table))).ReadAll()
	f.must(err)
	columns = map[string][]float64{}
	for _, row := range rows[1:] {
		for i, heading := range rows[0] {
			value, err := strconv.ParseFloat(row[i], 64)
			f.must(err)
			columns[heading] = append(columns[heading], value)
		}
	}
	return landscapes, columns
}

func TestAScanIsLowestAtTheModelThatMadeTheData(t *testing.T) {
	f := newFolder(t)
	landscapes, columns := f.scan(tinyJob("scan", `"true.f32"`, "[[stage]]\nband = [0, 12]\n"), ScanOptions{
		Background: [2]float64{1500, 2400}, Bottoms: []float64{2100, 2400, 2700}, Strengths: []float64{0, 1, 2},
		Misfits: []string{"l2", "Correlation"},
	})
	for i, name := range []string{"l2", "correlation"} {
		if l := landscapes[i]; l.Name != name || l.Minima[0].Bottom != 2400 || l.Minima[0].Strength != 1 || l.Minima[0].OnEdge {
			t.Errorf("%s: %+v", name, l)
		}
		if at := slices.Index(columns[name], slices.Min(columns[name])); columns["bottom"][at] != 2400 || columns["strength"][at] != 1 {
			t.Errorf("%s: the table is lowest in row %d", name, at)
		}
	}
}

func TestAScanGivesTheMisfitsThatGradientDoes(t *testing.T) {
	f := newFolder(t)
	stages := map[string]string{
		"l2 0-12 Hz":          "[[stage]]\nmisfit = \"l2\"\nband = [0, 12]\n",
		"correlation 0-12 Hz": "[[stage]]\nband = [0, 12]\n",
		"correlation 0-8 Hz":  "[[stage]]\nband = [0, 8]\n",
		"far":                 "[[stage]]\nname = \"far\"\nband = [0, 12]\nprocessing = { offsets = [300, 900] }\n",
	}
	all := stages["l2 0-12 Hz"] + stages["correlation 0-8 Hz"] + stages["far"] + stages["correlation 0-12 Hz"]
	// The second bottom gives the scan the job's upper bound, and so its time step.
	_, columns := f.scan(tinyJob("scan", tinyRamp, all), ScanOptions{Bottoms: []float64{2100, 2900}})
	for name, stage := range stages {
		var want float64
		f.must(Run(t.Context(), Settings{Log: io.Discard}, func(ctx context.Context, s *Session) (err error) {
			want, err = s.Gradient(ctx, f.job(tinyJob("gradient", "{ top = 1500.0, bottom = 2100.0 }", stage)))
			return err
		}))
		if got := columns[name]; len(got) != 2 || math.Abs(got[0]-want) > 1e-4*want {
			t.Errorf("%s: scan %v, gradient %v", name, got, want)
		}
	}
}
