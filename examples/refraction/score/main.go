// Score judges a finished inversion of a land line against its start ramp: by
// the held-out shots' waveforms, and by first-break times.
//
//	go run ./examples/refraction/score [-picks FILE] [-pictures DIR] JOB
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"

	"skipless/internal/gather"
	"skipless/internal/grid"
	"skipless/internal/jobfile"
	"skipless/internal/modelio"
	"skipless/internal/process"
	"skipless/internal/process/picking"
	"skipless/internal/survey"
	"skipless/internal/textfile"
)

func main() {
	picks := flag.String("picks", "", "independent first breaks of one shot, as rows of sx, gx and time")
	pictures := flag.String("pictures", "", "folder to draw the models and gathers in")
	flag.Parse()
	if flag.NArg() != 1 {
		flag.Usage()
		os.Exit(2)
	}
	if err := score(flag.Arg(0), *picks, *pictures); err != nil {
		fmt.Fprintln(os.Stderr, "score:", err)
		os.Exit(1)
	}
}

// A run is an inversion's job, data, and first and last model.
type run struct {
	job     jobfile.File
	grid    grid.Grid
	shots   []survey.Shot
	gathers []gather.Gather
	models  [2][]float32
	rays    [2]medium
}

var modelNames = [2]string{"start", "result"}

// picks holds first breaks of one source.
type picks struct {
	source    grid.Point
	receivers []grid.Point
	times     []float64
}

func score(jobPath, picksPath, pictures string) error {
	r, err := load(jobPath)
	if err != nil {
		return err
	}
	predictions, err := r.predictHeldOut()
	if err != nil {
		return err
	}
	fmt.Printf("%-58s %7s %7s\n", "", modelNames[0], modelNames[1])
	for _, p := range predictions {
		fmt.Printf("%-58s %7.3f %7.3f\n", fmt.Sprintf("mean correlation, held-out shot at %g m", p.source[grid.X]), correlation(0, p), correlation(1, p))
	}
	fmt.Printf("%-58s %7.3f %7.3f\n", "mean correlation, all held-out traces", correlation(0, predictions...), correlation(1, predictions...))
	r.printTimes("automatic picks of the inverted shots", r.automaticPicks()...)
	var published picks
	if picksPath != "" {
		if published, err = readPicks(picksPath); err != nil {
			return err
		}
		r.printTimes("picks of "+filepath.Base(picksPath), published)
	}
	if pictures == "" {
		return nil
	}
	return r.draw(pictures, predictions, published)
}

func load(path string) (*run, error) {
	job, err := jobfile.Read(path)
	if err != nil {
		return nil, err
	}
	r := &run{job: job, grid: job.Grid()}
	ramp := job.Model.Velocity.Ramp
	if ramp == nil || len(job.Stages) == 0 || r.grid.Is3D() {
		return nil, errors.New("the job must be 2D, list its stages, and start from a ramp")
	}
	r.models[0] = ramp.On(r.grid, job.Model.FixedAbove)
	if r.models[1], _, err = modelio.Read(filepath.Join(job.Resolve(job.Output), "velocity.f32"), r.grid.Shape, modelio.Options{}); err != nil {
		return nil, err
	}
	r.rays = [2]medium{newMedium(r.grid, r.models[0]), newMedium(r.grid, r.models[1])}
	data, err := survey.Scan(context.Background(), job.Data, job.Dir(), "", survey.Frame{})
	if err != nil {
		return nil, err
	}
	defer data.Close()
	r.shots = data.Shots
	for i, shot := range r.shots {
		g, err := data.Read(i)
		if err != nil {
			return nil, err
		}
		g.Offsets = shot.Offsets()
		r.gathers = append(r.gathers, g)
	}
	return r, nil
}

func (r *run) automaticPicks() (all []picks) {
	for i, shot := range r.shots {
		if shot.Holdout {
			continue
		}
		g := r.gathers[i].Clone()
		for trace, reason := range process.Screen(g, true) {
			if reason != "" {
				clear(g.Trace(trace))
			}
		}
		p := picks{source: shot.Source}
		for trace, time := range picking.FirstBreaks(g) {
			if !math.IsNaN(time) {
				p.receivers, p.times = append(p.receivers, shot.Receivers[trace]), append(p.times, time)
			}
		}
		all = append(all, p)
	}
	return all
}

// readPicks passes over, and names, picks that are slower than sound in air:
// they cannot be first breaks.
func readPicks(path string) (picks, error) {
	table, err := textfile.ReadTable(path, []textfile.Column{{Name: "sx"}, {Name: "gx"}, {Name: "time"}}, []string{"sx", "gx", "time"})
	if err != nil {
		return picks{}, err
	}
	sources := table.Numbers["sx"]
	if len(sources) == 0 || slices.Min(sources) != slices.Max(sources) || table.Numbers["gx"] == nil || table.Numbers["time"] == nil {
		return picks{}, fmt.Errorf("%s must hold sx, gx and time for one shot", path)
	}
	const air, slack = 330, 0.01
	p := picks{source: grid.Point{sources[0]}}
	for row, time := range table.Numbers["time"] {
		x := table.Numbers["gx"][row]
		if time > math.Abs(x-sources[0])/air+slack {
			fmt.Printf("(not a first break, so not scored: %.3f s at %g m)\n", time, x)
			continue
		}
		p.receivers, p.times = append(p.receivers, grid.Point{x}), append(p.times, time)
	}
	return p, nil
}

// printTimes compares picks with each model's travel times. No shift is removed.
func (r *run) printTimes(name string, all ...picks) {
	var squares, sums [2]float64
	var sizes [2][]float64
	var count float64
	for _, p := range all {
		count += float64(len(p.times))
		for m, rays := range r.rays {
			for i, time := range rays.travelTimes(p.source, p.receivers) {
				miss := 1e3 * (time - p.times[i])
				squares[m], sums[m] = squares[m]+miss*miss, sums[m]+miss
				sizes[m] = append(sizes[m], math.Abs(miss))
			}
		}
	}
	fmt.Printf("%-58s %7.2f %7.2f\n", fmt.Sprintf("RMS miss of %g %s, ms", count, name), math.Sqrt(squares[0]/count), math.Sqrt(squares[1]/count))
	fmt.Printf("%-58s %7.2f %7.2f\n", "  their mean, ms", sums[0]/count, sums[1]/count)
	slices.Sort(sizes[0])
	slices.Sort(sizes[1])
	fmt.Printf("%-58s %7.2f %7.2f\n", "  their median size, ms", sizes[0][len(sizes[0])/2], sizes[1][len(sizes[1])/2])
	fmt.Printf("%-58s %7.2f %7.2f\n", "  the largest, ms", slices.Max(sizes[0]), slices.Max(sizes[1]))
}
