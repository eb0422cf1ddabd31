package solver

import (
	"context"
	"sync"

	"skipless/internal/grid"
	"skipless/internal/kernel"
)

// crew is the threads that advance one wave. Each takes a slab of bands
// through an epoch as a skewed wavefront: a band takes several steps while it
// is in the cache, each a band behind the one before. Neighbouring slabs are
// swept in opposite directions, so that both reach their common edge together
// and neither waits long for the other.
type crew struct {
	*wave
	stopped  func() error // nil, or whether to skip the rest of the epoch
	frames   []kernel.Frame
	slabs    []span
	progress []counter // by band: the steps since the crew's start, at the edges of slabs
	elapsed  int64     // steps since the crew's start

	orders  []counter // by thread: the epochs it has been given, or dismissed
	done    []counter // by thread: the epochs it has finished
	helpers sync.WaitGroup
}

const (
	dismissed = 1 << 62
	// minSlabCells is the least work that repays a thread's waiting.
	minSlabCells = 12 << 10
	// cacheCells is how many cells' three arrays a wavefront keeps in flight:
	// about a megabyte in 2D, and part of a last-level cache in 3D.
	cacheCells2D, cacheCells3D = 96 << 10, 1 << 20
)

func (w *wave) newCrew(ctx context.Context) *crew {
	c := &crew{
		wave: w, frames: make([]kernel.Frame, w.threads), progress: make([]counter, len(w.bands)),
		orders: make([]counter, w.threads), done: make([]counter, w.threads),
	}
	if w.size[grid.Y] > 1 { // an epoch can then take seconds
		c.stopped = ctx.Err
	}
	for thread := range c.frames {
		c.frames[thread] = kernel.Frame{
			Memory: w.memory, Coefficient: w.coefficient, State: w.state, Scratch: w.firstScratch + thread*w.scratch.size,
			Row: w.row, Plane: w.plane, Decay: w.solver.decay(), Stencil: w.solver.stencil,
		}
	}
	return c
}

// help is the life of every thread but the first.
func (c *crew) help(thread int) {
	for order := int64(1); c.orders[thread].await(order) != dismissed; order++ {
		c.sweep(thread)
		c.done[thread].set(order)
	}
}

func (c *crew) dismiss() {
	for thread := range c.orders {
		c.orders[thread].set(dismissed)
	}
	c.helpers.Wait()
}

func (c *crew) runEpoch() {
	c.divide()
	for thread := 1; thread < len(c.slabs); thread++ {
		order := c.orders[thread].get() + 1
		c.orders[thread].set(order)
		if order == 1 {
			c.helpers.Go(func() { kernel.WithoutSubnormals(func() { c.help(thread) }) })
		}
	}
	c.sweep(0)
	for thread := 1; thread < len(c.slabs); thread++ {
		c.done[thread].await(c.orders[thread].get())
	}
	c.elapsed += int64(c.solver.epoch)
}

// work estimates the time that a step of a band takes, in cells of the interior.
func (c *crew) work(band int) (cells int) {
	ops := c.programs[band].ops
	for i := range ops {
		cells += ops[i].Width * ops[i].Rows * ops[i].Planes
	}
	return cells
}

// divide cuts the bands into slabs of about equal work.
func (c *crew) divide() {
	c.slabs = append(c.slabs[:0], span{0, len(c.bands)})
	if c.threads == 1 {
		return
	}
	var total, above int
	for band := range c.bands {
		total += c.work(band)
	}
	count := min(c.threads, total/minSlabCells)
	for band := range c.bands {
		work := c.work(band)
		if last := len(c.slabs) - 1; last+1 < count && above > 0 && (above+work/2)*count >= total*(last+1) {
			c.slabs[last].high = band
			c.slabs = append(c.slabs, span{band, len(c.bands)})
		}
		above += work
	}
}

// depth is how many steps a wavefront over a slab takes at once.
func (c *crew) depth(slab span) int {
	widest, cache := 1, cacheCells2D
	for band := slab.low; band < slab.high; band++ {
		widest = max(widest, c.programs[band].region.area())
	}
	if c.size[grid.Y] > 1 {
		cache = cacheCells3D
	}
	return max(1, cache/(widest*c.bandRows())-1)
}

func (c *crew) sweep(thread int) {
	slab, frame := c.slabs[thread], &c.frames[thread]
	depth := c.depth(slab)
	for first := 0; first < c.solver.epoch; first += depth {
		steps := min(depth, c.solver.epoch-first)
		for front := range slab.length() + steps - 1 {
			for lag := max(0, front-slab.length()+1); lag < min(steps, front+1); lag++ {
				band := slab.low + front - lag
				if thread%2 == 1 {
					band = slab.high - 1 - (front - lag)
				}
				c.stepInTurn(frame, slab, first+lag, band)
			}
		}
	}
}

// stepInTurn steps a band once the slab beside it, if any, is far enough.
func (c *crew) stepInTurn(frame *kernel.Frame, slab span, i, band int) {
	top, bottom := band == slab.low && band > 0, band == slab.high-1 && slab.high < len(c.bands)
	if top && i > 0 {
		c.progress[band-1].await(c.elapsed + int64(i))
	}
	if bottom && i > 0 {
		c.progress[band+1].await(c.elapsed + int64(i))
	}
	if c.stopped == nil || c.stopped() == nil {
		c.stepBand(frame, i, band)
	}
	if top || bottom {
		c.progress[band].set(c.elapsed + int64(i) + 1)
	}
}
