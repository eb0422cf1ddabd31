package solver

import (
	"iter"

	"skipless/internal/grid"
	"skipless/internal/kernel"
)

// In the eight corners of a 3D grid all three axes are damped, which is one
// stretch more than the two waves' differences can carry. There the forward
// wave keeps a copy of its field times the s of y, a unit of cells for each
// end of each row.
// Such a corner row holds three units: the filter's memory, and the
// copy now and a step ago.
const (
	cornerNow = (1 + iota) * kernel.Unit
	cornerBefore
	cornerRowSize

	cornersSize = 8 * dampedCells * dampedCells * cornerRowSize
)

// cornerRowAt places a corner row in the fields and in a wave's state.
type cornerRowAt struct {
	x, y, z int
	depth   int // cells from the outer edge along y
	state   int
}

// cornerRows lists the corner rows in the active region of a band.
func (p *scalarShot) cornerRows(band int, region patch) iter.Seq[cornerRowAt] {
	return func(yield func(cornerRowAt) bool) {
		top, bottom := band == 0 && p.layer[grid.Z][0] > 0, band == len(p.bands)-1
		if p.size[grid.Y] == 1 || !top && !bottom {
			return
		}
		state, rows := p.corners, span{0, dampedCells}
		if bottom {
			state, rows = state+cornersSize/2, rows.shifted(p.size[grid.Z]-dampedCells)
		}
		for depth := range dampedCells {
			for _, y := range [2]int{depth, p.size[grid.Y] - 1 - depth} {
				for _, x := range [2]int{0, p.size[grid.X] - kernel.Unit} {
					for z := rows.low; z < rows.high; z++ {
						if region.x.holds(x) && region.y.holds(y) && !yield(cornerRowAt{x, y, z, depth, state}) {
							return
						}
						state += cornerRowSize
					}
				}
			}
		}
	}
}

// stretchCorners brings a band's corner rows up to a new field.
func (s *scalarWave) stretchCorners(field []float32, band int, region patch) {
	decay := s.solver.layers.decay()
	for at := range s.cornerRows(band, region) {
		row, multipliers := s.wave.values()[at.state:][:cornerRowSize], s.solver.layers.axes[grid.Y].multipliers[at.depth]
		copy(row[cornerBefore:], row[cornerNow:])
		for i, p := range field[s.cell(at.x, at.y, at.z):][:kernel.Unit] {
			row[cornerNow+i] = multipliers.direct*p + multipliers.delayed*row[i]
			row[i] = decay*row[i] + p
		}
	}
}

// snapshotCorners replaces the corner rows of a band's snapshot.
func (v *scalarImager) snapshotCorners(epoch, band int, stored []kernel.Half) {
	region, rows, alongX := v.forwardWave.regions[epoch][band], v.bands[band], v.difference[grid.X]
	for at := range v.source.cornerRows(band, region) {
		row := v.forwardWave.values()[at.state:]
		cell := ((at.y-region.y.low)*rows.length()+at.z-rows.low)*region.x.length() + at.x - region.x.low
		v.solver.kernels.Difference(stored[cell:][:kernel.Unit], row[cornerNow:], row[cornerBefore:],
			alongX.now[at.x:], alongX.before[at.x:], v.snapshotScale, v.snapshotScale)
	}
}
