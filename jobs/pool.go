package jobs

import (
	"context"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"skipless/solver"
)

// worker is a solver's buffers and the arrays that go with one shot.
type worker struct {
	*solver.Worker
	traces, adjoint, gradient, illumination []float32
}

// sized returns the first n values of a buffer, which it grows if need be.
func sized(buffer *[]float32, n int) []float32 {
	if cap(*buffer) < n {
		*buffer = make([]float32, n)
	}
	return (*buffer)[:n]
}

// pool is the workers of one rank.
type pool []*worker

func newPool(b budget) pool {
	workers := make(pool, b.workers)
	for i := range workers {
		workers[i] = &worker{Worker: solver.NewWorker(b.perWorker, b.threadsPerWorker)}
	}
	return workers
}

func (p pool) close() {
	for _, w := range p {
		w.Close()
	}
}

// each calls do for 0 to count-1, in that order, on whichever worker is free.
// The first error stops the rest.
func (p pool) each(ctx context.Context, count int, do func(ctx context.Context, w *worker, i int) error) error {
	group, ctx := errgroup.WithContext(ctx)
	var taken atomic.Int64
	for _, w := range p {
		group.Go(func() error {
			for i := int(taken.Add(1)) - 1; i < count; i = int(taken.Add(1)) - 1 {
				if err := ctx.Err(); err != nil {
					return err
				}
				if err := guarded(func() error { return do(ctx, w, i) }); err != nil {
					return err
				}
			}
			return nil
		})
	}
	return group.Wait()
}
