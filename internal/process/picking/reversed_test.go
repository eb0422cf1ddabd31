package picking

import (
	"slices"
	"testing"

	"skipless/internal/dsp"
	"skipless/internal/gather"
	"skipless/internal/grid"
	"skipless/internal/survey"
)

func TestReversedReceiversAreFoundWithoutPicks(t *testing.T) {
	// The spread rolls along by two stations a shot, and only some of the shots are read.
	var shots []survey.Shot
	for k := range 12 {
		shots = append(shots, spread(grid.Point{6*float64(k) - 20}, 6*float64(k), 40, 0))
	}
	for name, faulty := range map[string]func(channel int, x float64) bool{
		"none":       func(int, float64) bool { return false },
		"channels":   func(channel int, _ float64) bool { return channel == 40 || channel >= 9 && channel <= 16 },
		"a geophone": func(_ int, x float64) bool { return x == 75 },
	} {
		var gathers []gather.Gather
		var want []Trace
		for s, shot := range shots {
			g := site{soil: 900, rock: 2500, noise: 0.5}.record(s, shot)
			for r, channel := range shot.Channels {
				if faulty(channel, shot.Receivers[r][grid.X]) {
					dsp.Scale(g.Trace(r), g.Trace(r), -1)
					want = append(want, Trace{s, r})
				}
			}
			gathers = append(gathers, g)
		}
		if got, err := FindReversed(shots, readerOf(gathers)); err != nil || !slices.Equal(got, want) {
			t.Errorf("%s: found %v, not %v: %v", name, got, want, err)
		}
	}
}
