package survey

import (
	"sync/atomic"

	"skipless/internal/fault"
	"skipless/internal/machine"
	"skipless/segy"
)

// This file refuses a survey that would outgrow the memory, before it is allocated.

const (
	// scanBytes is what a trace takes at the height of a scan: its header's values
	// twice, its place in a shot, and that again encoded.
	scanBytes = 350
	// layoutBytes is a receiver's position and channel in a shot.
	layoutBytes = 32
	// shotCopies is how many copies of its samples any use of a shot needs.
	shotCopies = 3
)

// traceRoom counts the traces of files that are scanned at once.
type traceRoom struct {
	memory int64
	traces atomic.Int64
}

// take makes room for a file's traces.
func (r *traceRoom) take(path string, traces int) error {
	switch total := r.traces.Add(int64(traces)); {
	case total > segy.MaxTraces:
		return fault.Input("%s brings the survey to %d traces, over the limit of %d; invert part of them", path, total, segy.MaxTraces)
	case total*scanBytes > r.memory:
		return fault.Input("%s brings the survey to %d traces, whose headers take about %s to sort, and %s of memory is free; invert part of them, or use more memory",
			path, total, machine.FormatBytes(total*scanBytes), machine.FormatBytes(r.memory))
	}
	return nil
}

// checkShotsFit refuses a shot whose samples alone are too many for the memory.
func checkShotsFit(s *Survey, memory int64) error {
	for _, shot := range s.Shots {
		if need := shotCopies * 4 * int64(len(shot.Receivers)) * int64(shot.Axis.Samples); need > memory {
			return fault.Input("shot %d has %d traces of %d samples, which take over %s to work on, and %s of memory is free; shorten or resample the traces, or use more memory",
				shot.ID, len(shot.Receivers), shot.Axis.Samples, machine.FormatBytes(need), machine.FormatBytes(memory))
		}
	}
	return nil
}
