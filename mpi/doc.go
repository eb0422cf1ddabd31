// Package mpi joins the ranks that mpirun, mpiexec or srun started. It opens
// the system's MPI library at run time, so one binary serves Open MPI and the
// MPICH family (Intel, Cray, MVAPICH), with their own binary interfaces or the
// standard one of MPI 5, and also runs with no MPI installed.
//
// The library is chosen to match the launcher and found beside it or on the
// loader's path. SKIPLESS_MPI_LIB names another; the value "none" makes every
// process a run of its own.
//
// Failure is part of the protocol. Before any data moves, the ranks vote on
// what they are about to do, and a rank that has failed votes to abort. So
// ranks may fail at different places and still never wait in collectives that
// do not match. Ranks that wait for the vote sleep.
package mpi
