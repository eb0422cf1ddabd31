// Package jobs runs job files: it simulates gathers, computes a gradient, or
// inverts, on one process or on all the ranks that a launcher started.
//
// [Load] reads a job file and [Job.Check] plans it without solving anything.
// [Run] joins the ranks into a [Session], whose methods do the work. Every
// result has the same bits on any number of ranks and threads.
//
// Cancelling the context that Run was given stops an inversion at its last
// checkpoint. [ExitCode] tells such a stop from bad input and from a failure,
// for the errors of every package of this module.
//
// A stage may name a misfit that the program has given to
// [skipless/misfits.Register]. docs/library.md says how to depend on this module.
package jobs
