package solver

import (
	"context"
	"slices"

	"skipless/internal/grid"
	"skipless/internal/kernel"
)

// wave is a wavefield on its way through time: a shot's, or its adjoint's.
// It advances an epoch at a time: the steps from one snapshot to the next.
type wave struct {
	*run
	state int // its two fields and its layers' memory

	injected *points
	series   []float32 // the source term of each step and channel
	sampled  *points   // nil for an adjoint
	// leader is the forward wave of an adjoint, which reads its series
	// backwards. What lies outside the leader's region cannot reach the gradient.
	leader *wave

	keepsCorners bool // for snapshots

	lit         []patch   // by band
	regions     [][]patch // by epoch and band, as far as the wave has ever come
	regionSpace []patch   // what regions are cut from
	programs    []program // by band

	// The rest describes the epoch under way.
	epoch                       int
	recording                   bool
	injectedLines, sampledLines []float32 // by step of the epoch
	summedLines                 []float32
	visit                       visitor
}

// visitor looks at each band, while it is in the cache, after one step of
// every epoch.
type visitor struct {
	step int
	band func(epoch, band int, current, previous []float32)
	// before, unless nil, runs once an epoch, when its region is known.
	before func(epoch int)
}

func (r *run) newWave(state int, injected, sampled *points, series []float32) *wave {
	w := &wave{
		run: r, state: state, injected: injected, sampled: sampled, series: series,
		lit: slices.Clone(injected.touched), programs: make([]program, len(r.bands)),
		injectedLines: make([]float32, r.solver.epoch*injected.length),
	}
	w.regions, w.regionSpace = make([][]patch, 0, r.epochs), make([]patch, r.epochs*len(r.bands))
	for band := range w.programs { // the longest it can be, so that the time loop allocates nothing
		r.compile(&w.programs[band], band, patch{span{0, r.size[grid.X]}, span{0, r.size[grid.Y]}})
	}
	if sampled != nil {
		w.sampledLines = make([]float32, r.solver.epoch*sampled.copies*sampled.length)
		w.summedLines = make([]float32, sampled.length)
	}
	r.zero(w.values())
	return w
}

// values is all that a checkpoint must hold.
func (w *wave) values() []float32 { return w.memory[w.state:][:w.stateSize] }

// field is where the pressure lies after some steps.
func (w *wave) field(steps int) int { return w.state + steps%2*w.stored }

// advance runs some epochs. The wave must be in its state before the first.
func (w *wave) advance(ctx context.Context, epochs span, visit visitor) (err error) {
	w.visit = visit
	kernel.WithoutSubnormals(func() {
		crew := w.newCrew(ctx)
		defer crew.dismiss()
		for w.epoch = epochs.low; w.epoch < epochs.high; w.epoch++ {
			w.beginEpoch()
			crew.runEpoch()
			if err = ctx.Err(); err != nil {
				return
			}
			if w.recording {
				w.collect()
			}
		}
	})
	return err
}

func (w *wave) beginEpoch() {
	first := w.epoch == len(w.regions)
	if first {
		w.regions = append(w.regions, w.nextRegion())
	}
	w.recording = first && w.sampled != nil
	for band, region := range w.regions[w.epoch] {
		if w.programs[band].region != region {
			w.compile(&w.programs[band], band, region)
		}
	}
	if w.visit.before != nil {
		w.visit.before(w.epoch)
	}

	clear(w.injectedLines)
	for i := range w.solver.epoch {
		step := w.epoch*w.solver.epoch + i
		if w.leader != nil {
			step = w.steps - 1 - step
		}
		w.solver.kernels.Spread(w.injectedLines[i*w.injected.length:], w.series[step*w.injected.channels:], w.injected.spreading)
	}
}

func (w *wave) nextRegion() []patch {
	region := w.regionSpace[w.epoch*len(w.bands):][:len(w.bands)]
	w.activate(region, w.lit)
	if w.leader != nil {
		for band, limit := range w.leader.regions[w.epochs-1-w.epoch] {
			region[band] = region[band].intersect(limit)
		}
	}
	return region
}

// collect turns an epoch's sampled lines into rows of the record.
func (w *wave) collect() {
	p, kernels := w.sampled, w.solver.kernels
	for i := range w.solver.epoch {
		lines := w.sampledLines[i*p.copies*p.length:]
		if p.copies > 1 {
			kernels.Combine(w.summedLines, lines, ones[:p.copies], p.length)
			lines = w.summedLines
		}
		kernels.Collect(w.memory[w.record+(w.epoch*w.solver.epoch+i)*p.channels:], lines, p.collecting)
	}
	clear(w.sampledLines)
}

var ones = slices.Repeat([]float32{1}, kernel.Window)

var minusOne = []float32{-1}

// stepBand takes one band through step i of the epoch. The bands beside it
// must have taken step i − 1, and not yet step i + 1.
func (w *wave) stepBand(frame *kernel.Frame, i, band int) {
	step, kernels, program := w.epoch*w.solver.epoch+i, w.solver.kernels, &w.programs[band]
	frame.Current, frame.Previous = w.field(step), w.field(step+1)
	next := w.memory[frame.Previous:]
	if ops := program.ops; len(ops) > 0 {
		for k := range ops {
			ops[k].Run(frame, &ops[k])
		}
		if segments := w.injected.injecting[band]; len(segments) > 0 {
			kernels.Inject(next, w.memory[w.coefficient:], w.injectedLines[i*w.injected.length:], segments)
		}
		if w.recording && len(w.sampled.sampling[band]) > 0 {
			kernels.Sample(w.sampledLines[i*w.sampled.copies*w.sampled.length:], next, w.sampled.sampling[band])
		}
		if band == 0 && w.layer[grid.Z][0] == 0 {
			w.mirror(next, program.region)
		}
		if w.keepsCorners {
			w.stretchCorners(next, band, program.region)
		}
		if i == w.solver.epoch-1 && w.epoch == len(w.regions)-1 && w.lit[band] != program.region {
			w.lit[band] = w.relight(next, band, w.lit[band], program.region)
		}
	}
	if w.visit.band != nil && i == w.visit.step {
		w.visit.band(w.epoch, band, next, w.memory[frame.Current:])
	}
}

// mirror makes the field odd about the free surface, which is row −1.
func (w *wave) mirror(field []float32, region patch) {
	for y := region.y.low; y < region.y.high; y++ {
		for k := 1; k < w.solver.radius; k++ {
			above, below := field[w.cell(region.x.low, y, -1-k):], field[w.cell(region.x.low, y, k-1):]
			w.solver.kernels.Combine(above[:region.x.length()], below, minusOne, 0)
		}
	}
}
