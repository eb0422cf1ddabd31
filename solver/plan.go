package solver

import (
	"skipless/internal/grid"
	"skipless/internal/kernel"
)

// plan says where everything of one shot lies in a Worker's memory, which is
// one array of float32. What a forward solve needs comes first.
type plan struct {
	layout
	solver         *Solver
	epochs, steps  int
	waveletSamples int
	scratch        scratchPlan
	// layerState is where the memory of each layer's two filters lies in a
	// wavefield's state, after the two fields.
	layerState [3][2]int
	corners    int // likewise, in 3D
	stateSize  int

	coefficient, profiles, forward int
	sourceSeries, record, samples  int
	firstScratch, forwardEnd       int
	adjoint, image, energy         int
	gradientEnd                    int // snapshots and checkpoints follow

	// beside is the size of what lies outside the array, less the scratch of
	// further threads: a budget must mean the same for any number of them.
	beside int
}

const profileSize = max(kernel.AcrossProfile, kernel.AlongProfile)

// allocator hands out offsets that are aligned to the widest vector.
type allocator struct{ used int }

func (a *allocator) take(size int) int {
	start := a.used
	a.used += roundUp(size, kernel.Unit)
	return start
}

func (s *Solver) newPlan(shot Shot, threads int) *plan {
	p := &plan{layout: s.newLayout(shot), solver: s, epochs: s.epochs(shot), waveletSamples: 1}
	p.steps = p.epochs * s.epoch
	for _, source := range shot.Sources {
		p.waveletSamples = max(p.waveletSamples, len(source.Wavelet))
	}
	p.waveletSamples = min(p.waveletSamples, 1+int(float64(p.steps)*s.step/shot.Interval))
	p.scratch = p.newScratchPlan()

	state := allocator{2 * p.stored}
	for axis := range p.layer {
		for side := range 2 {
			p.layerState[axis][side] = state.take(min(1, p.layer[axis][side]) * 2 * dampedCells * p.cells() / p.size[axis])
		}
	}
	if p.size[grid.Y] > 1 {
		p.corners = state.take(cornersSize)
	}
	p.stateSize = state.used

	sources, receivers := channels(len(shot.Sources)), channels(len(shot.Receivers))
	var a allocator
	p.coefficient, p.profiles, p.forward = a.take(p.stored), a.take(6*profileSize), a.take(p.stateSize)
	p.sourceSeries, p.record = a.take(p.steps*sources), a.take(p.steps*receivers)
	p.samples = a.take(max(p.waveletSamples*sources, shot.Samples*receivers))
	p.firstScratch = a.take(threads * p.scratch.size)
	p.forwardEnd = a.used
	p.adjoint, p.image, p.energy = a.take(p.stateSize), a.take(p.stored), a.take(p.stored)
	p.gradientEnd = a.used

	const valuesPerPoint = 256 // of taps, segments and lines, for a typical spread
	p.beside = receivers*(shot.Samples+valuesPerPoint) - (threads-1)*p.scratch.size
	return p
}

// bytes is a Worker's memory when it uses its array up to end.
func (p *plan) bytes(end int) int64 { return 4 * int64(end+p.beside) }

// scratchPlan divides a thread's scratch among the layers' derivatives.
type scratchPlan struct {
	width, planes int // of the largest block in a layer
	given         [3]int
	size          int
}

func (p *plan) newScratchPlan() scratchPlan {
	s := scratchPlan{width: min(p.size[grid.X], 26*kernel.Unit), planes: 1}
	if p.size[grid.Y] > 1 {
		s.width, s.planes = min(s.width, 16*kernel.Unit), p.layer[grid.Y][0]
	}
	var rows int
	for _, band := range p.bands {
		rows = max(rows, band.length())
	}
	var a allocator
	for axis := range s.given {
		s.given[axis] = a.take(s.width * rows * s.planes)
	}
	s.size = a.used
	return s
}
