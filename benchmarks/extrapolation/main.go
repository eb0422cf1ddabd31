// Command extrapolation makes the tables of docs/extrapolation.md. Run it from
// the root of the repository:
//
//	go run ./benchmarks/extrapolation
//	go run ./benchmarks/extrapolation -tables speed
//
// Finished jobs are kept in the work folder, and interrupted ones resume.
package main

import (
	"context"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"strings"
)

func main() {
	var b bench
	flag.StringVar(&b.work, "work", "benchmarks/extrapolation/run", "folder for the jobs and their results; empty it after changing code")
	flag.StringVar(&b.data, "data", "../shared/data", "folder of the public models")
	flag.IntVar(&b.threads, "threads", 0, "threads (default: all)")
	flag.StringVar(&b.python, "python", "/usr/bin/python3", "an interpreter that can import torch")
	tables := flag.String("tables", "accuracy,robustness,marmousi,bp,speed", "the tables to make")
	flag.Parse()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	makers := map[string]func(context.Context) error{
		"accuracy": b.accuracy, "robustness": b.robustness, "marmousi": b.marmousi, "bp": b.bp, "speed": b.speed,
	}
	for name := range strings.SplitSeq(*tables, ",") {
		err := fmt.Errorf("there is no table %q", name)
		if maker := makers[name]; maker != nil {
			err = maker(ctx)
		}
		if err != nil {
			fmt.Fprintln(os.Stderr, "extrapolation:", err)
			os.Exit(1)
		}
	}
}

// heading starts a Markdown table.
func heading(cells ...string) {
	fmt.Println()
	row(cells...)
	fmt.Println(strings.Repeat("|---", len(cells)) + "|")
}

func row(cells ...string) { fmt.Println("| " + strings.Join(cells, " | ") + " |") }
