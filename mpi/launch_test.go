package mpi

import (
	"strings"
	"testing"

	"skipless/internal/fault"
)

func TestTheEnvironmentTellsTheLaunch(t *testing.T) {
	const (
		batch = "SLURM_JOB_ID=7 SLURM_NTASKS=4 SLURM_PROCID=0 "
		step  = batch + "SLURM_STEP_ID=0 SLURM_STEP_NUM_TASKS=4 "
	)
	for _, c := range []struct {
		name, environment string
		size              int // -1: refused
		first             family
	}{
		{"no launcher", "", 1, ""},
		{"a batch script", batch, 1, ""},
		{"salloc's shell", batch + "SLURM_STEP_ID=4294967290", 1, ""},
		{"srun --pty", step + "SLURM_PTY_PORT=1", 1, ""},
		{"a step of one task", step + "SLURM_STEP_NUM_TASKS=1", 1, ""},
		{"one task with PMIx", step + "SLURM_STEP_NUM_TASKS=1 PMIX_RANK=0", 1, openMPI},
		{"srun --mpi=none", step, -1, ""},
		{"an old srun", "SLURM_NTASKS=2 SLURM_PROCID=1", -1, ""},
		{"separate runs on purpose", step + "SKIPLESS_MPI_LIB=none", 1, ""},
		{"a vendor's library", step + "SKIPLESS_MPI_LIB=libmpi.so", 4, openMPI},
		{"srun --mpi=pmix", step + "PMIX_RANK=0", 4, openMPI},
		{"srun --mpi=pmi2", step + "PMI_RANK=0 PMI_SIZE=4", 4, mpich},
		{"mpirun in a job", step + "PMIX_RANK=0 OMPI_COMM_WORLD_SIZE=8", 8, openMPI},
		{"Hydra in a job", step + "MPI_LOCALNRANKS=2 PMI_RANK=0 PMI_SIZE=8", 8, mpich},
		{"PMIx of unknown size", "PMIX_RANK=0", 0, openMPI},
	} {
		variables := map[string]string{}
		for setting := range strings.FieldsSeq(c.environment) {
			name, value, _ := strings.Cut(setting, "=")
			variables[name] = value
		}
		l, err := detectLaunch(func(name string) string { return variables[name] })
		if c.size < 0 {
			if !fault.IsInput(err) || !strings.Contains(err.Error(), "--mpi=pmix") {
				t.Errorf("%s: got %v, want a refusal with the cure", c.name, err)
			}
		} else if err != nil || l.size != c.size || append(l.families, "")[0] != c.first {
			t.Errorf("%s: got %+v, %v", c.name, l, err)
		}
	}
}
