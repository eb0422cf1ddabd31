package solver

import (
	"sync"

	"skipless/internal/grid"
	"skipless/internal/kernel"
)

// share splits items, each of about so many values of work, among the shot's
// threads. It is for the passes before and after the time loop, whose items
// are independent.
func (r *run) share(items, size int, work func(span)) {
	const worthAThread = 1 << 17
	threads := max(1, min(r.threads, items, items*size/worthAThread))
	part := func(thread int) {
		kernel.WithoutSubnormals(func() { work(span{items * thread / threads, items * (thread + 1) / threads}) })
	}
	var others sync.WaitGroup
	for thread := 1; thread < threads; thread++ {
		others.Go(func() { part(thread) })
	}
	part(0)
	others.Wait()
}

// zero clears values. On their first use, most of that is the system's work.
func (r *run) zero(values []float32) {
	r.share(len(values), 1, func(part span) { clear(values[part.low:part.high]) })
}

// eachRow calls visit with every row of some planes, in no fixed order.
func (r *run) eachRow(planes, rows span, visit func(y, z int)) {
	r.share(planes.length()*rows.length(), r.size[grid.X], func(part span) {
		for i := part.low; i < part.high; i++ {
			visit(planes.low+i/rows.length(), rows.low+i%rows.length())
		}
	})
}

// multiply applies a matrix to series with a value for every channel.
func (r *run) multiply(out []float32, matrix banded, in []float32, channels int) {
	r.share(len(matrix), matrix.weights()/len(matrix)*channels/kernel.Window, func(rows span) {
		matrix[rows.low:rows.high].apply(r.solver.kernels, out[rows.low*channels:], in, channels)
	})
}
