package solver

import (
	"context"
	"sync"

	"skipless/internal/grid"
	"skipless/internal/kernel"
)

// threadTeam is the threads that advance one wave. Each takes a slab of bands
// through an epoch as a skewed wavefront: a band takes several steps while it
// is in the cache, each a band behind the one before. Neighbouring slabs are
// swept in opposite directions, so that both reach their common edge together
// and neither waits long for the other.
type threadTeam struct {
	*wave
	stopped  func() error // nil, or whether to skip the rest of the epoch
	sweeps   int          // in an epoch: one for each pass of each step
	slabs    []span
	progress []counter // by band: the sweeps since the team's start, at the edges of slabs
	elapsed  int64     // sweeps since the team's start

	orders  []counter // by thread: the epochs it has been given, or dismissed
	done    []counter // by thread: the epochs it has finished
	helpers sync.WaitGroup
}

const (
	dismissed = 1 << 62
	// minSlabCells is the least work that repays a thread's waiting.
	minSlabCells = 12 << 10
	// cacheValues is how many values of its arrays a wavefront keeps in flight:
	// about a megabyte in 2D, and part of a last-level cache in 3D.
	cacheValues2D, cacheValues3D = 288 << 10, 3 << 20
)

func (w *wave) newThreadTeam(ctx context.Context) *threadTeam {
	t := &threadTeam{
		wave: w, sweeps: w.solver.epoch * w.solver.scheme.passes, progress: make([]counter, len(w.bands)),
		orders: make([]counter, w.threads), done: make([]counter, w.threads),
	}
	if w.size[grid.Y] > 1 { // an epoch can then take seconds
		t.stopped = ctx.Err
	}
	return t
}

// help is the life of every thread but the first.
func (t *threadTeam) help(thread int) {
	for order := int64(1); t.orders[thread].await(order) != dismissed; order++ {
		t.runSlab(thread)
		t.done[thread].set(order)
	}
}

func (t *threadTeam) dismiss() {
	for thread := range t.orders {
		t.orders[thread].set(dismissed)
	}
	t.helpers.Wait()
}

func (t *threadTeam) runEpoch() {
	t.divide()
	for thread := 1; thread < len(t.slabs); thread++ {
		order := t.orders[thread].get() + 1
		t.orders[thread].set(order)
		if order == 1 {
			t.helpers.Go(func() { kernel.WithoutSubnormals(func() { t.help(thread) }) })
		}
	}
	t.runSlab(0)
	for thread := 1; thread < len(t.slabs); thread++ {
		t.done[thread].await(t.orders[thread].get())
	}
	t.elapsed += int64(t.sweeps)
}

// divide cuts the bands into slabs of about equal work.
func (t *threadTeam) divide() {
	t.slabs = append(t.slabs[:0], span{0, len(t.bands)})
	if t.threads == 1 {
		return
	}
	var total, above int
	for band := range t.bands {
		total += t.stepper.work(band)
	}
	count := min(t.threads, total/minSlabCells)
	for band := range t.bands {
		work := t.stepper.work(band)
		if last := len(t.slabs) - 1; last+1 < count && above > 0 && (above+work/2)*count >= total*(last+1) {
			t.slabs[last].high = band
			t.slabs = append(t.slabs, span{band, len(t.bands)})
		}
		above += work
	}
}

// depth is how many steps a wavefront over a slab takes at once.
func (t *threadTeam) depth(slab span) int {
	widest, cache := 1, cacheValues2D
	for band := slab.low; band < slab.high; band++ {
		widest = max(widest, t.active[band].area())
	}
	if t.size[grid.Y] > 1 {
		cache = cacheValues3D
	}
	return max(1, cache/(widest*t.bandRows*t.solver.scheme.arrays)-1)
}

func (t *threadTeam) runSlab(thread int) {
	slab := t.slabs[thread]
	depth := t.depth(slab)
	for first := 0; first < t.sweeps; first += depth {
		steps := min(depth, t.sweeps-first)
		for front := range slab.length() + steps - 1 {
			for lag := max(0, front-slab.length()+1); lag < min(steps, front+1); lag++ {
				band := slab.low + front - lag
				if thread%2 == 1 {
					band = slab.high - 1 - (front - lag)
				}
				t.stepInTurn(thread, slab, first+lag, band)
			}
		}
	}
}

// stepInTurn steps a band once the slab beside it, if any, is far enough.
func (t *threadTeam) stepInTurn(thread int, slab span, i, band int) {
	top, bottom := band == slab.low && band > 0, band == slab.high-1 && slab.high < len(t.bands)
	if top && i > 0 {
		t.progress[band-1].await(t.elapsed + int64(i))
	}
	if bottom && i > 0 {
		t.progress[band+1].await(t.elapsed + int64(i))
	}
	if t.stopped == nil || t.stopped() == nil {
		t.stepBand(thread, i, band)
	}
	if top || bottom {
		t.progress[band].set(t.elapsed + int64(i) + 1)
	}
}
