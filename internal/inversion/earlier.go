package inversion

import (
	"maps"
	"slices"
	"strings"

	"skipless/internal/setup"
	"skipless/internal/survey"
)

// This file makes the identity of a checkpoint comparable with a job's, where the
// two say one thing in different ways or the checkpoint is from an earlier release.

// reconcile takes out of both identities what is no change. It returns the changes
// that the identities cannot show.
func reconcile(job *setup.Setup, then, now map[string]string) (changes []string) {
	for _, identity := range []map[string]string{then, now} {
		if strings.EqualFold(identity[receiversKey], `"pressure"`) {
			delete(identity, receiversKey)
		}
	}
	// Unlike other defaults, that which the trace codes give changes the physics.
	if then[receiversKey] == "" && now[receiversKey] != "" && job.Given[receiversKey] == "" {
		changes = append(changes, `the trace codes now make the receivers geophones, and the run took them as pressure (receivers = "pressure" in [processing] keeps that)`)
	}
	if then[setup.SamplesKey] != "" {
		forgetPicksPaths(then, now)
		return changes
	}
	// An early checkpoint knows the picks by their path, and a sample of the traces.
	for _, key := range []string{setup.SamplesKey, setup.PicksKey, setup.WaveletTimingKey} {
		delete(now, key)
	}
	renumbered := slices.ContainsFunc(job.Survey.Shots, func(shot survey.Shot) bool { return shot.SharesRecord })
	if renumbered && slices.ContainsFunc(slices.Collect(maps.Keys(then)), mayNameShots) {
		changes = append(changes, "shots now keep their record numbers, and the run's picks, kill or holdout went by numbers in the order of position")
	}
	return changes
}

const (
	receiversKey    = "processing.receivers"
	picksPathSuffix = "window.picks"
)

// forgetPicksPaths lets the picks move, since their contents are compared.
func forgetPicksPaths(identities ...map[string]string) {
	for _, identity := range identities {
		maps.DeleteFunc(identity, func(key, _ string) bool { return strings.HasSuffix(key, picksPathSuffix) })
	}
}

func mayNameShots(key string) bool {
	return slices.ContainsFunc([]string{picksPathSuffix, "kill.shots", "kill.traces", "data.holdout"}, func(suffix string) bool { return strings.HasSuffix(key, suffix) })
}
