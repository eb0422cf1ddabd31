// Package dsp holds signal processing that knows nothing of surveys: Fourier
// transforms batched over traces, zero-phase bands, resampling, wavelets,
// spectra and noise.
package dsp
