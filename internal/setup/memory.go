package setup

import (
	"skipless/internal/fault"
	"skipless/internal/jobfile"
	"skipless/internal/machine"
)

// This file refuses a grid that is plainly too large, before any model is allocated.
// The exact budget, in package cost, needs the stages and so the models.

// How many arrays of the grid's size a rank holds at the least.
const (
	// wholeModels are the start, its mask, and one to work on.
	wholeModels = 3
	// sharedVectors are the optimiser's others, of which each rank holds a part.
	sharedVectors = 8
	valueBytes    = 4
)

// allocation is what a job is read for.
type allocation struct {
	// memory is a rank's share, in bytes.
	memory int64
	// ranks is 0 where it is not known, and ulimit where there is none or the job is to run elsewhere.
	ranks  int
	ulimit int64
}

// CheckModelFits refuses a job whose models alone outgrow each of so many ranks.
func CheckModelFits(file jobfile.File, purpose Purpose, memory int64, ranks int) error {
	_, err := allocation{memory: memory, ranks: ranks}.budget(file, purpose)
	return err
}

// withSpare leaves a tenth of the memory to the system.
func withSpare(available int64) int64 { return available * 9 / 10 }

// budget returns the bytes that a rank may use, if the job's models fit in them.
func (a allocation) budget(file jobfile.File, purpose Purpose) (memory int64, err error) {
	memory = withSpare(a.memory)
	if file.Solver.Memory != "" {
		if memory, err = machine.ParseBytes(file.Solver.Memory); err != nil {
			return 0, err
		}
	}
	if a.ulimit > 0 {
		memory = min(memory, withSpare(a.ulimit))
	}
	return memory, checkModelFits(file, purpose, memory, a.ranks)
}

func checkModelFits(file jobfile.File, purpose Purpose, memory int64, ranks int) error {
	model := valueBytes * int64(file.Grid().Cells())
	need := wholeModels * model
	// A job that is only checked here for a larger machine must still be read here.
	if free := machine.Memory(1); need > free && memory > free {
		return fault.Input("%s: shape = %v needs over %s for its models alone, and this process can have only %s; use a coarser grid, or a machine or ulimit with more memory",
			file.Path, file.Model.Shape, machine.FormatBytes(need), machine.FormatBytes(free))
	}
	cure := "use a coarser grid, or more memory"
	if purpose == Inverting && ranks > 0 {
		need, cure = need+sharedVectors*model/int64(ranks), cure+", or more ranks, which share a part of it"
	}
	if need > memory {
		return fault.Input("%s: shape = %v needs over %s for its models alone, and a rank may use %s; %s",
			file.Path, file.Model.Shape, machine.FormatBytes(need), machine.FormatBytes(memory), cure)
	}
	return nil
}
