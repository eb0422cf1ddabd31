package machine

import (
	"fmt"
	"runtime"
	"strings"
	"testing"
	"testing/fstest"

	"skipless/internal/fault"
)

// node is a machine of 64 CPUs and 100 GiB free. Settings are NAME=value for
// the environment and path=content for files.
func node(bound int, settings ...string) host {
	files, variables := fstest.MapFS{}, map[string]string{}
	for _, setting := range append([]string{
		"sys/devices/system/cpu/online=0-31,32-63", "proc/meminfo=MemTotal: 9 kB\nMemAvailable:  104857600 kB",
		"proc/self/status=Name:\tskipless\nPPid:\t20", "proc/20/status=Name:\tbash\nPPid:\t10",
	}, settings...) {
		name, value, _ := strings.Cut(setting, "=")
		files[name], variables[name] = &fstest.MapFile{Data: []byte(value + "\n")}, value
	}
	return host{files, func(name string) string { return variables[name] }, bound}
}

func launcher(name, cpus string) string {
	return fmt.Sprintf("proc/10/status=Name:\t%s\nPPid:\t0\nCpus_allowed_list:\t%s", name, cpus)
}

func TestThreadsAndWarningsFollowTheLaunch(t *testing.T) {
	for _, c := range []struct {
		name           string
		host           host
		ranks, threads int
		warning        string
	}{
		{"alone", node(64), 1, 64, ""},
		{"alone under taskset", node(2), 1, 2, ""},
		{"mpirun binds one rank to a core", node(1, launcher("mpirun.openmpi", "0-63")), 1, 1, "leaves 63 of this node's 64 idle"},
		{"mpirun binds two ranks to cores", node(1, launcher("mpirun", "0-63")), 2, 1, "--bind-to none"},
		{"mpirun binds four ranks to sockets", node(32, launcher("orted", "0-63")), 4, 16, ""},
		{"mpirun under taskset", node(4, launcher("hydra_pmi_proxy", "0,2,4-5")), 2, 2, ""},
		{"an unknown launcher binds", node(16), 4, 16, ""},
		{"more ranks than CPUs", node(2, launcher("mpirun", "0-1")), 5, 1, "5 ranks are crowded on 2 CPUs"},
		{"srun binds", node(8, launcher("slurmstepd", "0-63"), "SLURM_CPUS_ON_NODE=16"), 2, 8, ""},
		{"srun does not bind", node(64, launcher("slurmstepd", "0-63"), "SLURM_CPUS_ON_NODE=16"), 2, 8, ""},
		{"slurmstepd is on a reserved core", node(8, launcher("slurmstepd", "63"), "SLURM_CPUS_ON_NODE=16"), 2, 8, ""},
		{"palsd is on a reserved core", node(16, launcher("palsd", "0")), 4, 16, ""},
		{"a quota, version 2", node(64, "proc/self/cgroup=0::/a/b", "sys/fs/cgroup/a/b/cpu.max=max 100000", "sys/fs/cgroup/a/cpu.max=350000 100000"), 2, 2, ""},
		{"a quota, version 1", node(64, "proc/self/cgroup=2:cpu,cpuacct:/docker/x",
			"sys/fs/cgroup/cpu,cpuacct/cpu.cfs_quota_us=300000", "sys/fs/cgroup/cpu,cpuacct/cpu.cfs_period_us=100000"), 1, 3, ""},
	} {
		threads := c.host.threads(c.ranks)
		warning := c.host.crowded(threads, c.ranks)
		if threads != c.threads || !strings.Contains(warning, c.warning) || (warning == "") != (c.warning == "") {
			t.Errorf("%s: %d threads, %q", c.name, threads, warning)
		}
	}
}

func TestTooManyChosenThreadsAreWarnedOf(t *testing.T) {
	if got := node(1, launcher("mpirun", "0-63")).crowded(8, 2); !strings.Contains(got, "8 threads are crowded on the 1 CPU") {
		t.Error(got)
	}
	if got := node(64).crowded(64, 4); !strings.Contains(got, "use --threads 16") {
		t.Error(got)
	}
	if got := node(64).crowded(2, 4); got != "" {
		t.Errorf("fewer threads were chosen on purpose: %s", got)
	}
}

func TestMemoryIsTheTightestLimit(t *testing.T) {
	for gibibytes, h := range map[int64]host{
		100: node(1, "SLURM_MEM_PER_NODE=0", "proc/self/cgroup=0::/", "sys/fs/cgroup/memory.max=max"),
		8:   node(1, "SLURM_MEM_PER_NODE=8192"),
		6:   node(1, "SLURM_MEM_PER_CPU=2048", "SLURM_CPUS_ON_NODE=3"),
		2:   node(1, "SLURM_MEM_PER_NODE=8192", "proc/self/cgroup=0::/job/step", "sys/fs/cgroup/job/memory.max=2147483648"),
		1:   node(1, "proc/self/cgroup=4:memory:/job\n0::/", "sys/fs/cgroup/memory/job/memory.limit_in_bytes=1073741824"),
	} {
		if got := h.memory(); got != gibibytes<<30 {
			t.Errorf("got %s, want %d GiB", FormatBytes(got), gibibytes)
		}
	}
}

func TestPeakMemoryCountsWhatIsTouched(t *testing.T) {
	block := make([]byte, PeakMemory()+32<<20)
	for i := 0; i < len(block); i += 4096 {
		block[i] = 1
	}
	if peak := PeakMemory(); peak < int64(len(block))*9/10 || peak > Memory(1) {
		t.Errorf("peak %d after touching %d bytes, with %d to use", peak, len(block), Memory(1))
	}
	runtime.KeepAlive(block)
}

func TestSizesAreReadAndWritten(t *testing.T) {
	for text, want := range map[string]int64{"8GiB": 8 << 30, " 1.5 gib ": 3 << 29, "500MB": 5e8, "4G": 4 << 30, "100B": 100} {
		if got, err := ParseBytes(text); got != want || err != nil {
			t.Errorf("%q: got %d, %v", text, got, err)
		}
	}
	for _, text := range []string{"", "8", "GiB", "-1GiB", "0MB", "8 gigs", "NaN B", "1e30TB"} {
		if got, err := ParseBytes(text); !fault.IsInput(err) {
			t.Errorf("%q: got %d, %v", text, got, err)
		}
	}
	for size, want := range map[int64]string{0: "0 B", 1536: "1.5 KiB", 200 << 20: "200 MiB", 8 << 30: "8.0 GiB"} {
		if got := FormatBytes(size); got != want {
			t.Errorf("%d: got %q", size, got)
		}
	}
}
