package setup

import (
	"cmp"
	"context"
	"slices"

	"skipless/internal/gather"
	"skipless/internal/jobfile"
	"skipless/internal/process"
	"skipless/internal/process/picking"
	"skipless/internal/ranks"
	"skipless/internal/rundir"
)

// picksFiles lists the picks files that the job names, its own before its stages'.
func (s *Setup) picksFiles() []string {
	names := []string{s.File.Processing.Window.PicksFile()}
	for _, st := range s.File.Stages {
		names = append(names, st.Processing.Window.PicksFile())
	}
	return slices.DeleteFunc(names, func(name string) bool { return name == "" })
}

// ReadsPicksFrom reports whether a file is one of the job's picks files.
func (s *Setup) ReadsPicksFrom(path string) bool {
	return slices.ContainsFunc(s.picksFiles(), func(name string) bool { return rundir.SameFile(s.File.Resolve(name), path) })
}

// readPicks reads each picks file, and matches it with the survey.
func (s *Setup) readPicks() error {
	s.picks = map[string]*picking.Result{}
	for _, name := range s.picksFiles() {
		if s.picks[name] != nil || s.Purpose == Modelling {
			continue
		}
		path := s.File.Resolve(name)
		picks, warnings, err := picking.Read(path, s.Survey, s.sharesTriggers())
		if err != nil {
			return err
		}
		s.picks[name] = &picks
		s.Warnings = slices.Concat(s.Warnings, warnings, picks.Warnings(s.Survey.Shots), picks.StrayWarnings(path, s.Survey.Shots))
	}
	return nil
}

// sharesTriggers reports whether a shot's traces may all be mistimed alike. A gun's
// timing is good, and a receiver gather has a trigger for each trace.
func (s *Setup) sharesTriggers() bool { return s.OnLand() && !s.Survey.Reciprocal }

// picksOnsets reports whether first breaks are picked where the ground starts to
// move. Otherwise a known wavelet or the direct wave in water gives the source's
// delay, and they are timed as pulses, which noise disturbs less.
func (s *Setup) picksOnsets() bool {
	return s.Signal.Reach.High == 0 || s.File.Source.Estimate && s.OnLand()
}

// needsAutomaticPicks reports whether any stage may use picks that no file gives.
func (s *Setup) needsAutomaticPicks() bool {
	f := s.File
	if s.Purpose == Training || f.Processing.Window.PicksFile() != "" {
		return false
	}
	needs := func(st jobfile.Stage) bool {
		options := f.Processing.With(st.Processing)
		windowed := options.Window != nil && options.Window.After > 0 && s.picksOnsets()
		return options.Window.PicksFile() == "" && (windowed || st.FitsPicks() || options.HoldsSourceDelay())
	}
	forRecipe := s.UsesRecipe() && (f.Recipe.FirstBreaks == nil || *f.Recipe.FirstBreaks)
	return s.Purpose == Picking || forRecipe || len(f.Stages) == 0 && needs(jobfile.Stage{}) || slices.ContainsFunc(f.Stages, needs)
}

// examineGathers makes the picks that the job needs, and finds the faults of its
// records. Where picks do not show the reversed channels, they are sought by themselves.
func (s *Setup) examineGathers(ctx context.Context, team *ranks.Team) error {
	if s.Purpose == Modelling {
		return nil
	}
	if s.needsAutomaticPicks() {
		if err := s.makePicks(ctx, team); err != nil {
			return err
		}
	}
	if picks, files := s.Picks(nil), s.picksFiles(); picks != nil {
		s.Corrections = *picks
	} else if len(files) > 0 {
		s.Corrections = *s.picks[files[0]]
	}
	if keep := s.File.Processing.KeepNoisy; s.Corrections.PolarityKnown || keep != nil && *keep {
		return nil
	}
	reversed, err := picking.FindReversed(s.Survey.Shots, s.reader(ctx, team))
	s.Corrections.Reversed = reversed
	s.Warnings = append(s.Warnings, picking.Result{Reversed: reversed}.Warnings(s.Survey.Shots)...)
	return s.Naming(err)
}

// makePicks picks the survey on all ranks, unless the output folder holds the picks of an earlier launch.
func (s *Setup) makePicks(ctx context.Context, team *ranks.Team) error {
	kept := s.keptPicks()
	picks, err := ranks.FromLeader(team, kept.load)
	if err != nil {
		return err
	}
	if picks.Breaks == nil {
		if picks, err = s.pick(ctx, team); err != nil {
			return s.Naming(err)
		}
		if err := team.Lead(func() error { return kept.save(picks) }); err != nil {
			return err
		}
	}
	s.picks[""] = &picks
	s.Warnings = append(s.Warnings, picks.Warnings(s.Survey.Shots)...)
	return nil
}

// Picks returns the first breaks for a stage with this window: those of its own file,
// or else of the job's, or else the automatic ones. It is nil if none have been made.
func (s *Setup) Picks(window *process.Window) *picking.Result {
	return s.picks[s.PicksFile(window)]
}

// PicksFile names the file that Picks come from, as the job does, or is empty.
func (s *Setup) PicksFile(window *process.Window) string {
	return cmp.Or(window.PicksFile(), s.File.Processing.Window.PicksFile())
}

// Breaks returns the first breaks that a window is laid on, by shot number. It is
// nil where each gather is to be picked by itself: a pulse is timed without the
// source's delay, so it does not say where a trace's energy starts.
func (s *Setup) Breaks(window *process.Window) map[int][]float64 {
	picks := s.Picks(window)
	if picks == nil || s.PicksFile(window) == "" && !s.picksOnsets() {
		return nil
	}
	breaks := make(map[int][]float64, len(picks.Breaks))
	for index, shot := range s.Survey.Shots {
		breaks[shot.ID] = picks.Breaks[index]
	}
	return breaks
}

// Read returns a shot's recorded traces with the Corrections made.
func (s *Setup) Read(shot int) (gather.Gather, error) {
	g, err := s.Survey.Read(shot)
	if err != nil {
		return g, err
	}
	return s.Corrections.Correct(shot, g), nil
}
