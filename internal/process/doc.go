// Package process brings observed and synthetic gathers to where a misfit can
// compare them.
//
// A [Chain] serves one stage. Its time axis is decimated to the stage's band
// and starts before zero, to hold the precursor of the zero-phase filter. The
// observed data and the wavelet go onto that axis through the same filter, so a
// synthetic needs none. Once a shot and stage, [Chain.Prepare] does
//
//	screening → line-source correction → band-pass and resampling → weights → normalisation
//
// and in every evaluation [Shot.Apply] does
//
//	geophone dipole → source filter → weights → normalisation
//
// and returns the exact adjoint of it. The weights (mutes, windows, gains and a
// taper at the record's ends) depend only on the observed data.
package process
