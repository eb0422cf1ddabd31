// Ladder measures how well each method escapes cycle skipping. It inverts
// Marmousi data that lack low frequencies, from ramps that are too slow or too
// fast, and prints each method's model error and recovery beside those of plain
// FWI and of an oracle that is given the low frequencies.
//
// From the root of the repository:
//
//	go run ./benchmarks/ladder
//	go run ./benchmarks/ladder -rungs 3500,4000 -methods cafwi,twe
//
// A method is a file of [[stage]] tables in examples/ladder. Each run has a
// folder, named after its job's text, with the job, its output and a picture.
// Finished runs are kept and unfinished ones resume; after changing a method's
// code, give -fresh.
package main

import (
	"context"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), syscall.SIGINT, syscall.SIGTERM)
	err := run(ctx)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "ladder:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context) error {
	var b bench
	flag.StringVar(&b.work, "work", "benchmarks/ladder/run", "`folder` for the data and the runs")
	flag.StringVar(&b.truth, "truth", "../shared/data/simulated/marmousi_true_384x138_24m.f32", "the true model")
	flag.IntVar(&b.threads, "threads", 0, "threads (default: every CPU)")
	heads := flag.String("heads", "examples/ladder", "`folder` of the methods' stages")
	names := flag.String("methods", "", "methods to run, with commas between (default: all); plain and oracle always run")
	bottoms := flag.String("rungs", "2500,3000,3500,4000,4500", "bottom `velocities` of the start models, m/s")
	fresh := flag.Bool("fresh", false, "discard earlier runs of the methods named by -methods, or of all")
	kept := flag.Bool("kept", false, "run nothing: report the runs that have finished")
	flag.Parse()

	rungs, err := parseRungs(*bottoms)
	if err != nil {
		return err
	}
	named := strings.FieldsFunc(*names, func(r rune) bool { return r == ',' })
	methods, err := readMethods(*heads, named)
	if err != nil {
		return err
	}
	if b.work, err = filepath.Abs(b.work); err != nil {
		return err
	}
	if err := b.readTruth(); err != nil {
		return err
	}
	t := table{rungs: rungs, methods: methods, results: map[cell]result{}}
	for _, rung := range rungs {
		for _, m := range methods {
			trial, err := b.newTrial(m, rung)
			if err != nil {
				return err
			}
			if *fresh && !*kept && (len(named) == 0 || slices.Contains(named, m.name)) {
				if err := trial.discard(); err != nil {
					return err
				}
			}
			r, finished := trial.kept()
			if !finished && *kept {
				continue
			}
			note := "kept from an earlier run"
			if !finished {
				if r, err = trial.run(ctx); err != nil {
					return fmt.Errorf("%s from %d m/s: %w", m.name, rung, err)
				}
				note = fmt.Sprintf("%.0f CPU-seconds", r.Seconds)
			}
			t.results[cell{m.name, rung}] = r
			fmt.Fprintf(os.Stderr, "%s from %d m/s: %s; %s; %s\n", m.name, rung, r.history(), note, trial.dir)
		}
	}
	fmt.Print(t.markdown())
	return nil
}

func parseRungs(list string) (rungs []int, err error) {
	for word := range strings.SplitSeq(list, ",") {
		rung, err := strconv.Atoi(strings.TrimSpace(word))
		if err != nil {
			return nil, fmt.Errorf("-rungs takes whole velocities with commas between, not %q", word)
		}
		rungs = append(rungs, rung)
	}
	return rungs, nil
}
