// Skipless is acoustic full-waveform inversion in one binary.
package main

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"skipless/internal/cli"
	"skipless/internal/fault"
)

func main() { os.Exit(run()) }

func run() int {
	ctx, stop := signal.NotifyContext(context.Background(), syscall.SIGINT, syscall.SIGTERM, syscall.SIGUSR1)
	defer stop()
	err := cli.Execute(ctx, os.Args[1:])
	if err == nil {
		return 0
	}
	fmt.Fprintln(os.Stderr, "skipless:", err)
	if fault.IsInput(err) {
		return 2
	}
	return 1
}
