package cli

import (
	"strings"
	"testing"
	"time"

	"skipless/jobs"
	"skipless/slurm"
)

func TestABatchIsSizedFromTheJobAndThePartition(t *testing.T) {
	partition := slurm.Partition{Nodes: 50, CPUs: 64, Memory: 256 << 30, MaxTime: 12 * time.Hour}
	for _, c := range []struct {
		name     string
		flags    slurm.Batch
		solves   int
		cpuHours float64
		shape    [3]int // nodes, tasks, CPUs a task
		limit    time.Duration
		warning  string
	}{
		{"a small job takes part of a node", slurm.Batch{}, 24, 0.1, [3]int{1, 2, 12}, 10 * time.Minute, ""},
		{"65 solves need two turns anyway", slurm.Batch{}, 65, 0.1, [3]int{1, 3, 11}, 10 * time.Minute, ""},
		{"a long job spreads out", slurm.Batch{}, 1024, 1024, [3]int{4, 16, 16}, 8*time.Hour + 2*time.Minute, ""},
		{"but not past its solves", slurm.Batch{}, 128, 1e5, [3]int{2, 8, 16}, 12 * time.Hour, "may not be enough"},
		{"nor past the partition", slurm.Batch{}, 6400, 1e5, [3]int{50, 200, 16}, 12 * time.Hour, ""},
		{"given tasks and CPUs", slurm.Batch{Tasks: 10, CPUsPerTask: 24}, 8, 0.1, [3]int{5, 10, 24}, 10 * time.Minute, "2 of the 10 ranks"},
		{"given nodes and CPUs", slurm.Batch{Nodes: 2, CPUsPerTask: 8, Time: time.Hour}, 1024, 1, [3]int{2, 16, 8}, time.Hour, ""},
	} {
		r := batchRequest{Batch: c.flags}
		r.MaxRestarts = 20
		summary, err := r.size(partition, func(on jobs.Resources) (jobs.Summary, error) {
			return jobs.Summary{
				Stages: []jobs.StageSummary{{Solves: c.solves}},
				Memory: int64(on.Threads) << 28, Seconds: 3600 * c.cpuHours / float64(on.Ranks*on.Threads),
			}, nil
		})
		warnings := strings.Join(summary.Warnings, "\n")
		if err != nil || [3]int{r.Nodes, r.Tasks, r.CPUsPerTask} != c.shape || r.Time != c.limit ||
			r.Memory*9/10 < summary.Memory || r.Memory > 2*summary.Memory ||
			!strings.Contains(warnings, c.warning) || (warnings == "") != (c.warning == "") {
			t.Errorf("%s: got %+v, %q, %v", c.name, r.Batch, warnings, err)
		}
	}
}

func TestTheMPIPluginSuitsTheFirstMPINamed(t *testing.T) {
	for clues, want := range map[[2]string]string{
		{"gcc/13", ""}: "pmix",
		{"intel/2024 OpenMPI/4.1", "HYDRA build details"}: "pmix",
		{"", "HYDRA build details"}:                       "pmi2",
		{"impi/2021", "mpirun (Open MPI) 4.1.4"}:          "pmi2",
		{"cray-mpich", ""}:                                "cray_shasta",
	} {
		if got := pluginFor(clues[:]...); got != want {
			t.Errorf("%q: got %s, want %s", clues, got, want)
		}
	}
}
