package mpi

// family is a set of MPI libraries that talk to the same launchers. Unless it is
// built for the standard interface of MPI 5, each has a binary interface of its own.
type family string

const (
	openMPI family = "Open MPI"
	mpich   family = "MPICH"
)

// standardName is a library of either family that has the standard interface.
const standardName = "libmpi_abi.so.1"

// libraryNames lists what each family's library is called. The unversioned
// libmpi comes last: it belongs to whichever family the system made its default.
var libraryNames = map[family][]string{
	openMPI: {"libmpi.so.40", "libmpi.40.dylib", "libmpi.so.20", standardName, "libmpi.so", "libmpi.dylib"},
	mpich: {
		"libmpi.so.12", "libmpich.so.12", "libmpi.12.dylib", "libmpich.so",
		// Cray has a library for each compiler.
		"libmpi_cray.so.12", "libmpi_gnu.so.12", "libmpi_gnu.so", "libmpi_intel.so", "libmpi_aocc.so", "libmpi_amd.so", "libmpi_nvidia.so",
		standardName, "libmpi.so", "libmpi.dylib",
	},
}

// constants holds the values that mpi.h defines differently in each binary
// interface. Handles are addresses or 32-bit integers; both travel in a register,
// and on a little-endian machine both can be returned into a zeroed uintptr.
type constants struct {
	world, infoNull, errorsReturn    uintptr
	byteType, int64Type, sum, max    uintptr
	inPlace, statusIgnore, anySource uintptr
	splitShared, threadFunneled      uintptr
}

const (
	longestString = 8192 // the largest MPI_MAX_LIBRARY_VERSION_STRING; error strings are shorter

	minusOne, minusTwo = ^uintptr(0), ^uintptr(1)
)

var mpichConstants = constants{
	world: 0x44000000, infoNull: 0x1c000000, errorsReturn: 0x54000001,
	byteType: 0x4c00010d, int64Type: 0x4c00083a, sum: 0x58000003, max: 0x58000001,
	inPlace: minusOne, statusIgnore: 1, anySource: minusTwo,
	splitShared: 1, threadFunneled: 1,
}

// standardConstants are those of version 1 of the standard interface.
var standardConstants = constants{
	world: 0x101, infoNull: 0x130, errorsReturn: 0x143,
	byteType: 0x247, int64Type: 0x258, sum: 0x21, max: 0x23,
	inPlace: 1, statusIgnore: 0, anySource: minusOne,
	splitShared: 221, threadFunneled: 1024,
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
		inPlace:      1, statusIgnore: 0, anySource: minusOne,
		splitShared: 0, threadFunneled: 1,
	}
}
