package jobs

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"skipless/internal/dsp"
	"skipless/internal/fault"
	"skipless/internal/gather"
	"skipless/internal/grid"
	"skipless/internal/inversion/recipe"
	"skipless/internal/jobfile"
	"skipless/internal/machine"
	"skipless/internal/process"
	"skipless/internal/survey"
	"skipless/internal/textfile/words"
	"skipless/solver"
)

// purpose is what a plan is for.
type purpose int

const (
	modelling       purpose = iota // the gathers through the start model
	differentiating                // evaluations at given models
	inverting
	training // the network that extrapolates
)

// plan is a job with its files read and every choice made. It is the same on
// every rank, but for the memory, and making it solves nothing.
type plan struct {
	purpose    purpose
	file       jobfile.File      // with the defaults filled in
	given      map[string]string // the settings that the job states
	earth      *earth
	data       data
	survey     *survey.Survey // data's
	fromLayout bool
	// active and heldOut index the survey's shots.
	active, heldOut []int
	recorded        gather.Axis    // of the longest record
	wavelets        gather.Gather  // one, one a shot, or none to estimate from a spike
	stages          []*stage       // unless modelling
	recipe          *recipe.Facts  // if an inversion's stages are to be chosen
	simulation      *simulation    // if modelling
	extrapolation   *extrapolation // once a stage or a command has asked for it
	memory          int64          // this rank's budget in bytes
	warnings        []string
	reported        map[lostTrace]bool // left out, and already logged
}

// data is what one rank learns from the gathers and tells the others.
type data struct {
	Survey      *survey.Survey
	Fingerprint string
	// Spectrum is the mean amplitude of a few shots, at multiples of Step hertz.
	Spectrum []float64
	Step     float64
	Signal   process.Signal
}

// plan makes the plan on every rank, with rank 0 alone reading the headers.
func (s *Session) plan(ctx context.Context, job *Job, purpose purpose) (*plan, error) {
	p, err := newPlan(job, purpose, machine.Memory(s.comm.LocalSize()))
	if err != nil {
		return nil, err
	}
	if p.data, err = fromLeader(s, func() (data, error) { return p.readData(ctx, p.output()) }); err != nil {
		return nil, err
	}
	if err := p.complete(); err != nil {
		return nil, err
	}
	// A later stage that cannot fit must not come to light after hours of work.
	for _, st := range p.stages {
		if _, err := p.budget(st, s.comm.Size(), s.threads); err != nil {
			return nil, err
		}
	}
	return p, p.checkOverwrites()
}

// begin plans a command that keeps no checkpoint, and claims its output folder.
func (s *Session) begin(ctx context.Context, job *Job, purpose purpose, command string) (*plan, error) {
	p, err := s.plan(ctx, job, purpose)
	if err != nil {
		return nil, err
	}
	if err := s.Lead(func() error { return s.claimOutput(ctx, p.output()) }); err != nil {
		return nil, err
	}
	return p, s.announce(p, command)
}

// newPlan reads all but the gathers.
func newPlan(job *Job, purpose purpose, available int64) (p *plan, err error) {
	p = &plan{reported: map[lostTrace]bool{}, purpose: purpose, file: job.file, given: job.file.Settings(), memory: available * 9 / 10, fromLayout: purpose == modelling && job.file.Survey != nil}
	f := &p.file
	if f.Solver.Memory != "" {
		if p.memory, err = machine.ParseBytes(f.Solver.Memory); err != nil {
			return nil, err
		}
	}
	if err := p.checkModelFits(); err != nil {
		return nil, err
	}
	if p.earth, err = loadEarth(*f); err != nil {
		return nil, err
	}
	if err := p.earth.setBounds(*f, purpose != modelling); err != nil {
		return nil, err
	}
	if purpose == inverting && len(f.Stages) == 0 && f.Model.Bounds == nil {
		// The recipe mends a start that is far too slow, so that cannot set the limit.
		p.earth.upper = max(p.earth.upper, words.Figures(min(3.6*p.earth.slowest, 6500), 2, math.Ceil))
	}
	f.SetGrid(p.earth.grid)
	f.Model.Line = p.earth.line
	f.Solver.Order = cmp.Or(f.Solver.Order, 8)
	if purpose != modelling {
		f.Model.Bounds = []float64{p.earth.lower, p.earth.upper}
		f.Solver.AdaptGrid = cmp.Or(f.Solver.AdaptGrid, new(true))
	}
	if f.Source.Estimate {
		f.Source.EstimatePer = cmp.Or(f.Source.EstimatePer, jobfile.PerShot)
	}
	switch {
	case f.Source.File != "":
		p.wavelets, err = survey.ReadWavelet(f.Resolve(f.Source.File))
	case f.Source.Ricker > 0:
		p.wavelets = dsp.Ricker(f.Source.Ricker, f.Source.Highpass)
	}
	return p, err
}

func (p *plan) frame() survey.Frame { return survey.FrameOf(p.earth.grid, p.earth.line) }

// readData indexes the gathers, keeping the index in cacheDir if there is one,
// and measures the spectrum of a few.
func (p *plan) readData(ctx context.Context, cacheDir string) (d data, err error) {
	f := p.file
	switch {
	case p.fromLayout:
		d.Survey, err = survey.FromLayout(*f.Survey, p.frame())
	case len(f.Data.Files) == 0:
		return d, fault.Input("%s: there are no gathers to fit; add [data] with files = [%q], which 'skipless model' writes from [survey]", f.Path, f.Output+"/"+syntheticName)
	default:
		d.Survey, err = survey.Scan(ctx, f.Data, f.Dir(), cacheDir, p.frame())
	}
	if err != nil {
		return d, naming(f.Path, err)
	}
	if p.purpose == modelling {
		return d, nil
	}
	sample := p.wavelets
	if !p.fromLayout {
		d.Fingerprint = d.Survey.Fingerprint()
		if sample, err = sampleTraces(d.Survey); err != nil {
			return d, err
		}
	}
	if len(sample.Data) > 0 {
		d.Spectrum, d.Step = dsp.Spectrum(sample)
		d.Signal = process.MeasureSignal(sample)
	}
	return d, nil
}

