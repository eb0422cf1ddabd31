// A library with the standard binary interface of MPI 5, for the calls that
// package mpi makes. It passes them on to the system's MPICH, and aborts at any
// handle or constant that the standard does not give.
#define _GNU_SOURCE
#include <dlfcn.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

typedef intptr_t word;

static word pass(const char *name, word a, word b, word c, word d, word e, word f, word g) {
  static void *mpich;
  if (!mpich) mpich = dlopen("libmpich.so.12", RTLD_LAZY | RTLD_DEEPBIND);
  return ((int (*)(word, word, word, word, word, word, word))dlsym(mpich, name))(a, b, c, d, e, f, g);
}

static word only(word value, word standard, word native) {
  if (value == standard) return native;
  fprintf(stderr, "not a value of the standard interface here: %#lx\n", (long)value);
  abort();
}

static word comm(word c) { return (c >> 28) == 8 ? c : only(c, 0x101, 0x44000000); } // MPICH's own begin with 8.
static word type(word t) { return t == 0x247 ? 0x4c00010d : only(t, 0x258, 0x4c00083a); }
static word op(word o) { return o == 0x21 ? 0x58000003 : only(o, 0x23, 0x58000001); }
static word in_place(word p) { return only(p, 1, -1); }
static word no_status(word s) { return only(s, 0, 1); }

#define CALL(name, ...) \
  int name(word a, word b, word c, word d, word e, word f, word g) { return pass("P" #name, __VA_ARGS__); }

int MPI_Abi_get_version(int *major, int *minor) { *major = 1, *minor = 0; return 0; }
CALL(MPI_Get_library_version, a, b, c, d, e, f, g)
CALL(MPI_Init_thread, a, b, only(c, 1024, 1), d, e, f, g)
CALL(MPI_Finalize, a, b, c, d, e, f, g)
CALL(MPI_Abort, comm(a), b, c, d, e, f, g)
CALL(MPI_Error_string, a, b, c, d, e, f, g)
CALL(MPI_Comm_set_errhandler, comm(a), only(b, 0x143, 0x54000001), c, d, e, f, g)
CALL(MPI_Comm_rank, comm(a), b, c, d, e, f, g)
CALL(MPI_Comm_size, comm(a), b, c, d, e, f, g)
CALL(MPI_Comm_split_type, comm(a), only(b, 221, 1), c, only(d, 0x130, 0x1c000000), e, f, g)
CALL(MPI_Comm_free, a, b, c, d, e, f, g)
CALL(MPI_Allreduce, in_place(a), b, c, type(d), op(e), comm(f), g)
CALL(MPI_Iallreduce, in_place(a), b, c, type(d), op(e), comm(f), g)
CALL(MPI_Bcast, a, b, type(c), d, comm(e), f, g)
CALL(MPI_Ibcast, a, b, type(c), d, comm(e), f, g)
CALL(MPI_Ibarrier, comm(a), b, c, d, e, f, g)
CALL(MPI_Isend, a, b, type(c), d, e, comm(f), g)
CALL(MPI_Issend, a, b, type(c), d, e, comm(f), g)
CALL(MPI_Irecv, a, b, type(c), d, e, comm(f), g)
CALL(MPI_Iprobe, only(a, -1, -2), b, comm(c), d, no_status(e), f, g)
CALL(MPI_Test, a, b, no_status(c), d, e, f, g)
