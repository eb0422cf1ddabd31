// Package setup reads all that a job file names: the model, the survey and the
// wavelet. Bad input ends here. A Setup is the same on every rank, but for the
// memory, and nothing changes it once it is made.
package setup

import (
	"cmp"
	"context"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"skipless/internal/dsp"
	"skipless/internal/fault"
	"skipless/internal/gather"
	"skipless/internal/jobfile"
	"skipless/internal/machine"
	"skipless/internal/process/picking"
	"skipless/internal/ranks"
	"skipless/internal/survey"
)

// Purpose is what a job is read for.
type Purpose int

// The purposes.
const (
	Modelling       Purpose = iota // the gathers through the start model
	Differentiating                // evaluations at given models
	Inverting
	Training // the network that extrapolates
	Picking  // the first breaks alone
	Migrating
)

// defaultOrder is the stencil's order in space that costs least at the solver's accuracy.
const defaultOrder = 8

// Setup is a job with its files read.
type Setup struct {
	Purpose Purpose
	// File has the defaults of [model], [source] and [solver] filled in.
	File jobfile.File
	// Given holds the settings that the job itself states.
	Given map[string]string
	Model
	Data
	// FromLayout says that the survey is the job's [survey], with no gathers.
	FromLayout bool
	// Active and HeldOut index the survey's shots.
	Active, HeldOut []int
	// Recorded is the axis of the longest record.
	Recorded gather.Axis
	// Wavelets holds one, one a shot, or none to estimate from a spike.
	Wavelets gather.Gather
	// ReceiversOnGround says that the job has a Ground, and no buried receiver.
	ReceiversOnGround bool
	// Memory is this rank's budget in bytes.
	Memory   int64
	Warnings []string
	// Corrections holds the trigger errors and reversed channels that [Setup.Read] takes
	// out for all stages, with the picks that show them: the job's, or else its first file's.
	Corrections picking.Result

	// waveletFile is what [source] file holds, in its own order.
	waveletFile survey.Wavelets
	// picks holds the first breaks of each file by its name in the job, and the automatic ones under "".
	picks map[string]*picking.Result
}

// Load reads a job on every rank, with rank 0 alone reading the trace headers.
func Load(ctx context.Context, team *ranks.Team, file jobfile.File, purpose Purpose) (*Setup, error) {
	host := allocation{memory: team.Memory(), ranks: team.Size(), ulimit: machine.UnderUlimits()}
	s, err := newSetup(file, purpose, host, purpose == Modelling && file.Survey != nil)
	if err != nil {
		return nil, err
	}
	s, err = s.load(func() (Data, error) {
		return ranks.FromLeader(team, func() (Data, error) { return s.readData(ctx, s.Output()) })
	})
	if err != nil {
		return nil, err
	}
	if purpose == Inverting {
		if err := s.checksumGathers(ctx, team); err != nil {
			return nil, s.Naming(err)
		}
	}
	return s, s.examineGathers(ctx, team)
}

// Preview reads a job as a rank with that much memory would, and writes nothing.
// With fromLayout, the job's [survey] stands for gathers that are yet to be made.
func Preview(ctx context.Context, file jobfile.File, purpose Purpose, memory int64, fromLayout bool) (*Setup, error) {
	s, err := newSetup(file, purpose, allocation{memory: memory}, fromLayout)
	if err != nil {
		return nil, err
	}
	return s.load(func() (Data, error) { return s.readData(ctx, "") })
}

// LoadModel reads a job's model, and its gathers only if they give the ground.
func LoadModel(ctx context.Context, file jobfile.File, purpose Purpose, memory int64) (Model, error) {
	s, err := newSetup(file, purpose, allocation{memory: memory}, false)
	if err != nil {
		return Model{}, err
	}
	err = s.loadModel(func() (Data, error) { return s.readData(ctx, "") })
	return s.Model, err
}

func newSetup(file jobfile.File, purpose Purpose, a allocation, fromLayout bool) (*Setup, error) {
	memory, err := a.budget(file, purpose)
	return &Setup{Purpose: purpose, File: file, Given: file.Settings(), FromLayout: fromLayout, Memory: memory}, err
}

