// Package jobs runs job files: it simulates gathers, computes a gradient, or
// inverts, on one process or on all the ranks that a launcher started.
//
// [Load] reads a job file and [Job.Check] plans it without solving anything.
// [Run] joins the ranks into a [Session], whose methods do the work. Every
// result has the same bits on any number of ranks and threads.
package jobs
