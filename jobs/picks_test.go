package jobs

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"math"
	"os"
	"slices"
	"strings"
	"testing"

	"skipless/internal/grid"
	"skipless/internal/jobfile"
	"skipless/internal/tomography/eikonal"
)

// landJob is the tiny job with no water and an estimated source. Its third shot was triggered 60 ms early.
func landJob(output, extra string) string {
	return strings.NewReplacer(
		"fixed_above = 60.0", "",
		"[source]\nricker = 9.0", "time_corrections = { 3 = 0.06 }\n[source]\nestimate = true",
	).Replace(tinyJob(output, tinyRamp, extra))
}

// pick runs the command, and returns its log.
func (f folder) pick(text string) string {
	var log bytes.Buffer
	f.must(Run(f.Context(), Settings{Log: &log}, func(ctx context.Context, s *Session) error {
		_, err := s.Pick(ctx, f.job(text))
		return err
	}))
	return log.String()
}

func (f folder) text(name string) string {
	data, err := os.ReadFile(f.path(name))
	f.must(err)
	return string(data)
}

func TestWrittenPicksGiveTheRunOfAutomaticOnesAndEditsAreKept(t *testing.T) {
	const stage = "[[stage]]\nband = [0.0, 9.0]\niterations = 2\nfirst_breaks = 1.0\nprocessing = { window = { after = 0.4 } }\n"
	const given = "[processing]\nwindow = { picks = \"picked/picks.csv\" }\n"
	f := newFolder(t)
	if log := f.pick(landJob("picked", "")); !strings.Contains(log, "corrected (+ is late): 3 by +") {
		t.Errorf("the trigger error is not in the log:\n%s", log)
	}
	if !strings.Contains(f.text("picked/picks.png"), "IHDR") || !strings.Contains(f.text("picked/picks/shot-5.png"), "IHDR") {
		t.Error("the pictures are not PNG files")
	}
	f.must(f.invert(t.Context(), Settings{Threads: 3}, landJob("automatic", stage)))
	f.must(f.invert(t.Context(), Settings{Threads: 1}, landJob("given", given+stage)))
	if !slices.Equal(f.readModel("automatic/velocity.f32"), f.readModel("given/velocity.f32")) {
		t.Error("the table gives another model than the automatic picks")
	}

	table := f.text("picked/picks.csv")
	edited := table[:strings.LastIndex(table[:len(table)-1], "\n")+1]
	f.must(os.WriteFile(f.path("picked/picks.csv"), []byte(edited), 0o666))
	f.pick(landJob("picked", given))
	if f.text("picked/picks.csv") != edited {
		t.Error("the job's own picks file was written over")
	}
	f.pick(landJob("picked", ""))
	if f.text("picked/picks.csv") != table || f.text("picked/picks-1.csv") != edited {
		t.Error("picking again lost the edited table, or gave other picks")
	}
}

func TestACorrectedShotFitsAsIfItHadBeenOnTime(t *testing.T) {
	f := newFolder(t)
	misfit := func(job string) (value float64) {
		f.must(Run(t.Context(), Settings{Log: io.Discard}, func(ctx context.Context, s *Session) (err error) {
			value, err = s.Gradient(ctx, f.job(job))
			return err
		}))
		return value
	}
	// One source for the survey cannot take up one shot's delay.
	const stage = "estimate_per = \"survey\"\n[[stage]]\nband = [0.0, 9.0]\nmisfit = \"l2\"\n"
	const windowed = stage + "processing = { window = { after = 0.4 } }\n"
	timely := misfit(strings.Replace(landJob("timely", windowed), "3 = 0.06", "3 = 0.0", 1))
	corrected, unpicked := misfit(landJob("corrected", windowed)), misfit(landJob("unpicked", stage))
	if !(corrected < 1.3*timely && unpicked > 3*timely) {
		t.Errorf("the misfit is %g on time, %g corrected and %g with no picks", timely, corrected, unpicked)
	}
}

func TestAHeldSourceDelayResumesToTheSameModel(t *testing.T) {
	const stage = "[[stage]]\nband = [0.0, 7.0]\niterations = 3\nprocessing = { hold_source_delay = true }\n"
	f := newFolder(t)
	f.must(f.invert(t.Context(), Settings{Threads: 1}, landJob("whole", stage)))
	ctx, cancel := context.WithCancel(t.Context())
	if err := f.invert(ctx, Settings{Threads: 2, Log: stopAtIteration(cancel)}, landJob("stopped", stage)); err == nil {
		t.Fatal("the run was not stopped")
	}
	f.must(f.invert(t.Context(), Settings{Threads: 3}, landJob("stopped", stage)))
	f.must(f.invert(t.Context(), Settings{}, landJob("free", strings.Replace(stage, "true", "false", 1))))
	if f.text("whole/picks.cache") != f.text("stopped/picks.cache") {
		t.Error("the two runs kept different picks")
	}
	whole := f.readModel("whole/velocity.f32")
	if !slices.Equal(whole, f.readModel("stopped/velocity.f32")) || slices.Equal(whole, f.readModel("free/velocity.f32")) {
		t.Error("the resumed run differs from the whole one, or holding the delay changes nothing")
	}
}

func TestAHeldSourceDelayLeavesASlowSoilToTheModel(t *testing.T) {
	f := newFolder(t)
	// The ground is slower everywhere than the start ramp, which mostly delays whole shots.
	slow := jobfile.Ramp{Top: 1460, Bottom: 2330}.On(tinyGrid, nil)
	f.writeModel("true.f32", slow)
	f.must(Run(t.Context(), Settings{Log: io.Discard}, func(ctx context.Context, s *Session) error {
		return s.Model(ctx, f.job(tinyJob("data", `"true.f32"`, tinyLayout)))
	}))
	each := func(velocity []float32) (table string, times []float64) {
		for shot := range 5 {
			source := grid.Point{83 + 190*float64(shot), 0, 22}
			field := eikonal.Solve(tinyGrid, velocity, source)
			for r := range 25 {
				receiver := grid.Point{11 + 38*float64(r), 0, 19}
				times = append(times, field.Time(receiver))
				table += fmt.Sprintf("%g %g %.6f\n", source[grid.X], receiver[grid.X], field.Time(receiver))
			}
		}
		return table, times
	}
	table, picks := each(slow)
	f.must(os.WriteFile(f.path("picks.txt"), []byte(table), 0o666))
	// Over so short a range of offsets, a slower earth differs from a later source only a little.
	const stage = "[processing]\nwindow = { picks = \"picks.txt\" }\noffsets = [330, 420]\nhold_source_delay = %v\n[[stage]]\nband = [0.0, 9.0]\niterations = 4\n"
	miss := func(hold bool) (sum float64) {
		output := fmt.Sprint("held-", hold)
		f.must(f.invert(t.Context(), Settings{}, strings.Replace(landJob(output, fmt.Sprintf(stage, hold)), "3 = 0.06", "3 = 0.0", 1)))
		_, times := each(f.readModel(output + "/velocity.f32"))
		for i, time := range times {
			sum += math.Abs(time-picks[i]) / float64(len(times))
		}
		return sum
	}
	free, held := miss(false), miss(true)
	t.Logf("the picks are missed by %.2f ms with a free source, and %.2f ms with a held one", 1e3*free, 1e3*held)
	if !(held < free/2) {
		t.Fail()
	}
}
