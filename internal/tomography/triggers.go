package tomography

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"skipless/internal/dsp"
)

// leastPicksForDelay is the fewest picks of a shot whose delay is judged. With
// fewer, a delay would leave nothing to fit.
const leastPicksForDelay = 6

// findMistimed marks the shots whose picks are off as a whole, by much more than
// single picks and other shots are.
//
// A slow spot under a shot would hide a late trigger. The times are therefore
// those of a step in which each shot among the receivers may have any delay, so
// that only the receivers there can ask for slow ground.
func (v *inversion) findMistimed(ctx context.Context, at trial) error {
	const among = 1.5 // stations from a receiver
	free := v.misfit
	free.mistimed = slices.Clone(free.mistimed)
	near := among * StationSpacing(v.Shots)
	for shot, s := range v.Shots {
		if len(s.Picks) >= leastPicksForDelay && slices.ContainsFunc(s.Picks, func(p Pick) bool { return s.Distance(p) <= near }) {
			free.mistimed[shot] = true
		}
	}
	linear := v.linearise(at, free)
	change, err := v.change(ctx, at, linear)
	if err != nil {
		return err
	}
	times, err := v.team.gather(ctx, v.Shots, func(_, shot int) []float64 {
		later := linear.later(shot, change)
		floats.Add(later, at.times[shot])
		return later
	})
	if err != nil {
		return err
	}
	v.misfit.mistimed = standingOut(v.Shots, times)
	return nil
}

// sourceDelay returns how late the source of every shot starts, if the nearest
// picks are far later than the slowest ground could make them, and otherwise zero.
// It is where the nearest part of the curve of times meets zero distance.
func sourceDelay(shots []Shot, slowest float64) float64 {
	const (
		farLater     = 1.5 // times the slowest wave's time, since a bound is only a guess
		errorsBeyond = 3
		nearRanges   = 3 // of the curve, before it bends much
	)
	var errors []float64
	for _, s := range shots {
		for _, p := range s.Picks {
			errors = append(errors, p.Error)
		}
	}
	curve, _ := medianCurve(arrivalsOf(shots))
	if len(curve) < nearRanges || curve[0].time < farLater*curve[0].distance/slowest+errorsBeyond*dsp.Median(errors) {
		return 0
	}
	first, last := curve[0], curve[nearRanges-1]
	slowness := min(max((last.time-first.time)/(last.distance-first.distance), 0), 1/slowest)
	if math.IsNaN(slowness) {
		return 0
	}
	return first.time - slowness*first.distance
}

// earlier returns the shots with every pick earlier by a delay.
func earlier(shots []Shot, delay float64) []Shot {
	shots = slices.Clone(shots)
	for i := range shots {
		shots[i].Picks = slices.Clone(shots[i].Picks)
		for j := range shots[i].Picks {
			shots[i].Picks[j].Time -= delay
		}
	}
	return shots
}

// standingOut marks the shots whose delay from their times is far from the usual one.
func standingOut(shots []Shot, times [][]float64) []bool {
	const (
		ofPicks    = 3    // spreads of the picks about their shots' delays
		ofShots    = 3.5  // spreads of the shots' delays
		ofTime     = 0.04 // of the picks' median time: a picker's bias differs that much between shots
		leastShots = 4    // with fewer, none stands out
	)
	var judged []int
	var delays, scatter, picked []float64
	for shot, s := range shots {
		if len(s.Picks) >= leastPicksForDelay {
			delay := medianDelay(s, times[shot])
			judged, delays = append(judged, shot), append(delays, delay)
			for i, p := range s.Picks {
				scatter, picked = append(scatter, p.Time-delay-times[shot][i]), append(picked, p.Time)
			}
		}
	}
	marked := make([]bool, len(shots))
	if len(judged) < leastShots {
		return marked
	}
	usual := dsp.Median(delays)
	for i, delay := range delays {
		delays[i] = math.Abs(delay - usual)
	}
	least := max(ofPicks*Spread(scatter), ofShots*dsp.Median(delays)/medianSize, ofTime*dsp.Median(picked))
	for i, shot := range judged {
		marked[shot] = delays[i] > least
	}
	return marked
}
