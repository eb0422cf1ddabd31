package jobs

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"sync/atomic"

	"skipless/internal/dsp"
	"skipless/internal/fault"
	"skipless/internal/gather"
	"skipless/internal/grid"
	"skipless/internal/jobfile"
	"skipless/internal/process"
	"skipless/internal/survey"
)

// This file finds the jobs that are well formed but cannot be what was meant.

// doubtLine warns of a line that does not end at the model's last column. Only
// its start and direction place the survey, so a wrong spacing would go unseen.
func (p *plan) doubtLine() {
	line, g := p.file.Model.Line, p.earth.grid
	if line == nil {
		return
	}
	length, width := math.Hypot(line[1][0]-line[0][0], line[1][1]-line[0][1]), g.End()[grid.X]-g.Origin[grid.X]
	if math.Abs(length-width) > max(1.5*g.Spacing[grid.X], 0.01*width) {
		p.warnings = append(p.warnings, fmt.Sprintf("line is %.6g m long, but the model's first and last column are %.6g m apart; the first stands at the line's start; check line, shape and spacing in [model]", length, width))
	}
	if len(line) < 3 {
		return
	}
	corner := survey.FrameOf(g, line).Rotation().Corners(g)[2]
	if miss := math.Hypot(line[2][0]-corner[0], line[2][1]-corner[1]); miss > max(1.5*g.Spacing[grid.Y], 0.01*(g.End()[grid.Y]-g.Origin[grid.Y])) {
		p.warnings = append(p.warnings, fmt.Sprintf("the third position of line is %.6g m from the model's last node along y, at [%.2f, %.2f]; only its side is used; check line, shape and spacing in [model]", miss, corner[0], corner[1]))
	}
}

// doubtBand warns of a band that holds next to nothing of the data or the wavelet.
func (p *plan) doubtBand(st *stage) {
	const faint = 0.01
	doubt := func(what string, spectrum []float64, step float64) {
		inBand := 0.0
		for i, amplitude := range spectrum {
			inBand = max(inBand, amplitude*st.band.Gain(float64(i)*step))
		}
		if len(spectrum) > 0 && inBand < faint*slices.Max(spectrum) {
			p.warnings = append(p.warnings, fmt.Sprintf("stage %d: from %g to %g Hz the spectrum of the %s is under %g %% of its peak; check band against what 'skipless info' shows",
				st.number, st.band.Low, st.band.High, what, 100*faint))
		}
	}
	if !p.fromLayout {
		doubt("data", p.data.Spectrum, p.data.Step)
	}
	if len(p.wavelets.Data) > 0 {
		// A short wavelet is padded, for its spectrum to have samples in the band.
		axis := p.wavelets.Axis
		axis.Samples = max(axis.Samples, int(min(4/st.band.High/axis.Interval, 1<<17)))
		padded := gather.New(axis, 1)
		copy(padded.Data, p.wavelets.Trace(0))
		spectrum, step := dsp.Spectrum(padded)
		doubt("wavelet", spectrum, step)
	}
}

// doubtKills warns of entries of a kill list that name no trace, since the trace
// that was meant is still in use.
func (p *plan) doubtKills(st *stage) {
	if stray := p.file.Processing.With(st.Processing).Kill.Unmatched(p.survey.Shots); len(stray) > 0 {
		warning := "kill lists what the survey does not have: " + strings.Join(stray, ", ") + "; shots go by record number and channels by bytes 13-16"
		if !slices.Contains(p.warnings, warning) {
			p.warnings = append(p.warnings, warning)
		}
	}
}

// doubtGrid warns where the job's grid is not the one in the start model's headers.
func (e *earth) doubtGrid(path string, table jobfile.Model) {
	described, ok, err := table.Describe(path)
	if err != nil || !ok { // The job has said all that is needed.
		return
	}
	for _, axis := range e.grid.Axes() {
		spacing := e.grid.Spacing[axis]
		moved := len(table.Origin) == 0 && e.line == nil && math.Abs(described.Origin[axis]) > spacing/2
		if moved || math.Abs(described.Spacing[axis]-spacing) > 0.01*spacing {
			e.warnings = append(e.warnings, fmt.Sprintf("the headers of %s span %s, but the job puts it at %s; to use the headers' grid, leave spacing and origin out of [model]",
				path, describeExtent(e.grid, described.Origin, described.End()), describeExtent(e.grid, e.grid.Origin, e.grid.End())))
			return
		}
	}
}

// checkFeasible refuses a stage that has nothing to fit or to change, before the
// stages ahead of it have been paid for.
func (p *plan) checkFeasible(st *stage) error {
	if limits := p.file.Processing.With(st.Processing).Offsets; limits != nil {
		nearest, farthest, inside := math.Inf(1), 0.0, false
		for _, shot := range p.active {
			for _, offset := range p.survey.Shots[shot].Offsets() {
				distance := math.Abs(offset)
				nearest, farthest = min(nearest, distance), max(farthest, distance)
				inside = inside || distance >= limits[0]-1e-6 && distance <= limits[1]+1e-6
			}
		}
		if !inside {
			return fault.Input("offsets = %v leaves no trace to fit: those of the survey run from %.6g to %.6g m; widen them", *limits, nearest, farthest)
		}
	}
	if p.purpose != inverting {
		return nil
	}
	freedom := p.earth.freedom
	if st.FixedBelow != nil {
		freedom = slices.Clone(freedom)
		fixDepths(p.earth.grid, freedom, math.Inf(-1), *st.FixedBelow)
	}
	if slices.Max(freedom) == 0 {
		return fault.Input("every node is fixed, so there is nothing to invert; check fixed_above, fixed_below and mask")
	}
	return nil
}

// loudness compares the data's amplitude with the synthetics', over shots. It
// counts in whole numbers, so that the order of the shots does not matter.
type loudness struct{ decibels, shots atomic.Int64 }

// fitsAmplitudes reports whether the wavelet's own scale decides the misfit.
func (st *stage) fitsAmplitudes() bool { return st.Misfit == "l2" && st.estimate == process.Known }

func (l *loudness) add(synthetic, observed gather.Gather) {
	_, simulated := dsp.Moments(synthetic.Data)
	_, recorded := dsp.Moments(observed.Data)
	if decibels := 20 * math.Log10(recorded/simulated); dsp.Finite(decibels) {
		l.decibels.Add(int64(math.Round(decibels)))
		l.shots.Add(1)
	}
}

// doubtLoudness warns where no change of velocity could make up the difference
// in amplitude, so that l2 would only distort the model.
func (e *evaluator) doubtLoudness(decibels float64) {
	if math.Abs(decibels) > 12 && e.Leads() {
		e.log.Warn(fmt.Sprintf(`stage %d: the data are about %.2g times as strong as the synthetics, and l2 compares amplitudes; set estimate = true in [source], or misfit = "correlation", or scale the wavelet`,
			e.stage.number, math.Pow(10, decibels/20)))
	}
}
