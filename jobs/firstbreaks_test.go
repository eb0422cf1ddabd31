package jobs

import (
	"fmt"
	"math"
	"os"
	"slices"
	"strings"
	"testing"

	"skipless/internal/grid"
	"skipless/internal/jobfile"
	"skipless/internal/survey"
	"skipless/internal/tomography/eikonal"
)

func TestFirstBreaksDrawTravelTimesToThePicks(t *testing.T) {
	f := newFolder(t)
	data, err := survey.Scan(t.Context(), survey.Options{Files: []string{"data/synthetic.sgy"}}, f.dir, "", survey.Frame{})
	f.must(err)
	defer data.Close()
	// The picks are those of a faster earth than the waveforms', so only they can lead there.
	faster := plus(tinyStart(), 500, bump(450, 120, 250))
	each := func(velocity []float32, visit func(source, receiver grid.Point, time float64)) {
		for _, shot := range data.Shots {
			field := eikonal.Solve(tinyGrid, velocity, shot.Source)
			for _, receiver := range shot.Receivers {
				visit(shot.Source, receiver, field.Time(receiver))
			}
		}
	}
	var table strings.Builder
	picks := map[[2]grid.Point]float64{}
	each(faster, func(source, receiver grid.Point, time float64) {
		picks[[2]grid.Point{source, receiver}] = time
		fmt.Fprintf(&table, "%.4f %.4f %.6f\n", source[grid.X], receiver[grid.X], time)
	})
	miss := func(velocity []float32) (sum float64) {
		each(velocity, func(source, receiver grid.Point, time float64) {
			sum += math.Abs(time - picks[[2]grid.Point{source, receiver}])
		})
		return sum
	}
	f.must(os.WriteFile(f.path("picks.txt"), []byte(table.String()), 0o666))
	invert := func(output string, threads int) error {
		const stage = `[processing]
window = { after = 0.5, picks = "picks.txt" }
[[stage]]
band = [0.0, 7.0]
iterations = 10
first_breaks = 10000.0
`
		job := strings.Replace(tinyJob(output, tinyRamp, stage), "fixed_above = 60.0", "", 1)
		return f.invert(t.Context(), Settings{Threads: threads}, job)
	}
	f.must(invert("one", 1))
	f.must(invert("three", 3))
	result := f.readModel("one/velocity.f32")
	if before, after := miss(jobfile.Ramp{Top: 1500, Bottom: 2400}.On(tinyGrid, nil)), miss(result); !(after < before/5) {
		t.Errorf("the misses went from %g s to %g s in all", before, after)
	}
	if !slices.Equal(result, f.readModel("three/velocity.f32")) {
		t.Error("the result depends on the number of threads")
	}
	f.must(os.WriteFile(f.path("picks.txt"), []byte("9000 9000 0.1\n"), 0o666))
	if err := invert("elsewhere", 1); ExitCode(err) != ExitBadInput {
		t.Errorf("picks of another survey: %v", err)
	}
}
