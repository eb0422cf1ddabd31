package diagnose

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"skipless/internal/grid"
	"skipless/internal/jobfile"
	"skipless/internal/model"
	"skipless/internal/plan"
	"skipless/internal/setup"
)

func TestStagesShareSolvesOnlyWhereTheySeeTheSameGathers(t *testing.T) {
	text := `output = "run"
[model]
velocity = { top = 1500.0, bottom = 2400.0 }
shape = [64, 32]
spacing = 15.0
[source]
ricker = 9.0
[survey]
sources = { first = 83.0, step = 190.0, count = 5, depth = 22.0 }
receivers = { first = 11.0, step = 38.0, count = 25, depth = 19.0 }
interval = 0.008
duration = 0.9
`
	for _, settings := range []string{"misfit = 'l2'", "encode = 1", "misfit = 'envelope'\nsmoothing = 50", "processing.offsets = [0, 300]", "misfit = 'l2'\nencode = 1"} {
		text += "[[stage]]\nband = [0, 12]\n" + settings + "\n"
	}
	file, err := jobfile.Parse("job.toml", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	job, err := setup.Preview(t.Context(), file, setup.Differentiating, 1<<30, true)
	if err != nil {
		t.Fatal(err)
	}
	p, err := plan.New(job)
	if err != nil {
		t.Fatal(err)
	}
	var numbers [][]int
	for i, group := range sharingSolves(p.Stages) {
		numbers = append(numbers, nil)
		for _, st := range group {
			numbers[i] = append(numbers[i], st.Number)
		}
		slices.Sort(numbers[i])
	}
	if got := fmt.Sprint(numbers); got != "[[1 3] [2 5] [4]]" {
		t.Errorf("groups %s", got)
	}
}

func TestAFamilyFitsItsBackgroundAndKeepsFixedNodes(t *testing.T) {
	g := grid.Grid{Shape: [3]int{64, 1, 32}, Spacing: [3]float64{15, 15, 15}}
	table := jobfile.Model{FixedAbove: new(60.0)}
	// Columns that are in turn faster and slower than the ramp leave it the best fit.
	start, mask := jobfile.Ramp{Top: 1500, Bottom: 2400}.On(g, table.FixedAbove), slices.Repeat([]float32{1}, g.Cells())
	for i := range start {
		start[i] += 40 * float32(2*(i/32%2)-1)
	}
	setup.FixDepths(g, mask, *table.FixedAbove, math.Inf(1))
	m := setup.Model{Grid: g, Properties: model.Properties{model.Property{Lower: 1450, Upper: 2900, Mask: mask}.WithStart(start)}}
	models, err := newFamily(m, table, ScanOptions{Bottoms: []float64{1000, 6000}, Strengths: []float64{0, 2}})
	if err != nil {
		t.Fatal(err)
	}
	if b := models.background; math.Abs(b.Top-1500) > 0.01 || math.Abs(b.Bottom-2400) > 0.01 || models.upper != 6100 {
		t.Errorf("background %+v, upper bound %g", b, models.upper)
	}
	slow, fast := models.member(0), models.member(3)
	if !slices.Equal(fast[:4], start[:4]) || slow[31] != 1450 || math.Abs(float64(fast[31])-5920) > 0.01 {
		t.Errorf("water %v, slow bottom %g, fast bottom %g", fast[:4], slow[31], fast[31])
	}
}
