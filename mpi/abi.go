package mpi

// family is a set of MPI libraries that share a binary interface.
type family string

const (
	openMPI family = "Open MPI"
	mpich   family = "MPICH"
)

// libraryNames lists what each family's library is called. The unversioned
// names come last: they belong to whichever family the system made its default.
var libraryNames = map[family][]string{
	openMPI: {"libmpi.so.40", "libmpi.40.dylib", "libmpi.so.20", "libmpi.so", "libmpi.dylib"},
	mpich: {
		"libmpi.so.12", "libmpich.so.12", "libmpi_cray.so.12", "libmpi_gnu.so.12",
		"libmpi.12.dylib", "libmpich.so", "libmpi.so", "libmpi.dylib",
	},
}

// constants holds the values that mpi.h defines differently in each family.
// Open MPI's handles are addresses and MPICH's are 32-bit integers; both travel
// in a register, and on a little-endian machine both can be returned into a
// zeroed uintptr.
type constants struct {
	world, infoNull, errorsReturn    uintptr
	byteType, int64Type, sum, max    uintptr
	inPlace, statusIgnore, anySource uintptr
	splitShared                      uintptr
}

const (
	threadFunneled = 1    // MPI_THREAD_FUNNELED in both families
	longestString  = 8192 // the larger MPI_MAX_LIBRARY_VERSION_STRING; error strings are shorter
)

var mpichConstants = constants{
	world: 0x44000000, infoNull: 0x1c000000, errorsReturn: 0x54000001,
	byteType: 0x4c00010d, int64Type: 0x4c00083a, sum: 0x58000003, max: 0x58000001,
	inPlace: ^uintptr(0), statusIgnore: 1, anySource: ^uintptr(1), // -1, 1, -2
	splitShared: 1,
}

func openMPIConstants(address func(symbol string) uintptr) constants {
	return constants{
		world:        address("ompi_mpi_comm_world"),
		infoNull:     address("ompi_mpi_info_null"),
		errorsReturn: address("ompi_mpi_errors_return"),
		byteType:     address("ompi_mpi_byte"),
		int64Type:    address("ompi_mpi_int64_t"),
		sum:          address("ompi_mpi_op_sum"),
		max:          address("ompi_mpi_op_max"),
		inPlace:      1, statusIgnore: 0, anySource: ^uintptr(0), // 1, 0, -1
		splitShared: 0,
	}
}
