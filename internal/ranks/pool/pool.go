// Package pool shares a rank's shots among its threads, each with the memory of
// one wave solve.
package pool

import (
	"context"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"skipless/internal/ranks"
	"skipless/solver"
)

// Buffer is an array that is kept from one shot to the next.
type Buffer []float32

// Sized returns the first n values of the buffer, which it grows if need be.
func (b *Buffer) Sized(n int) []float32 {
	if cap(*b) < n {
		*b = make([]float32, n)
	}
	return (*b)[:n]
}

// Worker is a solver's memory and the arrays that go with one shot.
type Worker struct {
	Solver                                  *solver.Worker
	Traces, Adjoint, Gradient, Illumination Buffer
}

// Pool is the workers of one rank.
type Pool []*Worker

// New returns workers that each solve in so many bytes, on so many threads.
func New(workers int, memory int64, threads int) Pool {
	p := make(Pool, workers)
	for i := range p {
		p[i] = &Worker{Solver: solver.NewWorker(memory, threads)}
	}
	return p
}

// Close returns the solvers' memory to the system.
func (p Pool) Close() {
	for _, w := range p {
		w.Solver.Close()
	}
}

// Each calls do for 0 to count-1, in that order, on whichever worker is free.
// The first error or panic stops the rest.
func (p Pool) Each(ctx context.Context, count int, do func(ctx context.Context, w *Worker, i int) error) error {
	group, ctx := errgroup.WithContext(ctx)
	var taken atomic.Int64
	for _, w := range p {
		group.Go(func() error {
			for i := int(taken.Add(1)) - 1; i < count; i = int(taken.Add(1)) - 1 {
				if err := ctx.Err(); err != nil {
					return err
				}
				if err := ranks.Guard(func() error { return do(ctx, w, i) }); err != nil {
					return err
				}
			}
			return nil
		})
	}
	return group.Wait()
}
