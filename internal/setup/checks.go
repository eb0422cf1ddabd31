package setup

import (
	"fmt"
	"math"
	"slices"

	"skipless/internal/fault"
	"skipless/internal/grid"
	"skipless/internal/jobfile"
	"skipless/internal/rundir"
	"skipless/internal/survey"
)

// This file finds the jobs that are well formed but cannot be what was meant.

// Two lengths that should agree may differ by so much, for rounding.
const (
	lengthTolerance = 0.01 // of the length
	cellsTolerance  = 1.5
)

// lineWarnings warns of a line that does not end at the model's last column. Only
// its start and direction place the survey, so a wrong spacing would go unseen.
func (s *Setup) lineWarnings() (warnings []string) {
	line, g := s.Line, s.Grid
	if line == nil {
		return nil
	}
	tolerance := func(axis int) float64 {
		return max(cellsTolerance*g.Spacing[axis], lengthTolerance*(g.End()[axis]-g.Origin[axis]))
	}
	length, width := math.Hypot(line[1][0]-line[0][0], line[1][1]-line[0][1]), g.End()[grid.X]-g.Origin[grid.X]
	if math.Abs(length-width) > tolerance(grid.X) {
		warnings = append(warnings, fmt.Sprintf("line is %.6g m long, but the model's first and last column are %.6g m apart; the first stands at the line's start; check line, shape and spacing in [model]", length, width))
	}
	if len(line) < 3 {
		return warnings
	}
	corner := survey.FrameOf(g, line).Rotation().Corners(g)[2]
	if miss := math.Hypot(line[2][0]-corner[0], line[2][1]-corner[1]); miss > tolerance(grid.Y) {
		warnings = append(warnings, fmt.Sprintf("the third position of line is %.6g m from the model's last node along y, at [%.2f, %.2f]; only its side is used; check line, shape and spacing in [model]", miss, corner[0], corner[1]))
	}
	return warnings
}

func (s *Setup) checkPositions() error {
	g := s.Grid
	low, high := s.Survey.Extent()
	if !g.Contains(low) || !g.Contains(high) {
		cure := "set origin, shape or spacing in [model] to cover them, or line if the headers hold map coordinates; 'skipless init' writes a job that fits"
		if s.Line != nil && s.Given["model.line"] == "" {
			cure += "; the start model's headers place it at line = " + survey.FormatLine(s.Site.Line...)
		}
		if low[grid.Z] < g.Origin[grid.Z] || high[grid.Z] > g.End()[grid.Z] {
			cure += "; source_depth and receiver_depth in [data] override the headers' depths"
		}
		return fault.Input("sources or receivers lie outside the model: the survey spans %s, and the model %s%s; %s",
			DescribeExtent(g, low, high), DescribeExtent(g, g.Origin, g.End()), s.nameFewOutside(), cure)
	}
	if !s.File.Solver.FreeSurface {
		return nil
	}
	buried := func(at grid.Point) bool { return at[grid.Z] > s.groundAt(at)+1e-3*g.Spacing[grid.Z] }
	geophones := s.usesGeophones()
	for _, shot := range s.Survey.Shots {
		if !buried(shot.Source) {
			return fault.Input("the source of shot %d lies on the free surface, where pressure is zero, so it would radiate nothing; set source_depth in [data], or free_surface = false", shot.ID)
		}
		if geophones || slices.ContainsFunc(shot.Receivers, buried) {
			continue
		}
		if s.Ground != nil {
			return fault.Input("the receivers of shot %d lie on the ground, where pressure is zero; set receivers = \"geophone\" in [processing], or give them their depths", shot.ID)
		}
		return fault.Input("the receivers of shot %d lie on the free surface, where pressure is zero; set receiver_depth in [data], receivers = \"geophone\" in [processing], or free_surface = false", shot.ID)
	}
	return nil
}

// CheckOverwrites refuses a job if one of these outputs is also one of its inputs.
func (s *Setup) CheckOverwrites(outputs ...string) error {
	f := s.File
	var inputs []string
	if !s.FromLayout {
		inputs, _ = survey.ListFiles(f.Data.Files, f.Dir()) // A bad pattern has been reported.
	}
	for _, name := range []string{f.Model.Velocity.File, f.Model.Truth, f.Model.Mask, f.Source.File} {
		if name != "" {
			inputs = append(inputs, f.Resolve(name))
		}
	}
	if f.Model.Surface != "" && f.Model.Surface != jobfile.SurfaceOfSurvey {
		inputs = append(inputs, f.Resolve(f.Model.Surface))
	}
	for _, key := range f.Model.ByName() {
		if key.File != "" {
			inputs = append(inputs, f.Resolve(key.File))
		}
	}
	for _, well := range f.Wells {
		inputs = append(inputs, f.Resolve(well.File))
	}
	for _, input := range inputs {
		if slices.ContainsFunc(outputs, func(output string) bool { return rundir.SameFile(input, output) }) {
			return fault.Input("%s: %s is an input, and this run would write over it; choose another output folder", f.Path, survey.DisplayPath(input))
		}
	}
	return nil
}
