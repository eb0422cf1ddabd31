package setup

import (
	"context"
	"fmt"
	"slices"

	"skipless/internal/jobfile"
	"skipless/internal/process/picking"
	"skipless/internal/ranks"
	"skipless/internal/survey"
)

// This file fingerprints the inputs that are not held in memory.

// checksumGathers has each rank read its share of the shots, and tells every rank's
// survey what to expect of them all from then on.
func (s *Setup) checksumGathers(ctx context.Context, team *ranks.Team) error {
	shots := len(s.Survey.Shots)
	var mine []survey.Checksum
	for shot := team.Rank() * shots / team.Size(); shot < (team.Rank()+1)*shots/team.Size(); shot++ {
		if err := ctx.Err(); err != nil {
			return err
		}
		traces, err := s.Survey.Read(shot)
		if err != nil {
			return err
		}
		mine = append(mine, survey.ChecksumOf(traces))
	}
	all, err := ranks.FromAll(team, mine)
	s.Survey.Expect(all)
	return err
}

// The keys of the fingerprints that Contents gives.
const (
	SamplesKey       = ContentsOf + "the samples of the gathers, or the shots' numbers or roles,"
	PicksKey         = ContentsOf + "the picks"
	WaveletTimingKey = ContentsOf + "the wavelet's interval or delay"
)

// Contents returns the fingerprints of an inversion's samples, of its wavelet's axis,
// and of the picks that these stages rest on. Early checkpoints do not hold them.
func (s *Setup) Contents(stages []jobfile.Stage) map[string]string {
	contents := map[string]string{SamplesKey: s.Survey.SampleFingerprint()}
	if s.File.Source.File != "" {
		contents[WaveletTimingKey] = fmt.Sprint(s.Wavelets.Start, s.Wavelets.Interval)
	}
	for i, st := range stages {
		if window := st.Processing.Window; s.PicksFile(window) != "" {
			contents[PicksKey] += fmt.Sprintf("%d:%s ", i+1, s.Picks(window).Fingerprint())
		}
	}
	// The first file corrects the traces of every stage, even if only a later one names it.
	if files := s.picksFiles(); len(files) > 0 {
		picks := s.picks[files[0]]
		if len(picks.Reversed) > 0 || slices.ContainsFunc(picks.Triggers, func(t picking.Trigger) bool { return t.Corrected }) {
			contents[PicksKey] += picks.Fingerprint()
		}
	}
	return contents
}
