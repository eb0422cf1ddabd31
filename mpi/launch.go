package mpi

import (
	"cmp"
	"strconv"
	"strings"

	"skipless/internal/fault"
)

const libraryVariable = "SKIPLESS_MPI_LIB"

// launch is what the environment says about how this process was started.
type launch struct {
	launcher string   // for messages
	size     int      // ranks that were started; 0 when the launcher does not say
	atLeast  int      // what it does say of their number then
	families []family // libraries that can talk to the launcher, likeliest first
	rarely   family   // one that can if built for it, so only the user may choose it
	foreign  bool     // it is none of the usual libraries' own, and they run alone under it without complaint
	plugin   string   // srun's, where srun started this process with pmi2 or pmix
}

// foreignRanks are the variables in which other launchers number their
// processes: those of HPE MPT, IBM PE, MVAPICH 1 and IBM JSM.
var foreignRanks = []string{"MPT_LRANK", "MP_CHILD", "MPIRUN_RANK", "JSM_NAMESPACE_RANK"}

// environment reads a variable.
type environment func(name string) string

func (e environment) has(name string) bool { return e(name) != "" }

// number reads a count. One that is absent or malformed is 0, "not said".
func (e environment) number(name string) int {
	n, _ := strconv.Atoi(e(name))
	return max(n, 0)
}

// detectLaunch looks at the MPI launchers before Slurm, because inside an
// allocation their ranks inherit Slurm's variables, which then describe the
// launcher's own daemons.
func detectLaunch(env environment) (launch, error) {
	tasks := slurmTasks(env)
	either := []family{openMPI, mpich}
	underSrun := func(plugin string) string {
		if tasks == 0 {
			return ""
		}
		return plugin
	}
	switch {
	case env(libraryVariable) == "none":
		return launch{size: 1}, nil
	case env.has("OMPI_COMM_WORLD_SIZE"):
		return launch{launcher: "Open MPI's mpirun", size: env.number("OMPI_COMM_WORLD_SIZE"), families: []family{openMPI}}, nil
	case env.has("MPI_LOCALNRANKS"):
		return launch{launcher: "MPICH's mpiexec (Hydra)", size: env.number("PMI_SIZE"), atLeast: env.number("MPI_LOCALNRANKS"), families: []family{mpich}}, nil
	case env.has("MV2_COMM_WORLD_SIZE"):
		return launch{launcher: "MVAPICH's mpirun_rsh", size: env.number("MV2_COMM_WORLD_SIZE"), families: []family{mpich}}, nil
	case env.has("PALS_RANKID"):
		// Cray's own mpiexec gives no size, and Slurm's plugin has given PMI_SIZE only since 23.02.
		return launch{
			launcher: "Cray's launcher (PALS, or srun --mpi=cray_shasta)", families: []family{mpich, openMPI}, foreign: true,
			size: cmp.Or(env.number("PMI_SIZE"), tasks), atLeast: max(env.number("PALS_RANKID")+1, env.number("PALS_LOCAL_SIZE")),
		}, nil
	case env.has("ALPS_APP_PE"):
		return launch{launcher: "Cray's aprun", atLeast: env.number("ALPS_APP_PE") + 1, families: []family{mpich}, rarely: openMPI, foreign: true}, nil
	case env.has("PMIX_RANK"):
		return launch{launcher: "a PMIx launcher (srun --mpi=pmix)", size: tasks, atLeast: env.number("PMIX_RANK") + 1, families: either, plugin: underSrun("pmix")}, nil
	case env.has("PMI_RANK") || env.has("PMI_SIZE") || env.has("PMI_FD") || env.has("PMI_PORT"):
		return launch{
			launcher: "a PMI launcher (srun --mpi=pmi2)", families: []family{mpich}, rarely: openMPI, plugin: underSrun("pmi2"),
			size: env.number("PMI_SIZE"), atLeast: max(env.number("PMI_RANK"), env.number("PMI_ID")) + 1,
		}, nil
	case env.has("SLURM_PTY_PORT") && env.has("SLURM_STEP_ID") && env.number("SLURM_PROCID") == 0:
		// Of the shells that "srun --pty" starts, only this one has a keyboard.
		return launch{size: 1}, nil
	case tasks > 1 && env.has(libraryVariable):
		// Some vendors' libraries find their peers unaided; Open checks that they did.
		return launch{launcher: "srun", size: tasks, families: either}, nil
	case tasks > 1:
		return launch{}, fault.Input("srun started %d tasks without MPI wiring, so each would run alone as rank 0: "+
			"use 'srun --mpi=pmix' for Open MPI or 'srun --mpi=pmi2' for the MPICH family ('srun --mpi=list' shows "+
			"what is installed), or set %s=none if the tasks are separate runs", tasks, libraryVariable)
	}
	for _, name := range foreignRanks {
		if env.has(name) {
			// It may have a library that serves; if not, the user hears of it.
			return launch{launcher: "the launcher that sets " + name, atLeast: env.number(name) + 1, families: either, foreign: true}, nil
		}
	}
	return launch{size: 1}, nil
}

// checkJoined returns an error unless the ranks that a library sees are those that were started.
func (l launch) checkJoined(library identity, seen int) error {
	var started string
	switch {
	case l.size != 0 && seen != l.size:
		started = strconv.Itoa(l.size)
	case seen < l.atLeast:
		started = "at least " + strconv.Itoa(l.atLeast)
	case l.size == 0 && seen == 1 && l.foreign && !strings.Contains(library.version, "CRAY"):
		started = "an unknown number of"
	default:
		return nil
	}
	return fault.Input("%s started %s ranks, but %s (%s) sees %d, so the library does not match the launcher: "+
		"use 'srun --mpi=pmix' for Open MPI, 'srun --mpi=pmi2' for the MPICH family, or the library's own mpiexec; "+
		"Intel MPI under srun also needs %s to name Slurm's libpmi2.so; %s names another library, or none for separate runs",
		l.launcher, started, library.name, library.version, seen, intelPMI, libraryVariable)
}

// slurmTasks counts the tasks of the job step that this process belongs to, or
// returns 0 outside one. A batch script sees SLURM_NTASKS too, but runs once.
func slurmTasks(env environment) int {
	// Slurm numbers its batch, external and interactive steps from here up.
	const firstSpecialStep = 0xfffffff0
	step, err := strconv.ParseUint(env("SLURM_STEP_ID"), 10, 32)
	if err == nil && step >= firstSpecialStep {
		return 0
	}
	if tasks := env.number("SLURM_STEP_NUM_TASKS"); tasks > 0 {
		return tasks
	}
	if err == nil || env.number("SLURM_PROCID") > 0 {
		return env.number("SLURM_NTASKS")
	}
	return 0
}
