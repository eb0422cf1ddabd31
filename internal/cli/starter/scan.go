package starter

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"skipless/internal/grid"
	"skipless/internal/survey"
)

// Scan indexes a survey for Propose, in 3D if threeD says so or, where that is
// nil, if it covers an area. It records in options what it had to choose: one kind
// of sensor, a streamer's depth, or nodes as the sources of a survey with far more shots.
func Scan(ctx context.Context, options *survey.Options, threeD *bool) (*survey.Survey, error) {
	frame := survey.Frame{FitLine: true, FitAxes: threeD == nil, ThreeD: threeD != nil && *threeD}
	s, err := ScanOneSensor(ctx, options, frame)
	if err != nil {
		return nil, err
	}
	warnings, d := s.Warnings, measureDepths(s)
	switch {
	case s.WaterDepth > 0 && !s.Reciprocal && options.ReceiverDepth == nil && d.receivers == [2]float64{} && d.sources[0] > 0:
		// At the sea's surface a hydrophone records nothing, and streamers are towed about as deep as guns.
		depth, _ := d.middles()
		options.ReceiverDepth = new(math.Round(depth*10) / 10)
		warnings = append(warnings, fmt.Sprintf("[data] receiver_depth = %g is a guess, from the depth of the sources; correct it if you know better", *options.ReceiverDepth))
	case options.Reciprocal == nil && options.GroupBy == "" && options.Holdout == nil && gainsByReciprocity(s):
		options.Reciprocal, frame.FitAxes, frame.ThreeD = new(true), false, true
	default:
		return s, nil
	}
	s.Close()
	if s, err = survey.Scan(ctx, *options, ".", "", frame); err != nil {
		return nil, err
	}
	for _, warning := range s.Warnings {
		if !slices.Contains(warnings, warning) {
			warnings = append(warnings, warning)
		}
	}
	s.Warnings = warnings
	return s, nil
}

// ScanOneSensor is [survey.Scan], but where the files mix several kinds of sensor
// it takes the best, warns of that, and records it in options.
func ScanOneSensor(ctx context.Context, options *survey.Options, frame survey.Frame) (*survey.Survey, error) {
	s, err := survey.Scan(ctx, *options, ".", "", frame)
	mixed, isMixed := errors.AsType[*survey.MixedSensorsError](err)
	if !isMixed {
		return s, err
	}
	options.TraceCodes = mixed.Preferred
	if s, err = survey.Scan(ctx, *options, ".", "", frame); err != nil {
		return nil, err
	}
	s.Warnings = append(s.Warnings, fmt.Sprintf("%s; only the %s traces are taken, which a job says with [data] trace_codes = %s",
		mixed.Mix, mixed.Name, survey.FormatCodes(mixed.Preferred)))
	return s, nil
}

// gainsByReciprocity reports whether a 3D survey under water has at most half
// as many receiver positions as shots. A geophone cannot stand in for a source.
func gainsByReciprocity(s *survey.Survey) bool {
	if !s.Frame.ThreeD || s.Reciprocal || s.Sensor == survey.VerticalGeophone || !measureDepths(s).submerged() {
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
