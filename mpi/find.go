package mpi

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"skipless/internal/fault"
)

// findLibrary opens the library that the user named, or else the first that
// can talk to the launcher.
func findLibrary(l launch) (*library, error) {
	if name := os.Getenv(libraryVariable); name != "" {
		found, err := identify(name)
		if err != nil {
			return nil, fault.Input("%s=%s: %w; give the path of libmpi.so, or unset it", libraryVariable, name, err)
		}
		if !slices.ContainsFunc(l.families, found.serves) && !found.serves(l.rarely) {
			return nil, fault.Input("%s=%s is %s, which does not match the launcher, %s: "+
				"start the ranks with that library's own mpiexec, or unset %[1]s", libraryVariable, name, found.family, l.launcher)
		}
		return found.load()
	}
	folders := libraryFolders()
	var broken string
	for _, wanted := range l.families {
		for _, name := range append(filesIn(folders, libraryNames[wanted]), libraryNames[wanted]...) {
			found, err := identify(name)
			if err == nil && found.serves(wanted) {
				return found.load()
			}
			if err != nil && filepath.IsAbs(name) && broken == "" {
				broken = fmt.Sprintf("; %s is there but cannot be used: %v", name, err)
			}
		}
	}
	return nil, fault.Input("started by %s, but no %s library is on the loader's path or beside the launcher (looked for %s and others%s): "+
		"load the MPI module, add its lib folder to LD_LIBRARY_PATH, or set %s to the library's path, or to none if the processes are separate runs; "+
		"under srun, Open MPI needs --mpi=pmix and the MPICH family --mpi=pmi2",
		l.launcher, l.families[0], libraryNames[l.families[0]][0], broken, libraryVariable)
}

// libraryFolders lists the folders of the MPI that the user has chosen. They come
// before the loader's own, which may hold the system's MPI: a module need not set
// LD_LIBRARY_PATH, and those of Spack and Cray do not.
func libraryFolders() []string {
	folders := filepath.SplitList(os.Getenv("LD_LIBRARY_PATH"))
	parent, _ := os.Readlink(fmt.Sprintf("/proc/%d/exe", os.Getppid())) // Often the launcher; "" without /proc.
	for _, program := range []string{parent, "mpiexec", "mpirun", "mpicc"} {
		folders = append(folders, foldersBeside(program)...)
	}
	for _, name := range []string{"I_MPI_ROOT", "CRAY_MPICH_DIR", "MPICH_DIR", "MPI_HOME", "MPI_ROOT"} {
		if prefix := os.Getenv(name); prefix != "" {
			folders = append(folders, foldersUnder(prefix)...)
		}
	}
	return append(folders, filepath.SplitList(os.Getenv("CRAY_LD_LIBRARY_PATH"))...)
}

// foldersBeside returns the library folders of the installation that a program belongs to.
func foldersBeside(program string) []string {
	path, err := exec.LookPath(program)
	if err == nil {
		path, err = filepath.EvalSymlinks(path)
	}
	if err != nil {
		return nil
	}
	return foldersUnder(filepath.Dir(filepath.Dir(path)))
}

func foldersUnder(prefix string) []string {
	// Intel's library was in lib/release until 2021.11.
	return []string{filepath.Join(prefix, "lib"), filepath.Join(prefix, "lib64"), filepath.Join(prefix, "lib", "release")}
}

// filesIn returns the paths at which those names exist, folder by folder.
func filesIn(folders, names []string) (paths []string) {
	for i, folder := range folders {
		if !filepath.IsAbs(folder) || slices.Contains(folders[:i], folder) {
			continue
		}
		for _, name := range names {
			if _, err := os.Stat(filepath.Join(folder, name)); err == nil {
				paths = append(paths, filepath.Join(folder, name))
			}
		}
	}
	return paths
}

// setBeforeLoading sets the variables that a library reads as it is opened.
func setBeforeLoading() error {
	// To watch memory, UCX rewrites the code of mmap, and a thread of Go's that
	// calls it meanwhile dies of an illegal instruction.
	defaults := map[string]string{"UCX_MEM_EVENTS": "no"}
	if os.Getenv("ALPS_APP_PE") != "" {
		// Cray's PMI would fork as it is opened, and a Go program does not survive that.
		defaults["PMI_NO_FORK"] = "1"
	}
	if err := setDefaults(defaults); err != nil {
		return err
	}
	// Sites set this for everyone, and Cray's MPI then aborts in a program that was
	// not linked with its GPU library. No buffer of ours is on a GPU.
	const gpuSupport = "MPICH_GPU_SUPPORT_ENABLED"
	if os.Getenv(gpuSupport) == "" {
		return nil
	}
	return os.Setenv(gpuSupport, "0")
}

const intelPMI = "I_MPI_PMI_LIBRARY"

// intelDefaults returns the variables that let Intel MPI talk to srun. It is
// linked with no client for Slurm's plugins, and opens the one that it is told of.
func intelDefaults(l launch, version string) map[string]string {
	if l.plugin == "" || !strings.Contains(version, "Intel") || os.Getenv(intelPMI) != "" {
		return nil
	}
	clients := map[string][]string{"pmi2": {"libpmi2.so", "libpmi2.so.0"}, "pmix": {"libpmix.so", "libpmix.so.2"}}
	folders := slices.Concat(filepath.SplitList(os.Getenv("LD_LIBRARY_PATH")), foldersBeside("srun"),
		[]string{"/usr/lib64", "/usr/lib64/slurm", "/usr/lib64/slurmpmi", "/usr/lib/x86_64-linux-gnu"})
	found := filesIn(folders, clients[l.plugin])
	if len(found) == 0 {
		return nil // It may manage without; if not, the ranks do not find each other, and say so.
	}
	return map[string]string{intelPMI: found[0], "I_MPI_PMI": l.plugin}
}

// setDefaults sets those of the variables that the user has not.
func setDefaults(variables map[string]string) error {
	for name, value := range variables {
		if _, set := os.LookupEnv(name); set {
			continue
		}
		if err := os.Setenv(name, value); err != nil {
			return err
		}
	}
	return nil
}
