package solver

// This file fits sources and receivers to a fluid.

import (
	"math"
	"slices"

	"skipless/internal/grid"
	"skipless/internal/kernel"
)

// preparePoints gives every cell that some points touch a weight of its own,
// divided by its amplitude factor. It leaves the terms of each band in the order
// of their planes.
func (s *fluidShot) preparePoints(p *points) {
	for band := range s.bands {
		for i, segment := range p.injecting[band] {
			for x := 0; x < int(segment.Count); x += kernel.Window {
				term := kernel.Term{Out: segment.Field + x, In: int(segment.Line) + x}
				fill(term.Weights[:], segment.Weight)
				p.injectingTerms[band] = append(p.injectingTerms[band], term)
				term.Out, term.In = int(p.sampling[band][i].Line)+x, term.Out
				p.samplingTerms[band] = append(p.samplingTerms[band], term)
			}
		}
		p.injecting[band], p.sampling[band] = nil, nil
		for i := range p.injectingTerms[band] {
			term := &p.injectingTerms[band][i]
			s.divideByAmplitudes(term.Weights[:], term.Out)
			p.samplingTerms[band][i].Weights = term.Weights
		}
		slices.SortStableFunc(p.injectingTerms[band], func(a, b kernel.Term) int { return a.Out/s.plane - b.Out/s.plane })
	}
	p.unitGain = slices.Repeat([]float32{1}, p.copies*p.length)
}

// place returns x, y and z of a cell that is not in the halo.
func (l *layout) place(cell int) (x, y, z int) {
	cell -= l.origin
	return cell % l.row, cell / l.plane, cell % l.plane / l.row
}

// divideByAmplitudes divides some weights of a row of cells by the density's share
// of their amplitude factors. No point has weight on a stretched cell.
func (s *fluidShot) divideByAmplitudes(weights []float32, cell int) {
	values := s.medium.coefficients[amplitudeFactor]
	if values == nil {
		return
	}
	x, y, z := s.place(cell)
	node := func(axis, cell int) int { return s.home(axis, cell) + s.first[axis] }
	row := values[(node(grid.Y, y)*s.shape[grid.Z]+node(grid.Z, z))*s.shape[grid.X]:]
	for i := range weights {
		weights[i] /= row[node(grid.X, x+i)]
	}
}

// sourceNode is the node whose properties are those at a source.
func (s *fluidShot) sourceNode(source int) int {
	return s.solver.config.Grid.Nearest(s.shot.Sources[source].Position)
}

// divideSourcesByDensity gives each source its factor 1/ρ(xs).
func (s *fluidShot) divideSourcesByDensity(sources *points) {
	density := s.medium.model[Density]
	if density == nil {
		return
	}
	for _, taps := range [][]kernel.Tap{sources.spreading, sources.collecting[:len(s.shot.Sources)]} {
		for i := range taps {
			factor := float32(s.fluid.physics.MinDensity) / density[s.sourceNode(int(taps[i].Point))]
			for k := range taps[i].Weights {
				taps[i].Weights[k] *= factor
			}
		}
	}
}

// ellipticBall holds the distance to the nearest source, as a share of
// ballRadius, of the nodes round a shot's sources in anelliptic rock.
//
// The anisotropic equation has a second, slow wave that real rock lacks. A source
// excites it only where ε exceeds δ, so at such a source the rock is made
// elliptic. That hastens the P wave between the axes, and a shell further out
// takes the time back. A source in water has no ball.
type ellipticBall map[int]float32

// ballRadius is in cells. A smaller ball turns more of the P wave into the slow
// one: 1 % of its amplitude at 20 cells for ε − δ = 0.15, and 2.5 % at 14.
const ballRadius = 20

// share is what a node keeps of its ε − δ. It is flat at both ends, and its
// mean along a radius is one.
func (b ellipticBall) share(node int) float64 {
	distance, found := b[node]
	if !found {
		return 1
	}
	cube := float64(distance * distance * distance)
	bell := (1 - cube) * (1 - cube)
	return 1 - bell*bell*(1-16*cube)
}

// thomsenAt is the anisotropy that a shot has at a node.
func (s *fluidShot) thomsenAt(epsilon, delta []float32, node int) thomsen {
	return thomsen{float64(epsilon[node]), float64(delta[node]), s.ball.share(node)}
}

// makeSourcesElliptic finds the ball, and changes the coupling of the kept cells in it.
func (s *fluidShot) makeSourcesElliptic() {
	g, epsilon, delta := s.solver.config.Grid, s.medium.model[Epsilon], s.medium.model[Delta]
	along, coupling := s.array(s.material[stiffnessAlong]), s.array(s.material[stiffnessCoupling])
	s.ball = ellipticBall{}
	for i, source := range s.shot.Sources {
		if node := s.sourceNode(i); delta[node] >= epsilon[node] {
			continue
		}
		box, middle := s.keptNodes(), [3]float64{}
		for _, axis := range s.fluid.axes {
			node, fraction := s.solver.locate(axis, source.Position)
			box[axis], middle[axis] = box[axis].intersect(span{node, node + 1}.widened(ballRadius)), float64(node)+fraction
		}
		eachNode(box, g, func(node int, at [3]int) {
			x, y, z := float64(at[grid.X])-middle[grid.X], float64(at[grid.Y])-middle[grid.Y], float64(at[grid.Z])-middle[grid.Z]
			distance := float32(math.Sqrt(x*x+y*y+z*z) / ballRadius)
			if distance >= 1 {
				return
			}
			if nearest, found := s.ball[node]; !found || distance < nearest {
				s.ball[node] = distance
				_, coupling[s.cellOf(at)] = s.thomsenAt(epsilon, delta, node).stiffnesses(along[s.cellOf(at)])
			}
		})
	}
}
