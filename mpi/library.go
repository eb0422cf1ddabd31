package mpi

import (
	"bytes"
	"fmt"
	"os"
	"slices"
	"strings"
	"syscall"
	"unsafe"

	"github.com/ebitengine/purego"

	"skipless/internal/fault"
)

// functions lists all that is called, so that a gap shows at loading.
var functions = []string{
	"MPI_Init_thread", "MPI_Finalize", "MPI_Abort", "MPI_Error_string", "MPI_Comm_set_errhandler",
	"MPI_Comm_rank", "MPI_Comm_size", "MPI_Comm_split_type", "MPI_Comm_free",
	"MPI_Allreduce", "MPI_Iallreduce", "MPI_Bcast", "MPI_Ibcast", "MPI_Ibarrier",
	"MPI_Isend", "MPI_Irecv", "MPI_Iprobe", "MPI_Test",
	"usleep", "sched_yield", // The C library's, which every MPI links.
}

const ucxMemoryEvents = "UCX_MEM_EVENTS"

// library is an opened MPI library. One thread uses it.
type library struct {
	constants
	name, version string
	symbols       map[string]uintptr
}

// findLibrary opens the library that the user named, or else the first on the
// loader's path that can talk to the launcher.
func findLibrary(l launch) (*library, error) {
	// To watch memory, UCX rewrites the code of mmap, and a thread of Go's that
	// calls it meanwhile dies of an illegal instruction.
	if _, set := os.LookupEnv(ucxMemoryEvents); !set {
		if err := os.Setenv(ucxMemoryEvents, "no"); err != nil {
			return nil, err
		}
	}
	if name := os.Getenv(libraryVariable); name != "" {
		found, version, err := identify(name)
		if err != nil {
			return nil, fault.Input("%s=%s: %w; give the path of libmpi.so, or unset it", libraryVariable, name, err)
		}
		if !slices.Contains(l.families, found) && found != l.rarely {
			return nil, fault.Input("%s=%s is %s, which does not match the launcher, %s: "+
				"start the ranks with that library's own mpiexec, or unset %[1]s", libraryVariable, name, found, l.launcher)
		}
		return load(name, found, version)
	}
	var tried []string
	for _, wanted := range l.families {
		for _, name := range libraryNames[wanted] {
			found, version, err := identify(name)
			if err == nil && found == wanted {
				return load(name, found, version)
			}
			if !strings.HasSuffix(name, ".dylib") && !slices.Contains(tried, name) {
				tried = append(tried, name)
			}
		}
	}
	return nil, fault.Input("started by %s, but no %s library is on the loader's path (tried %s): "+
		"load the MPI module, add its lib folder to LD_LIBRARY_PATH, or set %s to the library's path; "+
		"under srun, Open MPI needs --mpi=pmix and the MPICH family --mpi=pmi2",
		l.launcher, l.families[0], strings.Join(tried, ", "), libraryVariable)
}

// identify finds a library's family without exposing its symbols, which would
// shadow those of the library that is chosen in the end.
func identify(name string) (found family, version string, err error) {
	handle, err := purego.Dlopen(name, purego.RTLD_LAZY|purego.RTLD_LOCAL)
	if err != nil {
		return "", "", err
	}
	getVersion, err := purego.Dlsym(handle, "MPI_Get_library_version")
	if err != nil {
		return "", "", fmt.Errorf("not an MPI 3 library: %w", err)
	}
	text, length := make([]byte, longestString), new(int32)
	purego.SyscallN(getVersion, uintptr(unsafe.Pointer(&text[0])), uintptr(unsafe.Pointer(length)))
	version, _, _ = strings.Cut(cString(text), "\n")
	version, _, _ = strings.Cut(version, ",")
	version = strings.Join(strings.Fields(version), " ")
	if _, err := purego.Dlsym(handle, "ompi_mpi_comm_world"); err == nil {
		return openMPI, version, nil
	}
	for _, vendor := range []string{"MPICH", "MVAPICH", "Intel", "ParaStation"} {
		if bytes.Contains(text, []byte(vendor)) {
			return mpich, version, nil
		}
	}
	return "", "", fmt.Errorf("%q is neither Open MPI nor of the MPICH family", version)
}

func load(name string, f family, version string) (*library, error) {
	// Open MPI's plugins look for the library's symbols in the global scope.
	handle, err := purego.Dlopen(name, purego.RTLD_LAZY|purego.RTLD_GLOBAL)
	if err != nil {
		return nil, fault.Input("opening %s: %w", name, err)
	}
	var missing []string
	address := func(symbol string) uintptr {
		found, err := purego.Dlsym(handle, symbol)
		if err != nil {
			missing = append(missing, symbol)
		}
		return found
	}
	lib := &library{constants: mpichConstants, name: name, version: version, symbols: map[string]uintptr{}}
	if f == openMPI {
		lib.constants = openMPIConstants(address)
	}
	for _, function := range functions {
		lib.symbols[function] = address(function)
	}
	if missing != nil {
		return nil, fault.Input("%s lacks %s: set %s to an MPI 3 library", name, strings.Join(missing, ", "), libraryVariable)
	}
	return lib, nil
}

// call runs an MPI function. The directive moves whatever the arguments point
// to onto the heap, where it stays put while MPI holds its address.
//
//go:uintptrescapes
func (l *library) call(function string, arguments ...uintptr) error {
	result, _, _ := purego.SyscallN(l.symbols[function], arguments...)
	if int32(result) == 0 {
		return nil
	}
	text, length := make([]byte, longestString), new(int32)
	purego.SyscallN(l.symbols["MPI_Error_string"], result, uintptr(unsafe.Pointer(&text[0])), uintptr(unsafe.Pointer(length)))
	return fmt.Errorf("%s: %s", function, cString(text))
}

// pause gives up the CPU, for about that many microseconds or, at 0, only to a
// thread that is ready. Go's own timers round short sleeps up to a millisecond.
func (l *library) pause(microseconds int64) {
	if microseconds == 0 {
		purego.SyscallN(l.symbols["sched_yield"])
	} else {
		purego.SyscallN(l.symbols["usleep"], uintptr(microseconds))
	}
}

func cString(text []byte) string {
	text, _, _ = bytes.Cut(text, []byte{0})
	return string(text)
}

// saveSignalHandlers returns a function that puts Go's handlers back. UCX, PSM
// and MPICH install their own, after which a nil dereference is a crash instead
// of a panic, and SIGUSR1 or SIGTERM never reaches the program.
func saveSignalHandlers() (restore func()) {
	sigaction, err := purego.Dlsym(purego.RTLD_DEFAULT, "sigaction")
	if err != nil {
		return func() {}
	}
	signals := []syscall.Signal{
		syscall.SIGHUP, syscall.SIGINT, syscall.SIGILL, syscall.SIGABRT, syscall.SIGBUS,
		syscall.SIGFPE, syscall.SIGUSR1, syscall.SIGSEGV, syscall.SIGTERM,
	}
	saved := make([][32]uint64, len(signals)) // Larger than any system's struct sigaction.
	for i, signal := range signals {
		purego.SyscallN(sigaction, uintptr(signal), 0, uintptr(unsafe.Pointer(&saved[i])))
	}
	return func() {
		for i, signal := range signals {
			purego.SyscallN(sigaction, uintptr(signal), uintptr(unsafe.Pointer(&saved[i])), 0)
		}
	}
}
