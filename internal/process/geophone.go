package process

import (
	"skipless/internal/dsp"
	"skipless/internal/grid"
)

// A geophone records the vertical particle velocity v, positive downwards, and
// ρ ∂v/∂t = -∂p/∂z. The chain takes the derivative between two pressure
// receivers, and leaves the integral over time to the wavelet, so a trace is ρv.

// The distance between a geophone's two receivers, in rows.
const (
	// dipoleRows is short enough to lose 2 % at four nodes a wavelength.
	dipoleRows = 0.5
	// Under a slope the pressure is not odd along the vertical, so a dipole that
	// hangs from the ground must be much shorter.
	groundDipoleRows = 0.02
)

func (c *Chain) dipoleLength() float64 {
	if c.config.ReceiversOnGround {
		return groundDipoleRows * c.config.Grid.Spacing[grid.Z]
	}
	return dipoleRows * c.config.Grid.Spacing[grid.Z]
}

// Receivers returns where the solver must record for traces at these positions:
// the same, or for geophones an upper and a lower point for each.
func (c *Chain) Receivers(positions []grid.Point) []grid.Point {
	if !c.options.Geophones() {
		return positions
	}
	length, g := c.dipoleLength(), c.config.Grid
	points := make([]grid.Point, 0, 2*len(positions))
	for _, upper := range positions {
		// Pressure is odd about a free surface, so there a dipole that hangs from it is centred.
		top := max(g.Origin[grid.Z], c.config.Ground.Depth(upper[grid.X], upper[grid.Y]))
		upper[grid.Z] = max(top, min(upper[grid.Z]-length/2, g.End()[grid.Z]-length))
		lower := upper
		lower[grid.Z] += length
		points = append(points, upper, lower)
	}
	return points
}

// Record turns what the solver recorded at [Chain.Receivers] into new traces.
func (c *Chain) Record(recorded []float32, samples int) []float32 {
	if !c.options.Geophones() {
		return append([]float32(nil), recorded...)
	}
	scale := float32(1 / c.dipoleLength())
	traces := make([]float32, len(recorded)/2)
	for at := 0; at < len(traces); at += samples {
		dsp.Combine(traces[at:][:samples], scale, recorded[2*at:], -scale, recorded[2*at+samples:])
	}
	return traces
}

func (c *Chain) recordAdjoint(traces []float32, samples int) []float32 {
	if !c.options.Geophones() {
		return traces
	}
	scale := float32(1 / c.dipoleLength())
	recorded := make([]float32, 2*len(traces))
	for at := 0; at < len(traces); at += samples {
		dsp.Scale(recorded[2*at:][:samples], traces[at:], scale)
		dsp.Scale(recorded[2*at+samples:][:samples], traces[at:], -scale)
	}
	return recorded
}
