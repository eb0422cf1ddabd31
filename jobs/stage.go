package jobs

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"skipless/internal/dsp"
	"skipless/internal/fault"
	"skipless/internal/gather"
	"skipless/internal/grid"
	"skipless/internal/jobfile"
	"skipless/internal/process"
	"skipless/misfits"
	"skipless/solver"
)

// stage is a [[stage]] with its grid, solver, processing and misfit chosen.
type stage struct {
	jobfile.Stage
	number      int // from 1
	band        dsp.Band
	dominant    float64 // the peak frequency of the data in the band
	wavelength  float64 // at the band's high corner, in the typical rock
	mesh        mesh
	solver      *solver.Solver
	chain       *process.Chain
	estimate    process.Estimate
	misfit      misfits.Misfit
	axis        gather.Axis // of the longest record
	wavelet     []float32   // on axis, unless each shot has its own
	aperture    float64
	freeSurface bool
	forwardOnly bool // it takes no gradient, and so little memory

	// costs holds each shot's cost before any window shortens it.
	costs []solver.Cost
	// iterationCost is the cell updates of an evaluation's forward solves.
	iterationCost float64
}

// changing reports whether a refresh changes the stage's objective.
func (st *stage) changing() bool {
	return st.misfit.Traits().Refreshed || st.Batch > 0 || st.Encode > 0 || st.estimate == process.Survey && !st.timesOnly()
}

func (st *stage) notFinite() error {
	return fmt.Errorf("stage %d: the misfit or its gradient is not finite; if [solver] sets time_step, shorten it, and check that the data and the wavelet are of ordinary size", st.number)
}

func (p *plan) planStages() error {
	if len(p.active) == 0 {
		return fault.Input("every shot is held out; shorten holdout in [data]")
	}
	f := &p.file
	if f.Solver.Aperture == 0 {
		// Wide enough for a reflector that dips at 45 degrees at the model's base.
		f.Solver.Aperture = p.earth.grid.End()[grid.Z] - p.earth.grid.Origin[grid.Z]
	}
	if len(f.Stages) > 0 {
		return p.setStages(f.Stages)
	}
	outline, err := p.planRecipe()
	if err != nil {
		return err
	}
	return p.setStages(outline)
}

// setStages plans the job's stages.
func (p *plan) setStages(stages []jobfile.Stage) error {
	p.file.Stages, p.stages = slices.Clone(stages), nil
	for i := range stages {
		st, err := p.planStage(i+1, stages[i])
		if err != nil {
			return fmt.Errorf("stage %d: %w", i+1, err)
		}
		p.file.Stages[i], p.stages = st.Stage, append(p.stages, st)
	}
	return nil
}

// planStage makes one of the job's stages, and doubts what it should.
func (p *plan) planStage(number int, given jobfile.Stage) (*stage, error) {
	st, err := p.newStage(number, given)
	if err != nil {
		return nil, err
	}
	if !st.Extrapolated() {
		p.doubtBand(st)
	}
	p.doubtKills(st)
	return st, p.checkFeasible(st)
}

func (p *plan) newStage(number int, given jobfile.Stage) (st *stage, err error) {
	given.Misfit = cmp.Or(given.Misfit, "correlation")
	if err := p.planExtrapolated(&given); err != nil {
		return nil, err
	}
	if given.Band == nil {
		given.Band = []float64{0, p.defaultHigh()}
	}
	st = &stage{number: number, band: jobfile.ToBand(given.Band), aperture: p.file.Solver.Aperture, freeSurface: p.file.Solver.FreeSurface}
	if st.misfit, err = given.NewMisfit(); err != nil {
		return nil, err
	}
	st.wavelength, st.dominant = p.earth.typical/st.band.High, p.dominant(st.band)
	st.Stage = withDefaults(given, st.misfit.Traits(), st.wavelength, len(p.earth.grid.Axes()))
	for i, lengths := range []jobfile.PerAxis{st.Smoothing, st.SmoothModel} {
		if n, axes := len(lengths), len(p.earth.grid.Axes()); n > 1 && n != axes {
			return nil, fault.Input("%s = %v: give one value, or one for each of the model's %d axes", []string{"smoothing", "smooth_model"}[i], lengths, axes)
		}
	}
	if err := p.checkBand(st.band); err != nil {
		return nil, err
	}
	g := p.earth.grid
	if *p.file.Solver.AdaptGrid {
		// At 1.15 times its high corner, the band is down to a tenth.
		g = grid.Coarsened(g, p.earth.lower/(solver.PointsPerWavelength(p.file.Solver.Order)*1.15*st.band.High))
	}
	st.mesh = newMesh(p.earth, g)
	if p.file.Source.Estimate {
		st.estimate = map[string]process.Estimate{jobfile.PerShot: process.PerShot, jobfile.PerSurvey: process.Survey}[p.file.Source.EstimatePer]
	}
	var wavelets gather.Gather
	st.chain, wavelets, err = p.stageChain(st, process.Config{
		Dir: p.file.Dir(), Band: st.band, Recorded: p.recorded, Wavelet: p.wavelets, Estimate: st.estimate,
		SamplesPerPeriod: st.misfit.Traits().SamplesPerPeriod, Grid: g, Reciprocal: p.survey.Reciprocal,
	})
	if err != nil {
		return nil, err
	}
	if st.solver, err = solver.New(p.solverConfig(g, st.band.Top())); err != nil {
		return nil, err
	}
	st.axis = st.chain.Axis(p.recorded)
	if wavelets.Traces() <= 1 {
		st.wavelet = st.chain.Wavelet(wavelets, st.axis)
	}
	if st.Encode > 0 {
		if err := p.checkEncodable(st); err != nil {
			return nil, fault.Input("shots cannot be encoded, because %w; use batch in place of encode", err)
		}
	}
	p.price(st)
	return st, nil
}

