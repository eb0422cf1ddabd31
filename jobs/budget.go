package jobs

import (
	"fmt"

	"skipless/internal/fault"
	"skipless/internal/inversion/optimize"
	"skipless/internal/jobfile"
	"skipless/internal/machine"
	"skipless/solver"
)

const (
	// programBytes is the program and the runtime before any array, and the
	// garbage that even an empty heap may gather.
	programBytes = 38 << 20
	mpiBytes     = 10 << 20
	// traceBytes is a trace's part of the survey: its position, channel, line and place in a file.
	traceBytes = 52
	// travelTimeBytes is a node's part of one shot's travel times and their gradient.
	travelTimeBytes = 32
	// objectiveGathers is a generous size for a misfit's inner state, in gathers.
	objectiveGathers = 3
)

// budget is how a rank spends its threads and its memory.
type budget struct {
	workers, threadsPerWorker int
	perWorker                 int64 // bytes for each solver
	cache                     int64 // bytes for prepared gathers and objectives
	peak                      int64 // the memory that the rank is expected to reach
	recomputes                bool  // snapshots do not fit, so wavefields are computed again
}

// demand is what a rank would like to hold, in bytes.
type demand struct {
	tasks         int
	shared        int64 // models and sums
	history       int64 // this rank's share of the optimiser's
	beside        int64 // a worker's arrays outside the solver
	least, wanted int64 // a solver's
	unlikely      int64 // the part of wanted that the peak leaves out
	cache         int64
}

// withGarbage allows for the dead arrays that the collector lets pile up.
func withGarbage(live int64) int64 { return live * 5 / 4 }

// checkModelFits refuses a grid whose models alone outgrow the budget, before
// any is allocated.
func (p *plan) checkModelFits() error {
	if need := 3 * 4 * int64(p.file.Grid().Cells()); need > p.memory {
		return fault.Input("%s: shape = %v needs over %s for its models alone, and a rank may use %s; use a coarser grid, or more memory",
			p.file.Path, p.file.Model.Shape, machine.FormatBytes(need), machine.FormatBytes(p.memory))
	}
	return nil
}

// largestShot returns the size in bytes of the largest raw gather, and of the
// largest with the given number of samples a trace.
func (p *plan) largestShot(samples int) (raw, resampled int64) {
	for _, shot := range p.survey.Shots {
		traces := int64(len(shot.Receivers))
		raw, resampled = max(raw, 4*traces*int64(shot.Axis.Samples)), max(resampled, 4*traces*int64(samples))
	}
	return raw, resampled
}

// budget divides a rank's threads and memory for a stage.
func (p *plan) budget(st *stage, ranks, threads int) (budget, error) {
	cells, meshCells := int64(p.earth.grid.Cells()), int64(st.mesh.grid.Cells())
	raw, prepared := p.largestShot(st.axis.Samples)
	tasks := (len(p.draw(st, 0)) + ranks - 1) / ranks
	// Models on the job's grid: the start and the mask. Bytes a cell of the mesh: a sum
	// of 16, its values and the medium. A short sum is also copied into a message.
	models, perCell, perWorkerCell := int64(2), int64(28), int64(4)
	if p.earth.truth != nil {
		models++
	}
	if st.mesh.coarse { // the model on its way there, and the gradient on its way back
		models, perCell = models+2, perCell+4
	}
	d := demand{tasks: tasks}
	if p.purpose == inverting {
		// The model, its gradient and its weights, and the line search. The illumination
		// comes before any search, and with its sum takes about as much.
		models, perWorkerCell = models+3+6, 8
		if st.changing() { // the anchor
			models++
		}
		if st.Optimizer == jobfile.LBFGS {
			d.history = 2 * 4 * int64(min(st.History, *st.Iterations)) * int64(optimize.LargestShare(ranks, int(cells)))
		}
	}
	if st.forwardOnly {
		perCell, perWorkerCell = 8, 0
	}
	d.shared = 4*models*cells + perCell*meshCells + min(32*meshCells, 8<<20) + traceBytes*int64(p.survey.Traces())
	d.beside = perWorkerCell*meshCells + 2*raw + 6*prepared
	if st.timesOnly() {
		d.beside += travelTimeBytes * meshCells
	} else if st.FirstBreaks > 0 { // on the job's grid, with a sum of its own
		d.shared, d.beside = d.shared+24*cells, d.beside+travelTimeBytes*cells
	}
	shots := int64(tasks)
	if st.Batch > 0 || st.Encode > 0 {
		shots = int64(len(p.active))
	}
	d.cache = shots * prepared
	if st.misfit.Traits().Refreshed {
		d.cache += objectiveGathers * int64(tasks) * prepared
	}
	costs := st.costs
	if st.Encode > 0 {
		costs = []solver.Cost{p.sumCost(st, p.active)}
	}
	var likely int64
	for _, cost := range costs {
		if st.timesOnly() || st.forwardOnly {
			cost.Least, cost.Stored = cost.Forward, cost.Forward
		}
		d.least, d.wanted = max(d.least, cost.Least), max(d.wanted, cost.Stored)
		likely = max(likely, cost.Likely)
	}
	if p.purpose == differentiating { // An inversion may take the model to its upper bound.
		d.unlikely = max(d.wanted-likely, 0)
	}
	return p.divide(d, ranks, threads, fmt.Sprintf("stage %d", st.number))
}

// divide gives each worker what it must have, then up to a quarter of the rest
// to the gathers, then the workers what they can use. Where there are more
// threads than tasks, or than memory allows, threads share a shot.
func (p *plan) divide(d demand, ranks, threads int, what string) (budget, error) {
	fixed, beside := programBytes+withGarbage(d.shared+d.history), withGarbage(d.beside)
	if ranks > 1 {
		fixed += mpiBytes
	}
	free := p.memory - fixed
	workers := min(int64(min(threads, max(d.tasks, 1))), free/(d.least+beside))
	if workers < 1 {
		return budget{}, p.tooLarge(what, d.least+beside, fixed, withGarbage(d.history))
	}
	free -= workers * beside
	gathers := min(withGarbage(d.cache), max((free-workers*d.least)/4, free-workers*d.wanted))
	// The demands are estimates, so both sides get half of what is to spare.
	spare := max(free-gathers-workers*d.wanted, 0) / 2
	perWorker := (free - gathers - spare) / workers
	return budget{
		workers: int(workers), threadsPerWorker: threads / int(workers), perWorker: perWorker, cache: (gathers + spare) * 4 / 5,
		recomputes: perWorker < d.wanted, peak: fixed + workers*(beside+min(perWorker, d.wanted-d.unlikely)) + gathers,
	}, nil
}

// tooLarge says what a rank would need, part by part, and what shrinks each part.
func (p *plan) tooLarge(what string, shot, fixed, history int64) error {
	parts := fmt.Sprintf("One shot takes %s with the most recomputation: a lower band or a smaller aperture in [solver] shrinks that. "+
		"Models, sums and the program take %s: a wider spacing shrinks that", machine.FormatBytes(shot), machine.FormatBytes(fixed-history))
	if history > 0 {
		parts += fmt.Sprintf(". The optimiser's history takes %s: lower history, or run more ranks, which share it", machine.FormatBytes(history))
	}
	return fault.Input("%s: %s needs at least %s a rank, and the budget is %s; raise memory in [solver] or the allocation, or run fewer ranks on a node with more threads each. %s",
		p.file.Path, what, machine.FormatBytes(fixed+shot), machine.FormatBytes(p.memory), parts)
}
