// Package starter proposes a first job for a survey, for `skipless init`. It
// measures a few shots (first breaks, spectrum, the direct wave and the sea
// floor) and derives a grid, a start ramp and a multiscale schedule from them.
package starter

import (
	"context"
	"fmt"
	"math"

	"skipless/internal/dsp"
	"skipless/internal/fault"
	"skipless/internal/grid"
	"skipless/internal/survey"
	"skipless/internal/textfile/words"
	"skipless/solver"
)

// Proposal is what was measured, and the job that follows from it.
type Proposal struct {
	// Warnings lists what the user should check before trusting the job.
	Warnings []string

	survey *survey.Survey
	setting
	spectrum spectrum
	ramp     ramp
	band     dsp.Band // the recipe's
	first    float64  // about where its first stage will end, Hz
	bounds   [2]float64
	grid     grid.Grid
	line     [][2]float64
}

// setting is the kind of survey that the data show.
type setting struct {
	// water is nil on land.
	water *water
	wave  firstWave
	// freeSurface is false for data simulated without one, and under topography.
	freeSurface bool
	// earlyArrivals keeps out the surface and shear waves of land data.
	earlyArrivals, geophones bool
	relief                   float64 // of the receivers on land, m
}

// Propose measures a survey that was scanned with a fitted line.
func Propose(ctx context.Context, s *survey.Survey) (*Proposal, error) {
	records, err := readRecords(ctx, s)
	if err != nil {
		return nil, err
	}
	p := &Proposal{survey: s}
	if p.spectrum, err = measureSpectrum(records); err != nil {
		return nil, err
	}
	if doubt := misplacedSource(records); doubt != "" {
		p.Warnings = append(p.Warnings, doubt)
	}
	for i := range records {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		records[i].pick()
	}
	depths := measureDepths(s)
	period := 1 / p.spectrum.middle
	p.water = findWater(records, depths, s.WaterDepth, period)
	// On the ground, surface waves and clipping can mimic any decay.
	if depths.submerged() {
		p.wave = measureFirstWave(records, p.water, period, s.Frame.ThreeD)
	}
	if p.water != nil {
		p.water.refineVelocity(records, period, !p.wave.unghosted())
		p.ramp = fitMarineRamp(records, *p.water, depths, period)
	} else {
		p.ramp = fitLandRamp(records, period)
		p.wave.allowFor(p.ramp, period)
		p.earlyArrivals = p.ramp.fitted && !p.wave.simulated()
		p.geophones = p.earlyArrivals && !depths.submerged()
	}
	if p.earlyArrivals {
		p.spectrum = earlySpectrum(records, p.spectrum)
	}
	if !p.ramp.fitted {
		p.Warnings = append(p.Warnings, "the first breaks do not show how velocity grows with depth, so the start ramp is a guess; check [model] velocity")
	}
	p.chooseBand(records)
	if lowest := p.first; lowest*records[0].End() < 1 {
		return nil, fault.Input("records of %.3g s do not hold one period of their own band, about %.3g Hz; init needs recorded shot gathers", records[0].End(), lowest)
	} else if p.ramp.misfit > 0.25/lowest {
		p.Warnings = append(p.Warnings, fmt.Sprintf("no ramp fits the first breaks well: the best misses them by %s ms, which may skip cycles at %s Hz; "+
			"check the depths, and give a better start model", about(1000*p.ramp.misfit), about(lowest)))
	}
	p.chooseGrid(depths, records)
	if cells := float64(p.grid.Shape[grid.X]) * float64(p.grid.Shape[grid.Y]) * float64(p.grid.Shape[grid.Z]); cells > grid.MaxCells {
		p.Warnings = append(p.Warnings, fmt.Sprintf("the grid has %.3g nodes, over the limit of %d; lower the band and widen the spacing, or invert part of the survey", cells, int64(grid.MaxCells)))
	}
	return p, nil
}

// maxCycles is the periods that the longest first arrival may travel for in the
// last stage. Beyond that, a start ramp is too far from the truth.
const maxCycles = 50

