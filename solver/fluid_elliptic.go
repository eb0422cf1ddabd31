package solver

// The anisotropic equation has a second, slow wave that real rock lacks. It lives
// only where ε exceeds δ, and there a source or a free surface would excite it. At
// both the rock is therefore made elliptic, by raising δ to ε, and it returns
// smoothly to the model. Nothing changes for a source or a surface in water.

import (
	"math"

	"skipless/internal/grid"
)

// harmlessAnellipticity is the ε − δ under which the slow wave is twenty times
// shorter than the P wave, and so too short for the grid. Water that a smoothed
// model has given a trace of anisotropy stays under it.
const harmlessAnellipticity = 0.005

// skinRows is the depth under a free surface at which the rock is as given again.
// A thinner skin leaves more of the slow wave, and a thicker one hastens the P wave.
const skinRows = 10

// skinShare is what a node under a free surface keeps of its ε − δ.
func skinShare(s *Solver, epsilon, delta []float32, node int) float64 {
	ny, nz := s.config.Grid.Shape[grid.Y], s.config.Grid.Shape[grid.Z]
	var surface float64
	if s.topography != nil {
		surface = s.topography.row(node/nz/ny, node/nz%ny)
	} else if !s.config.FreeSurface {
		return 1
	}
	depth, top := max(0, float64(node%nz)-surface)/skinRows, node-node%nz+firstLive(surface)
	if depth >= 1 || epsilon[top]-delta[top] < harmlessAnellipticity {
		return 1
	}
	bell := 1 - depth*depth*depth*depth
	return 1 - bell*bell*bell
}

// ellipticBall holds the distance to the nearest source, as a share of
// ballRadius, of the nodes round a shot's sources in anelliptic rock.
// Elliptic rock hastens the P wave between the axes, so a shell further out takes
// the time back.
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
	return thomsen{float64(epsilon[node]), float64(delta[node]), s.ball.share(node) * skinShare(s.solver, epsilon, delta, node)}
}

// makeSourcesElliptic finds the ball, and changes the coupling of the kept cells in it.
func (s *fluidShot) makeSourcesElliptic() {
	g, epsilon, delta := s.solver.config.Grid, s.medium.model[Epsilon], s.medium.model[Delta]
	along, coupling := s.array(s.material[stiffnessAlong]), s.array(s.material[stiffnessCoupling])
	s.ball = ellipticBall{}
	for i, source := range s.shot.Sources {
		if node := s.sourceNode(i); epsilon[node]-delta[node] < harmlessAnellipticity {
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
