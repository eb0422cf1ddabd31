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
// methods; docs/methods.md says when to choose which.
package misfits
