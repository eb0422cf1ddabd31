package machine

import (
	"io/fs"
	"path"
	"slices"
	"strings"
)

// launchers are the programs that start ranks on a node, by their names in
// /proc, which keeps 15 characters.
var launchers = []string{
	"mpirun", "mpiexec", "orterun", "orted", "prterun", "prted", "prte",
	"hydra_pmi_proxy", "pmi_proxy",
}

// daemons start ranks too, but their own CPUs say nothing of the ranks': a site
// may confine them to a reserved core that no rank runs on.
var daemons = []string{"slurmstepd", "palsd"}

// read returns a file's text, or "" if this system does not have it.
func (h host) read(name string) string {
	text, err := fs.ReadFile(h.files, name)
	if err != nil {
		return ""
	}
	return strings.TrimSpace(string(text))
}

// field finds a "key: value" line.
func field(text, key string) string {
	for line := range strings.Lines(text) {
		if value, found := strings.CutPrefix(line, key+":"); found {
			return strings.TrimSpace(value)
		}
	}
	return ""
}

func (h host) kibibytes(name, key string) int64 {
	return 1024 * parseCount(strings.TrimSuffix(field(h.read(name), key), " kB"))
}

// launcherCPUs counts the CPUs that the launcher had to divide among its ranks,
// or returns 0 if none is among this process's ancestors.
func (h host) launcherCPUs() int {
	status := h.read("proc/self/status")
	for status != "" {
		status = h.read(path.Join("proc", field(status, "PPid"), "status"))
		name, _, _ := strings.Cut(field(status, "Name"), ".") // Debian's is mpirun.openmpi.
		if slices.Contains(launchers, name) {
			return countCPUs(field(status, "Cpus_allowed_list"))
		}
		if slices.Contains(daemons, name) {
			return h.onlineCPUs()
		}
	}
	return 0
}

func (h host) onlineCPUs() int { return countCPUs(h.read("sys/devices/system/cpu/online")) }

// countCPUs counts a list such as "0-3,8".
func countCPUs(list string) int {
	count := 0
	for span := range strings.FieldsFuncSeq(list, func(r rune) bool { return r == ',' }) {
		count++
		if first, last, found := strings.Cut(span, "-"); found {
			count += int(parseCount(last) - parseCount(first))
		}
	}
	return count
}

// cgroupLimit returns the tightest limit of a controller on this process's
// control group and the groups above it, in either version of the hierarchy.
func (h host) cgroupLimit(controller string, limit func(dir string) int64) int64 {
	var least int64
	for line := range strings.Lines(h.read("proc/self/cgroup")) {
		fields := strings.SplitN(strings.TrimSpace(line), ":", 3)
		if len(fields) != 3 || fields[1] != "" && !slices.Contains(strings.Split(fields[1], ","), controller) {
			continue
		}
		for group := path.Clean("/" + fields[2]); ; group = path.Dir(group) {
			least = tightest(least, limit(path.Join("sys/fs/cgroup", fields[1], group)))
			if group == "/" {
				break
			}
		}
	}
	return least
}

func (h host) cgroupMemory() int64 {
	return h.cgroupLimit("memory", func(dir string) int64 {
		return tightest(parseCount(h.read(dir+"/memory.max")), parseCount(h.read(dir+"/memory.limit_in_bytes")))
	})
}

// cgroupCPUs returns the CPU quota, rounded up.
func (h host) cgroupCPUs() int64 {
	return h.cgroupLimit("cpu", func(dir string) int64 {
		quota, period, found := strings.Cut(h.read(dir+"/cpu.max"), " ")
		if !found {
			quota, period = h.read(dir+"/cpu.cfs_quota_us"), h.read(dir+"/cpu.cfs_period_us")
		}
		if parseCount(period) == 0 {
			return 0
		}
		return (parseCount(quota) + parseCount(period) - 1) / parseCount(period)
	})
}
