package picking

import (
	"math"
	"slices"

	"skipless/internal/dsp"
	"skipless/internal/gather"
	"skipless/internal/survey"
)

// A Reader calls `measure` on the raw gather of each of the given shots, with the
// unusable traces zeroed, and returns the results in that order. It may share
// the shots out among threads and ranks.
type Reader func(shots []int, measure func(shot int, g gather.Gather) []float64) ([][]float64, error)

// Survey picks the onsets of all of a survey's shots.
//
// A sample of the shots gives the period and the direction of the first motion.
// Each shot is picked by itself, as by [FirstBreaks], and then again with the
// times that its neighbours and its reciprocal shots predict as a guide.
// `timed` says that all traces of a shot share a trigger, whose error is then sought.
func Survey(shots []survey.Shot, timed bool, read Reader) (Result, error) {
	c, err := describeSurvey(len(shots), read)
	if err != nil || c.period == 0 {
		return NewResult(shots, nil), err
	}
	l := newLayout(shots)
	least := leastTrigger * c.period
	if !timed {
		least = math.Inf(1)
	}
	picked, err := pickShots(len(shots), read, c, func(int) guidance { return guidance{} })
	if err != nil {
		return Result{}, err
	}
	reversed := l.reversedTraces(picked)
	first := l.compare(timesOf(picked), least)
	picked, err = pickShots(len(shots), read, c, func(s int) guidance {
		guide := guidance{reversed: reversed[s], expected: first.expected[s]}
		for _, distance := range l.distances[s] {
			guide.spread = append(guide.spread, first.spread.at(distance))
		}
		return guide
	})
	if err != nil {
		return Result{}, err
	}
	times, errors := timesOf(picked), make([][]float64, len(shots))
	for s, b := range picked {
		errors[s] = b.errors
	}
	result := l.compare(times, least).result(times, errors, c.period/4)
	for s := range reversed {
		for r := range reversed[s] {
			if reversed[s][r] {
				result.Reversed = append(result.Reversed, Trace{s, r})
			}
		}
	}
	return result, nil
}

// leastTrigger is the smallest trigger error that is sought, in periods. The
// first lobe changes by about so much from one blow to the next.
const leastTrigger = 1.0 / 20

// describeSurvey finds the character of the usual shot.
func describeSurvey(shots int, read Reader) (c character, err error) {
	const sampled = 16
	chosen := make([]int, min(shots, sampled))
	for k := range chosen {
		chosen[k] = (2*k + 1) * shots / (2 * len(chosen))
	}
	found, err := read(chosen, func(_ int, g gather.Gather) []float64 {
		c := describe(g)
		return []float64{c.period, c.upward}
	})
	var periods []float64
	for _, values := range found {
		if values[0] > 0 {
			periods, c.upward = append(periods, values[0]), c.upward+values[1]
		}
	}
	c.period = dsp.Median(periods)
	return c, err
}

// pickShots picks every shot.
func pickShots(shots int, read Reader, c character, guide func(shot int) guidance) ([]breaks, error) {
	packed, err := read(everyShot(shots), func(s int, g gather.Gather) []float64 {
		b := pickGather(g, c, guide(s))
		return slices.Concat(b.times, b.errors, b.signs)
	})
	picked := make([]breaks, len(packed))
	for s, values := range packed {
		n := len(values) / 3
		picked[s] = breaks{times: values[:n], errors: values[n : 2*n], signs: values[2*n:]}
	}
	return picked, err
}

func everyShot(shots int) []int {
	all := make([]int, shots)
	for s := range all {
		all[s] = s
	}
	return all
}

// timesOf returns the times of the traces on which a lobe was seen, and NaN for the rest.
func timesOf(picked []breaks) [][]float64 {
	times := make([][]float64, len(picked))
	for s, b := range picked {
		times[s] = slices.Clone(b.times)
		for r, doubt := range b.errors {
			if math.IsNaN(doubt) {
				times[s][r] = math.NaN()
			}
		}
	}
	return times
}

// reversedTraces marks the traces of each receiver that seems reversed in most
// shots. A receiver is a channel at a station or, since a streamer moves, a channel wherever it is.
func (l *layout) reversedTraces(picked []breaks) [][]bool {
	const anywhere = -1
	type receiver struct{ channel, station int }
	votes := map[receiver][2]int{} // against and for
	for s, b := range picked {
		for r, sign := range b.signs {
			for _, station := range []int{l.stationOf[s][r], anywhere} {
				key := receiver{l.shots[s].Channels[r], station}
				if count := votes[key]; sign != 0 {
					count[int(1-sign)/2]++
					votes[key] = count
				}
			}
		}
	}
	most := func(count [2]int) bool { return count[1] >= 2 && count[1] > count[0] }
	reversed := make([][]bool, len(picked))
	for s, shot := range l.shots {
		for r, channel := range shot.Channels {
			here := votes[receiver{channel, l.stationOf[s][r]}]
			reversed[s] = append(reversed[s], most(here) || here[0] < 2 && most(votes[receiver{channel, anywhere}]))
		}
	}
	return reversed
}
