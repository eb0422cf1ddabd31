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
// derivative becomes (1/s) ∂ (1/s) ∂, with s = κ + σ/(α + iω) and the
// trapezoidal rule for iω. Multiplied by the s of every axis the discrete
// operator is symmetric, so the adjoint of a solve is the same solve.
type absorber struct {
	// thickness counts the cells that the layer's arithmetic reaches.
	thickness int
	// tables is the profile of kernel.Op on the low and the high side.
	tables [2][profileSize]float32
	// differences holds s × (α + iω) for each cell, from the outer edge inwards.
	differences [dampedCells][2]float32
	// multipliers holds s itself: the weights of the input and of the decaying
	// sum of the inputs before it.
	multipliers [dampedCells]struct{ direct, delayed float32 }
}

// The profile. Its constants minimise the error of the discrete layer's
// Green's function, found by wavenumber integration, for wavelengths of 5 to
// 250 cells, speeds of one to four times the reference, and paths from normal
// incidence to 800 cells along the layer. Rates are in cells crossed at the
// reference speed. Without α, no profile this thin serves both the short waves
// and the evanescent part of the long ones.
const (
	frequencyShift = 0.0749 // α
	// The top of a band that is longer than this, in radians a cell, scales the
	// profile with it.
	longestBand = 0.3
	// outerInset is how far inside the layer's depth of 1 its outermost cell is.
	outerInset = 0.059
)

// stretching returns κ − 1 and σ at a depth into the layer between 0 and 1.
func stretching(depth float64) (extra, sigma float64) {
	curve := func(peak, power, linear, steep float64) float64 {
		return peak * math.Pow(depth, power) * math.Exp(linear*(depth-1)+steep*(math.Pow(depth, 6)-1))
	}
	return curve(42.13, 3.893, 4.017, 0.308), curve(15.93, 1.689, 2.141, -0.207)
}

// setAbsorbers designs the layers. They share one α, which the gradient needs.
func (s *Solver) setAbsorbers() {
	c, axes := s.config, s.config.Grid.Axes()
	reference := max(c.MinVelocity, math.Sqrt(c.MinVelocity*c.MaxVelocity)/2)
	spacing := 1.0
	for _, axis := range axes {
		spacing *= math.Pow(s.spacing[axis], 1/float64(len(axes)))
	}
	length := max(1, longestBand*reference/(2*math.Pi*c.MaxFrequency*spacing))
	s.shift = frequencyShift / length * reference * s.step / spacing
	for _, axis := range axes {
		s.absorber[axis] = s.newAbsorber(axis, length, reference*s.step/s.spacing[axis])
	}
}

// decay is what a step leaves of a layer's memory.
func (s *Solver) decay() float32 { return float32((1 - s.shift/2) / (1 + s.shift/2)) }

// difference returns the weights with which s × (α + iω) is, but for a factor
// of the step, now × p(t) − before × p(t − dt). Damping is σ dt.
func (s *Solver) difference(kappa, damping float64) [2]float32 {
	half := (kappa*s.shift + damping) / 2
	return [2]float32{float32(kappa + half), float32(kappa - half)}
}

func (s *Solver) newAbsorber(axis int, length, cellsPerStep float64) absorber {
	a := absorber{thickness: dampedCells + s.radius}
	if axis == grid.X {
		a.thickness = kernel.Unit
	}
	// The first filter acts on a first difference, which lies between cells.
	for filter, inwards := range [2]float64{s.stencil.FactorCentre(), 0} {
		scale := [2]float64{1, s.stencil.FactorGain(axis)}[filter]
		gain, feedback := a.tables[0][2*filter*kernel.Unit:], a.tables[0][(2*filter+1)*kernel.Unit:]
		for i := range a.thickness {
			kappa, damping := 1.0, 0.0
			if i < dampedCells {
				extra, sigma := stretching(1 - (float64(i)+outerInset+inwards)/dampedCells)
				kappa, damping = 1+extra*length, sigma*cellsPerStep
			}
			instant := damping / (2 + s.shift)
			direct, delayed := kappa+instant, instant*(1+float64(s.decay()))
			gain[i], feedback[i] = float32(scale/direct), float32(delayed/direct)
			if i < dampedCells && inwards == 0 {
				a.differences[i] = s.difference(kappa, damping)
				a.multipliers[i].direct, a.multipliers[i].delayed = float32(direct), float32(delayed)
			}
		}
	}
	// The outermost cell gets nothing from its neighbours and so stays zero.
	// Left free, the whole field would drift under a wavelet with a mean.
	a.tables[0][2*kernel.Unit] = 0
	a.tables[1] = a.tables[0]
	for table := range slices.Chunk(a.tables[1][:], kernel.Unit) {
		slices.Reverse(table[:a.thickness])
	}
	return a
}

// timeDifference holds the weights of Solver.difference for each cell of an axis.
type timeDifference struct {
	now, before []float32
	plain       [2]float32 // outside the layers
}

func (p *plan) timeDifference(axis int) timeDifference {
	size, plain := p.size[axis], p.solver.difference(1, 0)
	d := timeDifference{slices.Repeat(plain[:1], size), slices.Repeat(plain[1:], size), plain}
	for i, weights := range p.solver.absorber[axis].differences {
		for side, cell := range [2]int{i, size - 1 - i} {
			if p.layer[axis][side] > 0 {
				d.now[cell], d.before[cell] = weights[0], weights[1]
			}
		}
	}
	return d
}

func (d timeDifference) damped(cell int) bool { return d.now[cell] != d.plain[0] }
