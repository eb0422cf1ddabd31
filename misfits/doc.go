// Package misfits measures how far a synthetic gather is from an observed one,
// and gives the adjoint source that turns that measure into a gradient.
//
// A misfit has two parts. [Misfit.Refresh] runs at an accepted model and fixes
// whatever a line search must hold still: a mask, a match, a field of shifts.
// The [Objective] that it returns is then evaluated at trial models. Values and
// curvature from before a refresh say little about the objective after it,
// unless [Traits.Refreshed] is false.
//
// The package knows nothing of files, grids or processes. [Names] lists the
// methods; docs/methods.md says when to choose which. [Register] adds one of your
// own, and an example in package jobs inverts with it.
//
// # Gathers
//
// [Gather] and [Axis] are aliases, so their members are listed here.
//
//	Axis.Start, Axis.Interval  the first sample's time and the time between samples, s
//	Axis.Samples               the length of a trace
//	Axis.Time(i), Axis.End()   the time of sample i, and of the last
//	Axis.Nyquist()             the highest frequency, Hz
//	Gather.Axis                embedded
//	Gather.Data                the samples, trace after trace
//	Gather.Offsets             each trace's signed distance from the source, m; nil for a sum of shots
//	Gather.Lines               each trace's receiver line in 3D; nil where all are one line
//	Gather.Traces()            the number of traces
//	Gather.Trace(i)            trace i, sharing its samples
//	Gather.EachLine()          yields each receiver line's first trace, and the one past its last
//	Gather.Part(first, end)    those traces as one line, sharing their samples
//	Gather.Clone()             a gather with its own samples
package misfits
