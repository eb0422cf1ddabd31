package descent

import (
	"slices"

	"skipless/internal/grid"
	"skipless/internal/model"
	"skipless/internal/setup/stage"
)

// Each further scale of smoothing is this much wider and stronger than the last.
// The widths leave no gap between the scales' wavelengths, and the strength lets
// the wider one lead.
const (
	widerAcross, widerDown = 3, 2.5
	stronger               = 5
)

// preconditioner returns the symmetric operator W B W, where W weights and B is
// the stage's smoothing of each property: a Gaussian, plus ever wider and stronger
// ones if it has several scales. Those let the long wavelengths, which set
// traveltimes, move first without shutting the short ones out.
func preconditioner(st *stage.Stage, weights []float32) func([]float32) []float32 {
	g := st.Setup.Grid
	var blurs []func([]float32) []float32
	for deviation := st.Smoothing.XYZ(); len(blurs) < st.SmoothingScales; {
		blurs = append(blurs, grid.Blur(g, deviation, nil))
		deviation = [3]float64{deviation[grid.X] * widerAcross, deviation[grid.Y] * widerAcross, deviation[grid.Z] * widerDown}
	}
	return func(gradient []float32) []float32 {
		weighted, sum := make([]float32, len(gradient)), make([]float32, len(gradient))
		for i, weight := range weights {
			weighted[i] = weight * gradient[i]
		}
		for first := 0; first < len(gradient); first += g.Cells() {
			strength := float32(1)
			for _, blur := range blurs {
				for i, value := range blur(weighted[first:][:g.Cells()]) {
					sum[first+i] += strength * weights[first+i] * value
				}
				strength *= stronger
			}
		}
		return sum
	}
}

// regularise returns the stage's penalty on the roughness of the inverted properties,
// and adds its derivatives to gradient. Slopes count in units of a property's size a
// wavelength, so one weight means the same on any grid and in any band.
func regularise(st *stage.Stage, at, gradient model.Values) (penalty float64) {
	for _, p := range st.Inverted {
		unitSlope := p.Size() / st.Wavelength
		if st.Tikhonov > 0 {
			update := slices.Clone(at[p.Name])
			for i, start := range p.Start {
				update[i] -= start
			}
			penalty += grid.Roughness(st.Setup.Grid, update, grid.Tikhonov, unitSlope, st.Tikhonov, gradient[p.Name])
		}
		if st.TotalVariation > 0 {
			penalty += grid.Roughness(st.Setup.Grid, at[p.Name], grid.TotalVariation, unitSlope, st.TotalVariation, gradient[p.Name])
		}
	}
	return penalty
}
