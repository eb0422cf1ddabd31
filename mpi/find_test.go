package mpi

import (
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"skipless/internal/testutil/mpitest"
	"skipless/internal/testutil/testenv"
)

func writeFile(t *testing.T, path, text string) {
	t.Helper()
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(path, []byte(text), 0o755); err != nil {
		t.Fatal(err)
	}
}

func TestALibraryThatCannotServeIsRefusedWithTheCure(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		launcher, other mpitest.Launcher // other is the MPI that library belongs to
		library, want   string
	}{
		"MPICH's":    {mpitest.OpenMPI, mpitest.MPICH, "libmpich.so.12", "is MPICH, which does not match the launcher"},
		"Open MPI's": {mpitest.MPICH, mpitest.OpenMPI, "libmpi.so.40", "is Open MPI, which does not match the launcher"},
		"absent":     {mpitest.OpenMPI, mpitest.OpenMPI, "/no/libmpi.so", "give the path of libmpi.so"},
		"not MPI":    {mpitest.MPICH, mpitest.MPICH, "libm.so.6", "not an MPI 3 library"},
	} {
		t.Run(name, func(t *testing.T) {
			c.other.Need(t)
			cmd := c.launcher.Command(t, 2, append(exitingTogether(2), "collectives")...)
			cmd.Env = append(cmd.Env, libraryVariable+"="+c.library)
			if output, code := mpitest.Run(t, cmd); code != 2 || !strings.Contains(output, c.want) {
				t.Errorf("exit %d, want 2 and %q:\n%s", code, c.want, output)
			}
		})
	}
}

// With an MPI that does not understand the launcher, or with none, each process would be rank 0.
func TestAnotherLaunchersRanksNeverRunAlone(t *testing.T) {
	t.Parallel()
	for _, variable := range []string{"PALS_RANKID=0", "ALPS_APP_PE=3", "MV2_COMM_WORLD_SIZE=2"} {
		cmd := mpitest.Isolated(t, os.Args[0], "rank", "collectives")
		cmd.Env = append(cmd.Env, variable, "OMPI_MCA_ess_singleton_isolated=1")
		if output, code := mpitest.Run(t, cmd); code != 2 || !strings.Contains(output, libraryVariable) {
			t.Errorf("%s: exit %d, want a refusal with the cure:\n%s", variable, code, output)
		}
	}
}

// The module is as Spack writes it: it sets PATH, and not LD_LIBRARY_PATH.
func TestAModulesLibraryOfTheStandardInterfaceIsFoundBesideItsLauncher(t *testing.T) {
	t.Parallel()
	mpitest.MPICH.Need(t)
	prefix := t.TempDir()
	library := filepath.Join(prefix, "lib", standardName)
	writeFile(t, filepath.Join(prefix, "bin", "mpiexec"), "")
	writeFile(t, library, "")
	compile := exec.CommandContext(t.Context(), testenv.Program(t, "cc", "gcc"), "-shared", "-fPIC", "-o", library, "testdata/standard_abi.c", "-ldl")
	if output, code := mpitest.Run(t, compile); code != 0 {
		t.Fatal(output)
	}
	cmd := mpitest.MPICH.Command(t, 2, os.Args[0], "rank", "collectives")
	cmd.Env = append(cmd.Env, "PATH="+filepath.Join(prefix, "bin")+":"+os.Getenv("PATH"), "LD_LIBRARY_PATH=", "MPICH_GPU_SUPPORT_ENABLED=1")
	output, code := mpitest.Run(t, cmd)
	if code != 0 || agreed(t, output, "ended", 2) != "<nil>" || agreed(t, output, "file", 2) != library || agreed(t, output, "GPU support", 2) != "0" {
		t.Errorf("exit %d:\n%s", code, output)
	}
}

func TestIntelMPIIsToldOfSlurmsClient(t *testing.T) {
	const intel = "Intel(R) MPI Library 2021.10 for Linux* OS"
	prefix := t.TempDir()
	client := filepath.Join(prefix, "lib64", "libpmi2.so")
	writeFile(t, client, "")
	writeFile(t, filepath.Join(prefix, "bin", "srun"), "")
	t.Setenv("PATH", filepath.Join(prefix, "bin"))
	t.Setenv("LD_LIBRARY_PATH", "")
	for _, c := range []struct {
		name, environment, version, chosen string
		want                               map[string]string
	}{
		{"under srun", srunStep + "PMI_RANK=0 PMI_SIZE=4", intel, "", map[string]string{intelPMI: client, "I_MPI_PMI": "pmi2"}},
		{"the user has chosen", srunStep + "PMI_RANK=0 PMI_SIZE=4", intel, "/site/libpmi.so", nil},
		{"under its own mpiexec", srunStep + "MPI_LOCALNRANKS=4 PMI_RANK=0 PMI_SIZE=4", intel, "", nil},
		{"another MPI", srunStep + "PMI_RANK=0 PMI_SIZE=4", "MPICH Version: 4.0.2", "", nil},
	} {
		t.Setenv(intelPMI, c.chosen)
		l, err := detectLaunch(environmentOf(c.environment))
		if got := intelDefaults(l, c.version); err != nil || !maps.Equal(got, c.want) {
			t.Errorf("%s: got %v, %v", c.name, got, err)
		}
	}
}