func (s *Setup) load(readData func() (Data, error)) (_ *Setup, err error) {
	readData = sync.OnceValues(readData)
	if err := s.loadModel(readData); err != nil {
		return nil, err
	}
	if s.Data, err = readData(); err != nil {
		return nil, err
	}
	return s, s.complete()
}

// loadModel reads all but the gathers. It calls readData if their stations give the ground.
func (s *Setup) loadModel(readData func() (Data, error)) (err error) {
	f := &s.File
	switch {
	case f.Source.File != "":
		s.waveletFile, err = survey.OpenWavelets(f.Resolve(f.Source.File))
		s.Wavelets = s.waveletFile.Gather
	case f.Source.Ricker > 0:
		s.Wavelets = dsp.Ricker(f.Source.Ricker, f.Source.Highpass)
	}
	if err != nil {
		return err
	}
	readSurvey := func(placed Model) (*survey.Survey, error) {
		s.Model = placed
		data, err := readData()
		return data.Survey, err
	}
	if s.Model, s.Warnings, err = readModel(*f, s.Purpose, readSurvey); err != nil {
		return err
	}
	f.SetGrid(s.Grid)
	f.Model.Line = s.Line
	f.Solver.FreeSurface = f.Solver.FreeSurface || s.Ground != nil
	f.Solver.Order = cmp.Or(f.Solver.Order, defaultOrder)
	if s.Purpose != Modelling {
		f.Model.Bounds = []float64{s.Velocity().Lower, s.Velocity().Upper}
		f.Solver.AdaptGrid = cmp.Or(f.Solver.AdaptGrid, new(true))
		// Wide enough for a reflector that dips at 45 degrees at the model's base.
		f.Solver.Aperture = cmp.Or(f.Solver.Aperture, s.Depth())
	}
	if f.Source.Estimate {
		f.Source.EstimatePer = cmp.Or(f.Source.EstimatePer, jobfile.PerShot)
	}
	return nil
}

// complete makes the choices and checks that depend on the gathers.
func (s *Setup) complete() error {
	s.Warnings = slices.Concat(s.Warnings, s.Survey.Warnings, s.lineWarnings())
	s.Active, s.HeldOut = splitShots(s.Survey)
	s.Recorded = slices.MaxFunc(s.Survey.Shots, func(a, b survey.Shot) int { return cmp.Compare(a.Axis.End(), b.Axis.End()) }).Axis
	if err := s.checkAgainstGathers(); err != nil {
		return s.Naming(err)
	}
	s.parkKilledTraces()
	if err := s.standOnGround(); err != nil {
		return s.Naming(err)
	}
	if err := s.checkPositions(); err != nil {
		return s.Naming(err)
	}
	if len(s.Active) == 0 && s.Purpose != Modelling {
		return s.Naming(fault.Input("every shot is held out; shorten holdout in [data]"))
	}
	if err := s.chooseQFrequency(); err != nil {
		return s.Naming(err)
	}
	if s.UsesRecipe() {
		s.estimateUnmatchedWavelet()
	}
	return s.readPicks()
}

// UsesRecipe reports whether the job is an inversion whose stages are to be chosen.
func (s *Setup) UsesRecipe() bool { return s.Purpose == Inverting && len(s.File.Stages) == 0 }

// OnLand reports whether the ground about the sources is to be found. At sea the job fixes it.
func (s *Setup) OnLand() bool {
	shot := 0
	if len(s.Active) > 0 {
		shot = s.Active[0]
	}
	_, afloat := s.FixedVelocityAt(s.Survey.Shots[shot].Source)
	return !afloat
}

// Output is the job's output folder.
func (s *Setup) Output() string { return s.File.Resolve(s.File.Output) }

// OutputFile is the path of a file in the output folder.
func (s *Setup) OutputFile(name string) string { return filepath.Join(s.Output(), name) }

// Naming puts the job file in front of an input error that does not name it already.
func (s *Setup) Naming(err error) error {
	if err == nil || !fault.IsInput(err) || strings.Contains(err.Error(), s.File.Path) {
		return err
	}
	return fmt.Errorf("%s: %w", s.File.Path, err)
}
