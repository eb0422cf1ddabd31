package starter

import (
	"context"

	"skipless/internal/grid"
	"skipless/internal/survey"
)

// Scan indexes a survey for Propose, in 3D if threeD says so or, where that is
// nil, if it covers an area. Nodes that are far fewer than the shots over them
// become the sources, which it records in options.
func Scan(ctx context.Context, options *survey.Options, threeD *bool) (*survey.Survey, error) {
	frame := survey.Frame{FitLine: true, FitAxes: threeD == nil, ThreeD: threeD != nil && *threeD}
	s, err := survey.Scan(ctx, *options, ".", "", frame)
	if err != nil || options.Reciprocal != nil || options.GroupBy != "" || options.Holdout != nil || !gainsByReciprocity(s) {
		return s, err
	}
	s.Close()
	options.Reciprocal, frame.FitAxes, frame.ThreeD = new(true), false, true
	return survey.Scan(ctx, *options, ".", "", frame)
}

// gainsByReciprocity reports whether a 3D survey under water has at most half
// as many receiver positions as shots.
func gainsByReciprocity(s *survey.Survey) bool {
	if !s.Frame.ThreeD || s.Reciprocal || !measureDepths(s).submerged() {
		return false
	}
	nodes := map[grid.Point]bool{}
	for _, shot := range s.Shots {
		for _, receiver := range shot.Receivers {
			nodes[receiver] = true
		}
		if 2*len(nodes) > len(s.Shots) {
			return false
		}
	}
	return true
}
