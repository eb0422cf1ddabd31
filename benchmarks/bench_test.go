package main

import (
	"context"
	"flag"
	"testing"

	"skipless/jobs"
)

func TestAJobRunsAgainOnlyIfChangedOrDiscarded(t *testing.T) {
	const job = `model = { velocity = 1500, shape = [30, 20], spacing = 20 }
source.ricker = 5
survey = { sources = { first = 100, count = 1, depth = 40 }, receivers = { first = 0, step = 40, count = 5, depth = 40 }, interval = 0.01, samples = 50 }
`
	b, runs := &bench{work: t.TempDir(), threads: 1}, 0
	run := func(text string, want int) folder {
		t.Helper()
		f, err := b.run(t.Context(), "data", text, func(s *jobs.Session, ctx context.Context, job *jobs.Job) error {
			runs++
			return s.Model(ctx, job)
		})
		if err != nil || runs != want {
			t.Fatalf("%d runs, want %d: %v", runs, want, err)
		}
		return f
	}
	run(job, 1)
	f := run(job, 1)
	if events, err := readLog[struct{ Event string }](f); err != nil || events[len(events)-1].Event != "done" {
		t.Errorf("the log holds %v: %v", events, err)
	}
	run("seed = 1\n"+job, 2)
	if err := f.discard(); err != nil {
		t.Fatal(err)
	}
	run(job, 3)
}

func TestNoTableRedefinesACommonFlag(t *testing.T) {
	for name, table := range tables {
		flags := flag.NewFlagSet(name, flag.ContinueOnError)
		table.define(flags)
		for _, common := range []string{"work", "shared", "threads"} {
			if flags.Lookup(common) != nil {
				t.Errorf("%s defines -%s", name, common)
			}
		}
	}
}
