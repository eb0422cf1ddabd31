// Package geology generates velocity models of layered, folded and faulted
// sediments from a seed.
//
// A model is a function of position within the grid's extent, so grids of any
// spacing over one extent sample the same geology. A 2D model is the section
// through the middle of the 3D one.
package geology

import (
	"math"
	"math/rand/v2"

	"skipless/internal/grid"
)

// Options shapes a model. The zero value is a land model of 1600 to 4200 m/s.
type Options struct {
	// WaterDepth is the depth of the flat sea floor in metres below the grid's
	// first row; 0 for no water. Nodes above it hold exactly WaterVelocity.
	WaterDepth float64
	// WaterVelocity is 1500 m/s when zero.
	WaterVelocity float64
	// MinVelocity and MaxVelocity bound the rocks, in m/s; 1600 and 4200 when
	// zero. Velocity tends from the one at the top to the other at the bottom.
	MinVelocity, MaxVelocity float64
	// Layers is the rough number of beds in the depth of the model; with 0 the
	// seed chooses from 12 to 30.
	Layers int
}

// Generate returns the velocity in m/s at each node of g. Each node holds the
// mean slowness of its cell, so interfaces have no staircase and vertical
// travel times do not depend on the spacing.
func Generate(g grid.Grid, seed uint64, o Options) []float32 {
	o = o.withDefaults()
	end := g.End()
	var extent grid.Point
	for axis := range extent {
		extent[axis] = max(end[axis]-g.Origin[axis], g.Spacing[axis])
	}
	// Geology is drawn in units of the rock's thickness, about its top centre.
	unit := max(extent[grid.Z]-o.WaterDepth, g.Spacing[grid.Z])
	e := newHistory(rand.New(rand.NewPCG(seed, 0x67656f6c6f6779)), extent[grid.X]/unit, o.Layers)

	// These are the points within a cell, in cells from its node, whose slowness is averaged.
	across, down := []float64{-1. / 3, 0, 1. / 3}, []float64{-3. / 8, -1. / 8, 1. / 8, 3. / 8}
	along := []float64{0}
	if g.Is3D() {
		across, along = []float64{-0.25, 0.25}, []float64{-0.25, 0.25}
	}
	velocity := make([]float32, g.Cells())
	slowness := make([]float64, g.Shape[grid.Z])
	for ix := range g.Shape[grid.X] {
		for iy := range g.Shape[grid.Y] {
			clear(slowness)
			for _, dx := range across {
				for _, dy := range along {
					x, y := ((float64(ix)+dx)*g.Spacing[grid.X]-extent[grid.X]/2)/unit, 0.0
					if g.Is3D() {
						y = ((float64(iy)+dy)*g.Spacing[grid.Y] - extent[grid.Y]/2) / unit
					}
					column := e.columnAt(x, y)
					for iz := range slowness {
						for _, dz := range down {
							z := ((float64(iz)+dz)*g.Spacing[grid.Z] - o.WaterDepth) / unit
							if z < 0 && o.WaterDepth > 0 {
								slowness[iz] += 1 / o.WaterVelocity
							} else {
								slowness[iz] += 1 / (o.MinVelocity + (o.MaxVelocity-o.MinVelocity)*column.speed(max(z, 0)))
							}
						}
					}
				}
			}
			for iz, sum := range slowness {
				v := float64(len(across)*len(along)*len(down)) / sum
				if float64(iz)*g.Spacing[grid.Z] < o.WaterDepth {
					v = o.WaterVelocity // An inversion holds these nodes fixed at a known speed.
				}
				velocity[g.Index(ix, iy, iz)] = float32(v)
			}
		}
	}
	return velocity
}

// The default velocities, in m/s: sea water, loose sediment and compacted rock.
const (
	defaultWater   = 1500
	defaultSlowest = 1600
	defaultFastest = 4200
)

func (o Options) withDefaults() Options {
	if o.WaterVelocity <= 0 {
		o.WaterVelocity = defaultWater
	}
	if o.MinVelocity <= 0 {
		o.MinVelocity = defaultSlowest
	}
	if o.MaxVelocity <= 0 {
		o.MaxVelocity = math.Max(defaultFastest, o.MinVelocity)
	}
	return o
}
