package descent

import (
	"math"
	"slices"

	"skipless/internal/grid"
	"skipless/internal/ground"
	"skipless/internal/model"
	"skipless/internal/setup"
	"skipless/internal/setup/stage"
)

// reshaped returns the model that a stage starts from, given the last one's.
func reshaped(st *stage.Stage, last model.Values) model.Values {
	job := st.Setup
	if st.FromStart {
		last = job.Properties.Start()
	}
	if !st.ExtendEdges && len(st.SmoothModel) == 0 && st.FillStreaks == 0 {
		return last
	}
	property, velocity := job.Velocity(), last[model.Velocity]
	wanted := velocity
	if st.ExtendEdges {
		wanted = extendEdges(job, wanted)
	}
	if len(st.SmoothModel) > 0 || st.FillStreaks > 0 {
		wanted = freeNodes{job.Grid, property.Mask, job.Ground}.smoothModel(wanted, st.SmoothModel.XYZ(), st.FillStreaks)
	}
	mask, reshaped := st.UpdateMask(property), make([]float32, len(velocity))
	for i, v := range velocity {
		reshaped[i] = property.Clamp(v + mask[i]*(wanted[i]-v))
	}
	return last.With(model.Velocity, reshaped)
}

// extendEdges carries what the inversion has changed level out into the corners
// under the survey's ends. Waves cross those at one angle at most, so they stay
// near the start model, or soak up what is wrong elsewhere.
func extendEdges(job *setup.Setup, velocity []float32) []float32 {
	const inwards = 0.35 // for each metre of depth: rays at some 20 degrees from the vertical
	g, extended := job.Grid, make([]float32, len(velocity))
	start := job.Velocity()
	low, high := job.Survey.Extent()
	nearestLit := func(axis, node int, depth float64) int {
		if g.Shape[axis] == 1 {
			return 0
		}
		margin := min(inwards*max(depth, 0), (high[axis]-low[axis])/4)
		at := min(max(g.Coordinate(axis, node), low[axis]+margin), high[axis]-margin)
		return min(max(int(math.Round((at-g.Origin[axis])/g.Spacing[axis])), 0), g.Shape[axis]-1)
	}
	for ix := range g.Shape[grid.X] {
		for iy := range g.Shape[grid.Y] {
			top := max(low[grid.Z], job.Ground.Depth(g.Coordinate(grid.X, ix), g.Coordinate(grid.Y, iy)))
			for iz := range g.Shape[grid.Z] {
				depth := g.Coordinate(grid.Z, iz) - top
				here, lit := g.Index(ix, iy, iz), g.Index(nearestLit(grid.X, ix, depth), nearestLit(grid.Y, iy, depth), iz)
				extended[here] = velocity[here]
				if lit != here && start.Mask[lit] > 0 {
					extended[here] = start.Start[here] * (velocity[lit] / start.Start[lit])
				}
			}
		}
	}
	return extended
}

// freeNodes are those of a grid that a mask does not fix.
type freeNodes struct {
	grid   grid.Grid
	mask   []float32
	ground *ground.Surface // nil if there is no air
}

// smoothModel fills the slow layers that are thinner than a thickness, and then
// smooths the slowness, which keeps travel times.
//
// A skipped inversion explains an arrival that is a cycle late by a slow streak,
// and then holds on to it. Filling wipes such streaks out, and smoothing wipes out
// the reflectors that were placed to suit them. Where a slow layer is real, the
// data bring it back.
func (f freeNodes) smoothModel(velocity []float32, deviation [3]float64, thickness float64) []float32 {
	slowness := reciprocals(velocity)
	if reach := int(math.Round(min(thickness/2/f.grid.Spacing[grid.Z], float64(f.grid.Shape[grid.Z])))); reach > 0 {
		// Unsmoothed, the gaps between thin fast beds would all be filled.
		const partsAcross, partsDown = 3, 2 // of the smoothing, which is light enough to leave a streak
		slowness = f.smooth(slowness, [3]float64{deviation[grid.X] / partsAcross, deviation[grid.Y] / partsAcross, deviation[grid.Z] / partsDown})
		filled := f.extremeInDepth(f.extremeInDepth(slowness, reach, slices.Min), reach, slices.Max)
		// A slow surface is no streak: there must be faster rock above.
		var fastest float32
		for i, s := range slowness {
			if i%f.grid.Shape[grid.Z] == 0 || f.mask[i-1] == 0 || s < fastest {
				fastest = s
			}
			slowness[i] = max(filled[i], fastest)
		}
	}
	return reciprocals(f.smooth(slowness, deviation))
}

// extremeInDepth gives each free node the extreme of the free nodes that adjoin it
// within a reach above and below.
func (f freeNodes) extremeInDepth(values []float32, reach int, extreme func([]float32) float32) []float32 {
	rows, out := f.grid.Shape[grid.Z], slices.Clone(values)
	for i := range values {
		first, last := i, i
		for first > i-reach && first%rows > 0 && f.mask[first-1] > 0 {
			first--
		}
		for last < i+reach && last%rows < rows-1 && f.mask[last+1] > 0 {
			last++
		}
		if f.mask[i] > 0 {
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

// smooth smooths values among the free nodes, so that the water is not mixed
// into the rock.
func (f freeNodes) smooth(values []float32, deviation [3]float64) []float32 {
	smoother := f.ground.Following(f.grid, func(g grid.Grid) ground.Filter { return grid.Smoother(g, deviation).Apply })
	weighted := make([]float32, len(values))
	for i, value := range values {
		weighted[i] = f.mask[i] * value
	}
	smoothed := smoother(weighted)
	for i, weight := range smoother(f.mask) {
		smoothed[i] /= weight
		if f.mask[i] == 0 {
			smoothed[i] = values[i]
		}
	}
	return smoothed
}
