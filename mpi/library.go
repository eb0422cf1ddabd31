package mpi

import (
	"bytes"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"time"
	"unsafe"

	"github.com/ebitengine/purego"

	"skipless/internal/fault"
)

// functions lists all that is called, so that a gap shows at loading.
var functions = []string{
	"MPI_Init_thread", "MPI_Finalize", "MPI_Abort", "MPI_Error_string", "MPI_Comm_set_errhandler",
	"MPI_Comm_rank", "MPI_Comm_size", "MPI_Comm_split_type", "MPI_Comm_free",
	"MPI_Allreduce", "MPI_Iallreduce", "MPI_Bcast", "MPI_Ibcast", "MPI_Ibarrier",
	"MPI_Isend", "MPI_Issend", "MPI_Irecv", "MPI_Iprobe", "MPI_Test",
	"usleep", "sched_yield", // The C library's, which every MPI links.
}

// identity is what a library says of itself before it is started.
type identity struct {
	name, version string
	family        family // "" for one of another maker that has the standard interface
	standard      bool   // it has the standard interface of MPI 5
}

// serves reports whether the library can talk to a family's launchers.
func (id identity) serves(f family) bool { return id.family == f || id.family == "" }

// library is an opened MPI library. One thread uses it.
type library struct {
	identity
	constants
	symbols map[string]uintptr
}

// identify asks a library what it is without exposing its symbols, which would
// shadow those of the library that is chosen in the end.
func identify(name string) (identity, error) {
	id := identity{name: name}
	handle, err := purego.Dlopen(name, purego.RTLD_LAZY|purego.RTLD_LOCAL)
	if err != nil {
		return id, err
	}
	getVersion, err := purego.Dlsym(handle, "MPI_Get_library_version")
	if err != nil {
		return id, fmt.Errorf("not an MPI 3 library: %w", err)
	}
	text, length := make([]byte, longestString), new(int32)
	purego.SyscallN(getVersion, uintptr(unsafe.Pointer(&text[0])), uintptr(unsafe.Pointer(length)))
	description := cString(text)
	id.version, _, _ = strings.Cut(description, "\n")
	id.version, _, _ = strings.Cut(id.version, ",")
	id.version = strings.Join(strings.Fields(id.version), " ")

	standard := standardVersion(handle)
	id.standard = standard == 1
	if !id.standard && (standard > 1 || strings.Contains(filepath.Base(name), "mpi_abi")) {
		// The drafts gave the handles other values, and the first call would crash.
		return id, fmt.Errorf("%q has another version of the standard binary interface than that of MPI 5.0", id.version)
	}
	named := func(maker string) bool { return strings.Contains(description, maker) }
	_, notOpenMPI := purego.Dlsym(handle, "ompi_mpi_comm_world")
	switch {
	case notOpenMPI == nil, id.standard && named("Open MPI"):
		id.family = openMPI
	case slices.ContainsFunc([]string{"MPICH", "MVAPICH", "Intel", "ParaStation"}, named):
		id.family = mpich
	case !id.standard:
		return id, fmt.Errorf("%q is neither Open MPI nor of the MPICH family", id.version)
	}
	return id, nil
}

// standardVersion returns the version of the standard interface that a library
// has. One with its family's own interface says -1, or before MPI 5 cannot be asked.
func standardVersion(handle uintptr) int32 {
	getVersion, err := purego.Dlsym(handle, "MPI_Abi_get_version")
	if err != nil {
		return -1
	}
	major, minor := new(int32), new(int32)
	purego.SyscallN(getVersion, uintptr(unsafe.Pointer(major)), uintptr(unsafe.Pointer(minor)))
	return *major
}

func (id identity) load() (*library, error) {
	// Open MPI's plugins look for the library's symbols in the global scope.
	handle, err := purego.Dlopen(id.name, purego.RTLD_LAZY|purego.RTLD_GLOBAL)
	if err != nil {
		return nil, fault.Input("opening %s: %w", id.name, err)
	}
	var missing []string
	address := func(symbol string) uintptr {
		found, err := purego.Dlsym(handle, symbol)
		if err != nil {
			missing = append(missing, symbol)
		}
		return found
	}
	lib := &library{identity: id, symbols: map[string]uintptr{}}
	switch {
	case id.standard:
		lib.constants = standardConstants
	case id.family == openMPI:
		lib.constants = openMPIConstants(address)
	default:
		lib.constants = mpichConstants
	}
	for _, function := range functions {
		lib.symbols[function] = address(function)
	}
	if missing != nil {
		return nil, fault.Input("%s lacks %s: set %s to an MPI 3 library", id.name, strings.Join(missing, ", "), libraryVariable)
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

// pause gives up the CPU, for about that long or, at 0, only to a thread that is
// ready. Go's own timers round short sleeps up to a millisecond.
func (l *library) pause(length time.Duration) {
	if length < time.Microsecond {
		purego.SyscallN(l.symbols["sched_yield"])
	} else {
		purego.SyscallN(l.symbols["usleep"], uintptr(length.Microseconds()))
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
