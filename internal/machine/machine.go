// Package machine works out a rank's share of the CPUs and memory, from its
// binding, its control group and its Slurm allocation.
package machine

import (
	"fmt"
	"io/fs"
	"os"
	"runtime"
	"strconv"
	"syscall"

	"skipless/internal/textfile/words"
)

// host is where the facts come from; tests supply their own.
type host struct {
	files  fs.FS // the root file system
	getenv func(string) string
	bound  int // CPUs that this process may run on
}

func thisHost() host { return host{os.DirFS("/"), os.Getenv, runtime.NumCPU()} }

// CPUs returns the number of CPUs that this process may run on.
func CPUs() int { return runtime.NumCPU() }

// Threads returns how many threads a rank should run when localRanks share its node.
func Threads(localRanks int) int { return thisHost().threads(localRanks) }

// Outnumbered reports whether localRanks are more than the CPUs that they have between them.
func Outnumbered(localRanks int) bool { return localRanks > thisHost().sharedCPUs(localRanks) }

// Crowded returns a warning with its cure when that many threads a rank would
// share cores, or when the launcher's binding leaves cores idle; otherwise "".
func Crowded(threads, localRanks int) string { return thisHost().crowded(threads, localRanks) }

// Memory returns a rank's share, in bytes, of the tightest limit on its node:
// Slurm's, the control group's, or the memory that is free; or less, if its own
// ulimit is tighter. It leaves no margin.
func Memory(localRanks int) int64 {
	h := thisHost()
	return tightest(h.memory()/int64(max(localRanks, 1)), h.underUlimits())
}

// PeakMemory returns the most bytes that this process has had resident.
func PeakMemory() int64 {
	// Linux carries getrusage's figure over from the parent; this one starts afresh.
	if peak := thisHost().kibibytes("proc/self/status", "VmHWM"); peak > 0 {
		return peak
	}
	var usage syscall.Rusage
	if syscall.Getrusage(syscall.RUSAGE_SELF, &usage) != nil {
		return 0
	}
	return usage.Maxrss // In bytes on macOS, the system that has no /proc.
}

func (h host) threads(localRanks int) int {
	return max(1, min(h.bound, h.sharedCPUs(localRanks)/max(localRanks, 1)))
}

// sharedCPUs counts the CPUs that this node's ranks have between them.
func (h host) sharedCPUs(localRanks int) int {
	cpus := h.launcherCPUs()
	if cpus == 0 && localRanks > 1 {
		cpus = h.onlineCPUs()
	}
	return int(tightest(int64(max(cpus, h.bound)), h.number("SLURM_CPUS_ON_NODE"), h.cgroupCPUs()))
}

func (h host) crowded(threads, localRanks int) string {
	localRanks = max(localRanks, 1)
	shared := h.sharedCPUs(localRanks)
	unbind := fmt.Sprintf("use 'mpirun --bind-to none' or 'srun --cpus-per-task=%d'", max(1, shared/localRanks))
	switch {
	case localRanks > shared:
		return fmt.Sprintf("%d ranks are crowded on %s of this node: start fewer ranks, or ask for more CPUs",
			localRanks, words.Count(shared, "CPU"))
	case threads*localRanks > shared:
		return fmt.Sprintf("%d threads are crowded on %s of this node: use --threads %d, or ask for more CPUs",
			threads*localRanks, words.Count(shared, "CPU"), shared/localRanks)
	case threads > h.bound:
		return fmt.Sprintf("%d threads are crowded on the %s that this rank is bound to: %s", threads, words.Count(h.bound, "CPU"), unbind)
	case threads == h.bound && shared/localRanks > h.bound:
		return fmt.Sprintf("each rank is bound to %s, which leaves %d of this node's %d idle: %s",
			words.Count(h.bound, "CPU"), shared-h.bound*localRanks, shared, unbind)
	}
	return ""
}

func (h host) memory() int64 {
	const mebibyte = 1 << 20
	free := h.kibibytes("proc/meminfo", "MemAvailable")
	if free == 0 {
		free = installedMemory()
	}
	return tightest(free, h.cgroupMemory(),
		h.number("SLURM_MEM_PER_NODE")*mebibyte,
		h.number("SLURM_MEM_PER_CPU")*h.number("SLURM_CPUS_ON_NODE")*mebibyte)
}

// number reads an environment variable; one that is absent or malformed is 0.
func (h host) number(name string) int64 { return parseCount(h.getenv(name)) }

func parseCount(text string) int64 {
	n, err := strconv.ParseInt(text, 10, 64)
	if err != nil {
		return 0
	}
	return max(n, 0)
}

// tightest returns the least of the limits, of which 0 means none.
func tightest(limits ...int64) int64 {
	var least int64
	for _, limit := range limits {
		if limit > 0 && (least == 0 || limit < least) {
			least = limit
		}
	}
	return least
}
