package machine

import "strings"

// threadSpace is the address space that the threads of a run may yet reserve, for
// their stacks and the C allocator's arenas, and that the heap rounds up by.
const threadSpace = 256 << 20

// UnderUlimits returns the bytes past which an allocation kills this process,
// whatever budget a job states, or 0 if there is no such limit.
func UnderUlimits() int64 { return thisHost().underUlimits() }

// underUlimits returns the bytes that this process may still allocate under
// `ulimit -v` and `ulimit -d`, or 0 if neither is set. Each rank has its own.
// Both count what is reserved, and the Go runtime reserves far more than it uses.
func (h host) underUlimits() int64 {
	room := func(limitName, usedName string) int64 {
		limit := h.softLimit(limitName)
		if limit == 0 {
			return 0
		}
		free := limit - h.kibibytes("proc/self/status", usedName)
		return max(free-threadSpace, free/2, 1)
	}
	return tightest(room("Max address space", "VmSize"), room("Max data size", "VmData"))
}

// softLimit reads a row of /proc/self/limits. It is 0 for one that is unlimited.
func (h host) softLimit(name string) int64 {
	for line := range strings.Lines(h.read("proc/self/limits")) {
		if rest, found := strings.CutPrefix(line, name); found {
			soft, _, _ := strings.Cut(strings.TrimSpace(rest), " ")
			return parseCount(soft)
		}
	}
	return 0
}
