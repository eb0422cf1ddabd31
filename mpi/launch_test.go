package mpi

import (
	"strings"
	"testing"

	"skipless/internal/fault"
)

const (
	batch    = "SLURM_JOB_ID=7 SLURM_NTASKS=4 SLURM_PROCID=0 "
	srunStep = batch + "SLURM_STEP_ID=0 SLURM_STEP_NUM_TASKS=4 "
)

func environmentOf(settings string) environment {
	variables := map[string]string{}
	for setting := range strings.FieldsSeq(settings) {
		name, value, _ := strings.Cut(setting, "=")
		variables[name] = value
	}
	return func(name string) string { return variables[name] }
}

func TestRanksThatTheLibraryDoesNotSeeAreRefused(t *testing.T) {
	const cray, plain = "MPI VERSION : CRAY MPICH version 8.1.28", "MPICH Version: 4.0.2"
	for _, c := range []struct {
		environment, version string
		seen                 int
		refused              bool
	}{
		{"PALS_RANKID=0", cray, 1, false},
		{"PALS_RANKID=0", plain, 1, true},
		{"PALS_RANKID=5", cray, 8, false},
		{"PALS_RANKID=0 PALS_LOCAL_SIZE=4", cray, 1, true},
		{srunStep + "PALS_RANKID=0", cray, 1, true},
		{"ALPS_APP_PE=2", cray, 1, true},
		{"MP_CHILD=0", plain, 1, true},
		{"PMIX_RANK=1", plain, 1, true},
	} {
		l, _ := detectLaunch(environmentOf(c.environment))
		if err := l.checkJoined(identity{version: c.version}, c.seen); fault.IsInput(err) != c.refused {
			t.Errorf("%+v: got %v", c, err)
		}
	}
}

func TestTheEnvironmentTellsTheLaunch(t *testing.T) {
	const step = srunStep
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
		{"cray_shasta before Slurm 23.02", step + "PALS_APID=7.0 PALS_RANKID=0 PALS_NODEID=0", 4, mpich},
		{"Cray's mpiexec", "PALS_RANKID=0 PMIX_RANK=0", 0, mpich},
		{"aprun", "ALPS_APP_PE=0", 0, mpich},
		{"mpirun_rsh", "MV2_COMM_WORLD_SIZE=6", 6, mpich},
		{"PMI by a port", "PMI_PORT=node:1 PMI_ID=1", 0, mpich},
	} {
		l, err := detectLaunch(environmentOf(c.environment))
		if c.size < 0 {
			if !fault.IsInput(err) || !strings.Contains(err.Error(), "--mpi=pmix") {
				t.Errorf("%s: got %v, want a refusal with the cure", c.name, err)
			}
		} else if err != nil || l.size != c.size || append(l.families, "")[0] != c.first {
			t.Errorf("%s: got %+v, %v", c.name, l, err)
		}
	}
}