// checkBand refuses a band whose high corner would be badly dispersed.
func (p *plan) checkBand(band dsp.Band) error {
	// A little past the accurate limit, the error is still a small part of a cycle.
	limit := 1.1 * p.carried()
	if band.High <= limit {
		return nil
	}
	spacing := grid.Coarsest(p.earth.grid)
	return fault.Input("the grid cannot carry the band: at %g Hz the slowest velocity, %.0f m/s, leaves %.1f points a wavelength at spacing %g m, and order %d needs %.1f; end the band at %.3g Hz or less, or use a spacing of %.3g m or less",
		band.High, p.earth.slowest, p.earth.slowest/band.High/spacing, spacing, p.file.Solver.Order, p.earth.slowest/limit/spacing, 0.995*limit, 0.995*spacing*limit/band.High)
}

// dominant is the frequency at which the data peak within a band.
func (p *plan) dominant(band dsp.Band) (frequency float64) {
	peak := 0.0
	for i, amplitude := range p.data.Spectrum {
		if f := float64(i) * p.data.Step; amplitude*band.Gain(f) > peak && f >= band.High/4 {
			frequency, peak = f, amplitude*band.Gain(f)
		}
	}
	return frequency
}

func (p *plan) checkEncodable(st *stage) error {
	first := p.survey.Shots[p.active[0]]
	for _, i := range p.active {
		if shot := p.survey.Shots[i]; !slices.Equal(shot.Receivers, first.Receivers) {
			return fmt.Errorf("they do not share receivers: shot %d has %d and shot %d has %d, not all in the same places", first.ID, len(first.Receivers), shot.ID, len(shot.Receivers))
		} else if shot.Axis != first.Axis {
			return fmt.Errorf("shots %d and %d were not recorded over the same times", first.ID, shot.ID)
		}
	}
	switch {
	case st.misfit.Traits().Neighbours:
		return fmt.Errorf("%s follows events along offset, and a sum of shots has no offsets", st.Misfit)
	case st.estimate == process.PerShot:
		return errors.New(`each has a source estimate of its own, unless [source] has estimate_per = "survey"`)
	case !st.chain.ShotIndependent():
		return errors.New("offset ranges, mutes, windows, offset gain and normalisation treat each shot differently")
	}
	return nil
}

// price estimates what each shot of a stage costs.
func (p *plan) price(st *stage) {
	st.costs = make([]solver.Cost, len(p.survey.Shots))
	for i, shot := range p.survey.Shots {
		st.costs[i] = st.solver.Cost(st.shot(p.sourcesAt(i), st.chain.Receivers(shot.Receivers), st.chain.Axis(shot.Axis)))
	}
	for _, t := range p.draw(st, 0) {
		st.iterationCost += t.cost
	}
}

// sourcesAt returns where shots are fired from, with no wavelets.
func (p *plan) sourcesAt(shots ...int) []solver.Source {
	sources := make([]solver.Source, len(shots))
	for i, shot := range shots {
		sources[i].Position = p.survey.Shots[shot].Source
	}
	return sources
}

func (st *stage) shot(sources []solver.Source, receivers []grid.Point, axis gather.Axis) solver.Shot {
	return solver.Shot{Sources: sources, Receivers: receivers, Interval: axis.Interval, Samples: axis.Samples, Aperture: st.aperture}
}

// stageWavelet returns a shot's wavelet on the stage's axis.
func (p *plan) stageWavelet(st *stage, shot int) []float32 {
	if st.wavelet != nil {
		return st.wavelet
	}
	return st.chain.Wavelet(p.wavelet(shot), st.axis)
}
