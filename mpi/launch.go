package mpi

import (
	"strconv"

	"skipless/internal/fault"
)

const libraryVariable = "SKIPLESS_MPI_LIB"

// launch is what the environment says about how this process was started.
type launch struct {
	launcher string   // for messages
	size     int      // ranks that were started; 0 when the launcher does not say
	families []family // libraries that can talk to the launcher, likeliest first
	rarely   family   // one that can if built for it, so only the user may choose it
}

// detectLaunch looks at the MPI launchers before Slurm, because inside an
// allocation their ranks inherit Slurm's variables, which then describe the
// launcher's own daemons.
func detectLaunch(getenv func(string) string) (launch, error) {
	number := func(name string) int {
		n, _ := strconv.Atoi(getenv(name)) // Absent or malformed reads as 0, "not said".
		return n
	}
	tasks := slurmTasks(getenv, number)
	switch {
	case getenv(libraryVariable) == "none":
		return launch{size: 1}, nil
	case getenv("OMPI_COMM_WORLD_SIZE") != "":
		return launch{"Open MPI's mpirun", number("OMPI_COMM_WORLD_SIZE"), []family{openMPI}, ""}, nil
	case getenv("MPI_LOCALNRANKS") != "":
		return launch{"MPICH's mpiexec (Hydra)", number("PMI_SIZE"), []family{mpich}, ""}, nil
	case getenv("SLURM_PTY_PORT") != "" && getenv("SLURM_STEP_ID") != "" && number("SLURM_PROCID") == 0 &&
		getenv("PMIX_RANK") == "" && getenv("PMI_RANK") == "":
		// Of the shells that "srun --pty" starts, only this one has a keyboard.
		return launch{size: 1}, nil
	case getenv("PMIX_RANK") != "":
		return launch{"a PMIx launcher (srun --mpi=pmix)", tasks, []family{openMPI, mpich}, ""}, nil
	case getenv("PMI_RANK") != "" || getenv("PMI_SIZE") != "":
		return launch{"a PMI launcher (srun --mpi=pmi2)", number("PMI_SIZE"), []family{mpich}, openMPI}, nil
	case tasks > 1 && getenv(libraryVariable) != "":
		// Some vendors' libraries find their peers unaided; Open checks that they did.
		return launch{"srun", tasks, []family{openMPI, mpich}, ""}, nil
	case tasks > 1:
		return launch{}, fault.Input("srun started %d tasks without MPI wiring, so each would run alone as rank 0: "+
			"use 'srun --mpi=pmix' for Open MPI or 'srun --mpi=pmi2' for the MPICH family ('srun --mpi=list' shows "+
			"what is installed), or set %s=none if the tasks are separate runs", tasks, libraryVariable)
	}
	return launch{size: 1}, nil
}

// slurmTasks counts the tasks of the job step that this process belongs to, or
// returns 0 outside one. A batch script sees SLURM_NTASKS too, but runs once.
func slurmTasks(getenv func(string) string, number func(string) int) int {
	// Slurm numbers its batch, external and interactive steps from here up.
	const firstSpecialStep = 0xfffffff0
	step, err := strconv.ParseUint(getenv("SLURM_STEP_ID"), 10, 32)
	if err == nil && step >= firstSpecialStep {
		return 0
	}
	if tasks := number("SLURM_STEP_NUM_TASKS"); tasks > 0 {
		return tasks
	}
	if err == nil || number("SLURM_PROCID") > 0 {
		return number("SLURM_NTASKS")
	}
	return 0
}
