// Skipless is acoustic full-waveform inversion in one binary.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"runtime"
	"syscall"

	"skipless/internal/cli"
	"skipless/internal/machine"
	"skipless/jobs"
)

func main() { os.Exit(run()) }

func run() int {
	// Pacing the collector keeps a rank near the memory that `check` predicts. The
	// ballast is never touched, so it takes no memory; it spares a small heap the
	// collections that would otherwise come after every megabyte.
	if os.Getenv("GOGC") == "" {
		machine.PaceCollector()
		defer runtime.KeepAlive(make([]byte, 48<<20))
	}
	ctx, stop := signal.NotifyContext(context.Background(), syscall.SIGINT, syscall.SIGTERM, syscall.SIGUSR1)
	defer stop()
	// Slurm repeats its signals, but a second Ctrl-C means now.
	context.AfterFunc(ctx, func() { signal.Reset(syscall.SIGINT) })

	err := cli.Execute(ctx, os.Args[1:])
	if ended, ok := errors.AsType[*jobs.Error](err); err != nil && (!ok || !ended.Reported) {
		fmt.Fprintln(os.Stderr, "skipless:", err)
	}
	return jobs.ExitCode(err)
}