// sampleTraces returns the traces of a few shots that are not held out.
func sampleTraces(s *survey.Survey) (sample gather.Gather, err error) {
	active, _ := splitShots(s)
	for _, shot := range spread(active, 3) {
		traces, err := s.Read(shot)
		if err != nil {
			return sample, err
		}
		if sample.Data == nil || traces.Axis == sample.Axis {
			sample.Axis, sample.Data = traces.Axis, append(sample.Data, traces.Data...)
		}
	}
	return sample, nil
}

// spread returns at most n items, from the middles of equal parts of the list.
func spread(items []int, n int) (picked []int) {
	n = min(n, len(items))
	for i := range n {
		picked = append(picked, items[(2*i+1)*len(items)/(2*n)])
	}
	return picked
}

func splitShots(s *survey.Survey) (active, heldOut []int) {
	for i, shot := range s.Shots {
		if shot.Holdout {
			heldOut = append(heldOut, i)
		} else {
			active = append(active, i)
		}
	}
	return active, heldOut
}

// naming puts a place in front of an error that does not name it already.
func naming(place string, err error) error {
	if err == nil || !fault.IsInput(err) || strings.Contains(err.Error(), place) {
		return err
	}
	return fmt.Errorf("%s: %w", place, err)
}

// complete makes the choices that depend on the gathers.
func (p *plan) complete() error {
	p.survey = p.data.Survey
	p.warnings = slices.Concat(p.earth.warnings, p.survey.Warnings)
	p.active, p.heldOut = splitShots(p.survey)
	p.recorded = slices.MaxFunc(p.survey.Shots, func(a, b survey.Shot) int { return cmp.Compare(a.Axis.End(), b.Axis.End()) }).Axis
	if n := p.wavelets.Traces(); n > 1 && n != len(p.survey.Shots) {
		return fault.Input("%s holds %d wavelets, and the survey has %d shots; give one wavelet, or one a shot in the order of 'skipless info'",
			p.file.Resolve(p.file.Source.File), n, len(p.survey.Shots))
	}
	p.doubtLine()
	err := p.checkPositions()
	if err == nil && p.purpose == modelling {
		p.simulation, err = p.planSimulation()
	} else if err == nil {
		err = p.planStages()
	}
	return naming(p.file.Path, err)
}

func (p *plan) checkPositions() error {
	g := p.earth.grid
	low, high := p.survey.Extent()
	if !g.Contains(low) || !g.Contains(high) {
		cure := "set origin, shape or spacing in [model] to cover them, or line if the headers hold map coordinates; 'skipless init' writes a job that fits"
		if p.earth.line != nil && p.given["model.line"] == "" {
			cure += "; the start model's headers place it at line = " + survey.FormatLine(p.earth.site.Line...)
		}
		if low[grid.Z] < g.Origin[grid.Z] || high[grid.Z] > g.End()[grid.Z] {
			cure += "; source_depth and receiver_depth in [data] override the headers' depths"
		}
		return fault.Input("sources or receivers lie outside the model: the survey spans %s, and the model %s; %s",
			describeExtent(g, low, high), describeExtent(g, g.Origin, g.End()), cure)
	}
	if !p.file.Solver.FreeSurface {
		return nil
	}
	buried := func(at grid.Point) bool { return at[grid.Z] > g.Origin[grid.Z]+1e-3*g.Spacing[grid.Z] }
	geophones := p.file.Processing.Geophones() || slices.ContainsFunc(p.file.Stages, func(s jobfile.Stage) bool { return s.Processing.Geophones() })
	for _, shot := range p.survey.Shots {
		if !buried(shot.Source) {
			return fault.Input("the source of shot %d lies on the free surface, where pressure is zero, so it would radiate nothing; set source_depth in [data], or free_surface = false", shot.ID)
		}
		if !geophones && !slices.ContainsFunc(shot.Receivers, buried) {
			return fault.Input("the receivers of shot %d lie on the free surface, where pressure is zero; set receiver_depth in [data], receivers = \"geophone\" in [processing], or free_surface = false", shot.ID)
		}
	}
	return nil
}

// wavelet returns a shot's wavelet as given.
func (p *plan) wavelet(shot int) gather.Gather {
	w := p.wavelets
	if w.Traces() > 1 {
		w.Data = w.Trace(shot)
	}
	return w
}

// solverConfig sets up a solver for a grid and the highest frequency on it.
func (p *plan) solverConfig(g grid.Grid, top float64) solver.Config {
	s := p.file.Solver
	return solver.Config{
		Grid: g, Order: s.Order, FreeSurface: s.FreeSurface, TimeStep: s.TimeStep,
		MinVelocity: p.earth.lower, MaxVelocity: p.earth.upper, MaxFrequency: top,
	}
}

// carried is the highest frequency that the job's grid carries well, in its
// slowest rock.
func (p *plan) carried() float64 {
	return p.earth.slowest / (solver.PointsPerWavelength(p.file.Solver.Order) * grid.Coarsest(p.earth.grid))
}

// firstSolver stands for all of the plan's solvers, which share their kernel.
func (p *plan) firstSolver() *solver.Solver {
	if p.simulation != nil {
		return p.simulation.solver
	}
	return p.stages[0].solver
}

func (p *plan) kernel() string { return p.firstSolver().Kernel() }
