package jobs

import (
	"math"
	"slices"

	"skipless/internal/grid"
)

// reshaped returns the model that a stage starts from, given the last one's.
func (p *plan) reshaped(st *stage, velocity []float32) []float32 {
	e := p.earth
	if st.FromStart {
		velocity = e.start
	}
	if !st.ExtendEdges && len(st.SmoothModel) == 0 && st.FillStreaks == 0 {
		return velocity
	}
	wanted := velocity
	if st.ExtendEdges {
		wanted = p.extendEdges(wanted)
	}
	if len(st.SmoothModel) > 0 || st.FillStreaks > 0 {
		wanted = e.smoothModel(wanted, st.SmoothModel.XYZ(), st.FillStreaks)
	}
	freedom := slices.Clone(e.freedom)
	if st.FixedBelow != nil {
		fixDepths(e.grid, freedom, math.Inf(-1), *st.FixedBelow)
	}
	reshaped := make([]float32, len(velocity))
	for i, v := range velocity {
		reshaped[i] = min(max(v+freedom[i]*(wanted[i]-v), float32(e.lower)), float32(e.upper))
	}
	return reshaped
}

// extendEdges carries what the inversion has changed level out into the corners
// under the survey's ends. Waves cross those at one angle at most, so they stay
// near the start model, or soak up what is wrong elsewhere.
func (p *plan) extendEdges(velocity []float32) []float32 {
	const inwards = 0.35 // for each metre of depth
	g, extended := p.earth.grid, make([]float32, len(velocity))
	low, high := p.survey.Extent()
	nearestLit := func(axis, node, row int) int {
		if g.Shape[axis] == 1 {
			return 0
		}
		margin := min(inwards*max(g.Coordinate(grid.Z, row)-low[grid.Z], 0), (high[axis]-low[axis])/4)
		at := min(max(g.Coordinate(axis, node), low[axis]+margin), high[axis]-margin)
		return min(max(int(math.Round((at-g.Origin[axis])/g.Spacing[axis])), 0), g.Shape[axis]-1)
	}
	for ix := range g.Shape[grid.X] {
		for iy := range g.Shape[grid.Y] {
			for iz := range g.Shape[grid.Z] {
				here, lit := g.Index(ix, iy, iz), g.Index(nearestLit(grid.X, ix, iz), nearestLit(grid.Y, iy, iz), iz)
				extended[here] = velocity[here]
				if lit != here && p.earth.freedom[lit] > 0 {
					extended[here] = p.earth.start[here] * (velocity[lit] / p.earth.start[lit])
				}
			}
		}
	}
	return extended
}

// smoothModel fills the slow layers that are thinner than a thickness, and then
// smooths the slowness, which keeps travel times.
//
// A skipped inversion explains an arrival that is a cycle late by a slow streak,
// and then holds on to it. Filling wipes such streaks out, and smoothing wipes out
// the reflectors that were placed to suit them. Where a slow layer is real, the
// data bring it back.
func (e *earth) smoothModel(velocity []float32, deviation [3]float64, thickness float64) []float32 {
	slowness := reciprocals(velocity)
	if reach := int(math.Round(min(thickness/2/e.grid.Spacing[grid.Z], float64(e.grid.Shape[grid.Z])))); reach > 0 {
		// Unsmoothed, the gaps between thin fast beds would all be filled.
		slowness = e.smoothFree(slowness, [3]float64{deviation[grid.X] / 3, deviation[grid.Y] / 3, deviation[grid.Z] / 2})
		filled := e.extremeInDepth(e.extremeInDepth(slowness, reach, slices.Min), reach, slices.Max)
		// A slow surface is no streak: there must be faster rock above.
		var fastest float32
		for i, s := range slowness {
			if i%e.grid.Shape[grid.Z] == 0 || e.freedom[i-1] == 0 || s < fastest {
				fastest = s
			}
			slowness[i] = max(filled[i], fastest)
		}
	}
	return reciprocals(e.smoothFree(slowness, deviation))
}

// extremeInDepth gives each free node the extreme of the free nodes that adjoin it
// within a reach above and below.
func (e *earth) extremeInDepth(values []float32, reach int, extreme func([]float32) float32) []float32 {
	rows, out := e.grid.Shape[grid.Z], slices.Clone(values)
	for i := range values {
		first, last := i, i
		for first > i-reach && first%rows > 0 && e.freedom[first-1] > 0 {
			first--
		}
		for last < i+reach && last%rows < rows-1 && e.freedom[last+1] > 0 {
			last++
		}
		if e.freedom[i] > 0 {
			out[i] = extreme(values[first : last+1])
		}
	}
	return out
}

func reciprocals(values []float32) []float32 {
	inverted := make([]float32, len(values))
	for i, value := range values {
		inverted[i] = 1 / value
	}
	return inverted
}

// smoothFree smooths values among the free nodes, so that the water is not mixed
// into the rock.
func (e *earth) smoothFree(values []float32, deviation [3]float64) []float32 {
	smoother, weighted := grid.Smoother(e.grid, deviation), make([]float32, len(values))
	for i, value := range values {
		weighted[i] = e.freedom[i] * value
	}
	smooth := smoother.Apply(weighted)
	for i, weight := range smoother.Apply(e.freedom) {
		smooth[i] /= weight
		if e.freedom[i] == 0 {
			smooth[i] = values[i]
		}
	}
	return smooth
}
