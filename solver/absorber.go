package solver

import (
	"math"
	"slices"

	"skipless/internal/grid"
	"skipless/internal/kernel"
)

// dampedCells is the thickness of a perfectly matched layer.
const dampedCells = 10

// absorber is the perfectly matched layer of one axis. In it the second
// derivative becomes (1/s) ∂ (1/s) ∂, with s = κ + σ/iω and the trapezoidal
// rule for 1/iω. Multiplied by the s of every axis the discrete operator is
// symmetric, so the adjoint of a solve is the same solve.
type absorber struct {
	// thickness counts the cells that the layer's arithmetic reaches.
	thickness int
	// tables is the profile of kernel.Op on the low and the high side.
	tables [2][4 * kernel.Unit]float32
	// now and before give s × (p(t) − p(t − dt)) as now × p(t) − before × p(t − dt),
	// from the outer edge inwards.
	now, before [dampedCells]float32
}

// stretching returns κ, and σ in cells crossed at the reference speed, at a
// depth into the layer between 0 and 1.
//
// A wave is absorbed where σ cosθ / v is about one a cell. So σ grows by a
// factor of about two from cell to cell: steep waves die in the first cells,
// and grazing ones in the last. κ does the same for evanescent waves. The
// constants minimise the discrete layer's plane-wave reflection over
// wavelengths of 4 to 400 cells, speeds of one to four times the reference, and
// angles down to one degree from grazing.
func stretching(depth float64) (kappa, sigma float64) {
	steep := math.Pow(depth, 6) - 1
	return 1 + math.Exp(3.103+2.684*math.Log(depth)-0.914*(depth-1)+0.226*steep),
		math.Exp(2.269 + 0.632*math.Log(depth) + 0.888*(depth-1) + 0.961*steep)
}

func (s *Solver) newAbsorber(axis int) absorber {
	a := absorber{thickness: dampedCells + s.radius}
	if axis == grid.X {
		a.thickness = kernel.Unit
	}
	reference := math.Sqrt(s.config.MinVelocity*s.config.MaxVelocity) / 2
	// The first filter acts on a first difference, which is centred this far
	// inwards of its cell; the second acts on the cell.
	for filter, inwards := range [2]float64{0.377, 0} {
		scale := [2]float64{1, s.stencil.FactorGain(axis)}[filter]
		gain, feedback := a.tables[0][2*filter*kernel.Unit:], a.tables[0][(2*filter+1)*kernel.Unit:]
		for i := range a.thickness {
			kappa, damping := 1.0, 0.0
			if i < dampedCells {
				kappa, damping = stretching((float64(dampedCells-i) - 0.486 - inwards) / dampedCells)
				damping *= reference * s.step / s.spacing[axis]
				a.now[i], a.before[i] = float32(kappa+damping/2), float32(kappa-damping/2)
			}
			gain[i], feedback[i] = float32(scale/(kappa+damping/2)), float32(damping/scale)
		}
	}
	a.tables[1] = a.tables[0]
	for table := range slices.Chunk(a.tables[1][:], kernel.Unit) {
		slices.Reverse(table[:a.thickness])
	}
	return a
}

// timeDifference holds, for each cell of an axis, the weights of the stretched
// difference in time: see absorber.now.
type timeDifference struct{ now, before []float32 }

func (a *absorber) timeDifference(size int, layer [2]int) timeDifference {
	d := timeDifference{make([]float32, size), make([]float32, size)}
	fill(d.now, 1)
	fill(d.before, 1)
	for i := range dampedCells {
		for side, cell := range [2]int{i, size - 1 - i} {
			if layer[side] > 0 {
				d.now[cell], d.before[cell] = a.now[i], a.before[i]
			}
		}
	}
	return d
}

func (d timeDifference) damped(cell int) bool { return d.now[cell] != d.before[cell] }
