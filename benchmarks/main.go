// Command benchmarks makes the tables of docs/measurements. Run it from the root
// of the repository:
//
//	go run ./benchmarks                  # lists the tables
//	go run ./benchmarks ladder -h        # lists a table's flags
//	go run ./benchmarks ladder -rungs 4000
//
// A table goes to standard output as Markdown, and progress to standard error.
// Each job has a folder under -work that is named after its text. Finished jobs
// are kept and interrupted ones resume, so empty that folder after changing code.
//
// To add a table, add a file whose init function gives register a maker.
package main

import (
	"context"
	"flag"
	"fmt"
	"io"
	"maps"
	"os"
	"os/signal"
	"path/filepath"
	"slices"
	"syscall"
)

// A maker measures one table and prints it.
type maker func(ctx context.Context, b *bench) error

// table is one thing that the program can measure.
type table struct {
	about string
	// define adds the table's own flags, and returns a maker that reads them.
	define func(*flag.FlagSet) maker
}

var tables = map[string]table{}

// register adds a table that has no flags of its own.
func register(name, about string, measure maker) {
	registerWithFlags(name, about, func(*flag.FlagSet) maker { return measure })
}

func registerWithFlags(name, about string, define func(*flag.FlagSet) maker) {
	tables[name] = table{about: about, define: define}
}

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), syscall.SIGINT, syscall.SIGTERM)
	err := dispatch(ctx, os.Args[1:], os.Stdout)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "benchmarks:", err)
		os.Exit(1)
	}
}

func dispatch(ctx context.Context, args []string, out io.Writer) (err error) {
	if len(args) == 0 || args[0] == "-h" || args[0] == "--help" {
		listTables(out)
		return nil
	}
	if args[0] == childCommand && len(args) == 2 {
		return runChild(ctx, args[1])
	}
	t, found := tables[args[0]]
	if !found {
		return fmt.Errorf("there is no table %q; run with no arguments for the list", args[0])
	}
	b := &bench{out: out}
	flags := flag.NewFlagSet(args[0], flag.ExitOnError)
	flags.StringVar(&b.work, "work", "benchmarks/run", "`folder` for the jobs and their results")
	flags.StringVar(&b.shared, "shared", "../shared", "`folder` that holds the public data, under data/")
	flags.IntVar(&b.threads, "threads", 1, "threads for each job; with more than one, CPU times include their waiting")
	measure := t.define(flags)
	if err := flags.Parse(args[1:]); err != nil {
		return err
	}
	if flags.NArg() > 0 {
		return fmt.Errorf("%q is not a flag; give one table, then its flags", flags.Arg(0))
	}
	for _, dir := range []*string{&b.work, &b.shared} {
		if *dir, err = filepath.Abs(*dir); err != nil {
			return err
		}
	}
	if err := os.MkdirAll(b.work, 0o777); err != nil {
		return err
	}
	return measure(ctx, b)
}

func listTables(out io.Writer) {
	fmt.Fprint(out, "Usage: go run ./benchmarks TABLE [flags]\n\n")
	for _, name := range slices.Sorted(maps.Keys(tables)) {
		fmt.Fprintf(out, "  %-22s %s\n", name, tables[name].about)
	}
}