// chooseBand ends the band a little above the middle of the spectrum.
func (p *Proposal) chooseBand(records []record) {
	s := p.spectrum
	highest := min(s.usable.High, s.nyquist/2)
	low := s.usable.Low / 1.6 // The corner's slope ends where the signal begins.
	first := max(1.5*s.usable.Low, 0.15*s.middle, 2/records[0].End())
	if p.earlyArrivals { // In lower bands, louder and later waves ring into their window.
		first, low = max(first, 0.6*s.middle), max(s.usable.Low, s.middle/3)
	}
	first = min(first, highest)
	last := min(1.5*s.middle, maxCycles/p.ramp.time(longestOffset(records)))
	last = min(max(last, 1.3*first), highest)
	p.first = words.Figures(first, 2, math.Round)
	p.band = dsp.Band{Low: min(words.Figures(low, 2, math.Round), words.Figures(p.first/1.5, 2, math.Floor)), High: words.Figures(last, 2, math.Round)}
}

// marginCells is the model kept beside the outermost source or receiver.
const marginCells = 10

func (p *Proposal) chooseGrid(depths depths, records []record) {
	// A ramp averages over the weathered layer, which the inversion must be free to find.
	p.bounds[0] = words.Figures(min(max(0.8*p.ramp.soil, 0.4*p.ramp.top), 0.7*p.ramp.top), 2, math.Floor)
	if p.water != nil {
		p.bounds[0] = words.Figures(0.96*p.ramp.top, 2, math.Floor)
	}
	top := dsp.Band{High: p.band.High}.Top()
	spacing := roundSpacing(p.bounds[0] / top / solver.PointsPerWavelength(8))

	low, high := p.survey.Extent()
	surface := min(0, low[grid.Z])
	if surface < 0 {
		p.relief = depths.receivers[1] - depths.receivers[0]
	}
	// The free surface is level, so it must pass within a fraction of a wavelength of every receiver.
	level := p.relief < p.ramp.top/p.band.High/4
	p.freeSurface = level && !p.wave.unghosted()
	if !level {
		p.Warnings = append(p.Warnings, "the ground is not level, so the job has no free surface and the ramp ignores the topography; "+
			"a start model that follows the ground will do better")
	}
	// On a free surface itself, a source would send out nothing.
	if p.freeSurface && low[grid.Z] < surface+spacing/20 {
		surface -= spacing / 2
	}
	p.ramp.extend(surface, high[grid.Z]+marginCells*spacing, longestOffset(records), p.water != nil)

	rows := max(int(math.Ceil((p.ramp.base-surface)/spacing))+1, 2*marginCells)
	p.grid = grid.Grid{Shape: [3]int{1, 1, rows}, Spacing: [3]float64{grid.Z: spacing}, Origin: grid.Point{grid.Z: surface}}
	across := []int{grid.X}
	if p.survey.Frame.ThreeD {
		across = append(across, grid.Y)
	}
	for _, axis := range across {
		first := spacing * (math.Floor(low[axis]/spacing) - marginCells)
		p.grid.Origin[axis], p.grid.Spacing[axis] = first, spacing
		p.grid.Shape[axis] = int(math.Ceil((high[axis]-first)/spacing)) + marginCells + 1
	}
	p.ramp.base = p.grid.End()[grid.Z]
	p.bounds[1] = min(words.Figures(max(1.3*p.ramp.bottom(), 2*p.ramp.top), 2, math.Ceil), fastestRock)
	if frame := p.survey.Frame; frame.Line != nil {
		p.line = frame.Rotation().Corners(p.grid)
		p.grid.Origin[grid.X], p.grid.Origin[grid.Y] = 0, 0
	}
}

// roundSpacing rounds down to a number that people would choose.
func roundSpacing(limit float64) float64 {
	unit := math.Pow(10, math.Floor(math.Log10(limit)))
	spacing := unit
	for _, step := range []float64{1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 8} {
		if step*unit <= limit {
			spacing = step * unit
		}
	}
	return words.Figures(spacing, 3, math.Round)
}
