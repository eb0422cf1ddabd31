// Package slurm describes the Slurm job that a process runs in, and writes and
// submits batch scripts that requeue themselves until their program is done.
package slurm
