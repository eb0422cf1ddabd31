// Recipe measures the automatic recipe against plain FWI, and against an oracle
// that is given the low frequencies, and prints the table of docs/recipe.md.
//
// From the root of the repository:
//
//	go run ./benchmarks/recipe
//	go run ./benchmarks/recipe -cases 'Overthrust|4000'
//
// Each run has a folder with its job, its output and its report. Finished runs are
// kept and unfinished ones resume; after changing the recipe, give -fresh.
package main

import (
	"context"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), syscall.SIGINT, syscall.SIGTERM)
	err := run(ctx)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "recipe:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context) (err error) {
	var b bench
	flag.StringVar(&b.work, "work", "benchmarks/recipe/run", "`folder` for the data and the runs")
	flag.StringVar(&b.shared, "shared", "../shared", "`folder` of the public data")
	flag.IntVar(&b.threads, "threads", 1, "threads; with more than one, the costs include their waiting")
	pattern := flag.String("cases", "", "regular `expression` for the rows to run (default: all)")
	only := flag.String("runs", "plain,oracle,recipe", "which of a row's runs to make, if they are not there")
	fresh := flag.Bool("fresh", false, "discard the recipe's earlier runs of those rows")
	flag.Parse()
	wanted, err := regexp.Compile(*pattern)
	if err != nil {
		return err
	}
	for _, dir := range []*string{&b.work, &b.shared} {
		if *dir, err = filepath.Abs(*dir); err != nil {
			return err
		}
	}
	var rows []row
	for _, c := range cases() {
		if !wanted.MatchString(c.name) {
			continue
		}
		if *fresh {
			if err := os.RemoveAll(b.folder(c, "recipe")); err != nil {
				return err
			}
		}
		r := row{testCase: c, results: map[string]result{}}
		for _, method := range c.methods() {
			if !b.finished(c, method) && !slices.Contains(strings.Split(*only, ","), method) {
				continue
			}
			if r.results[method], err = b.invert(ctx, c, method); err != nil {
				return fmt.Errorf("%s, %s: %w", c.name, method, err)
			}
			fmt.Fprintf(os.Stderr, "%s, %s: %+.4v\n", c.name, method, r.results[method])
		}
		rows = append(rows, r)
	}
	fmt.Print(markdown(rows))
	return nil
}
