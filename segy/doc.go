// Package segy reads and writes seismic traces in SEG-Y (revisions 0 to 2.1)
// and Seismic Unix (SU) files.
//
// [Open] recognises the container, the byte order and the trace length from a
// file's contents, whatever its name. Where headers disagree it takes what the
// file's size and contents support and says so in [File.Warnings]. Where they
// support more than one reading it fails, naming the field of [Options] that
// decides. Traces are read on demand, so a file may be of any size.
//
// Byte positions count from 1, as in the standard. Trace indices count from 0
// in calls and from 1 in messages.
package segy
