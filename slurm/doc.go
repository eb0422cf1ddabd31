// Package slurm describes the Slurm job that a process runs in, and writes and
// submits batch scripts that requeue themselves until their program is done.
//
// Inside a job, [JobID], [Restarts] and [Deadline] tell a program where it
// stands. Outside one, [FindPartition] gives the size of a node, [Batch.Script]
// writes a script and [Submit] queues it. The script suits any program that saves
// its work on SIGUSR1, exits with 75, and resumes when it is run again.
//
// The package calls Slurm's own commands, and links none of its libraries.
package slurm
