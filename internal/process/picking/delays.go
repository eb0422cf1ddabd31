package picking

import (
	"cmp"
	"math"
	"slices"

	"skipless/internal/dsp"
)

// delays holds a survey's first breaks, less the usual time at each one's
// distance. What is left changes slowly from place to place, so it can be
// compared between shots that do not quite stand on one another's receivers.
type delays struct {
	*layout
	usual curve
	// byTrace holds each trace's delay in seconds, or NaN.
	byTrace [][]float64
	// byStation lists each shot's picked traces in order of station.
	byStation [][]int
	// besideShot holds the stations nearest each source.
	besideShot [][]neighbour
}

// fewestInGroup is the least number of picks whose median is a point of a curve.
const fewestInGroup = 6

// newDelays takes each trace's first break, or NaN.
func newDelays(l *layout, times [][]float64) *delays {
	const rounds, stationsBeside = 3, 4
	d := &delays{layout: l, byTrace: make([][]float64, len(times)), byStation: make([][]int, len(times))}
	// A mistimed shot would bend the curve, so each shot's own delay is taken out in turn.
	own := make([]float64, len(times))
	for range rounds {
		var points []point
		for s, shot := range times {
			for r, time := range shot {
				if !math.IsNaN(time) {
					points = append(points, point{l.distances[s][r], time - own[s]})
				}
			}
		}
		d.usual = fitCurve(points, fewestInGroup)
		for s, shot := range times {
			d.byTrace[s] = slices.Clone(shot)
			for r := range shot {
				d.byTrace[s][r] -= d.usual.extended(l.distances[s][r])
			}
			own[s] = middle(known(d.byTrace[s]))
		}
		centre := middle(own)
		for s := range own {
			own[s] -= centre
		}
	}
	for s, shot := range d.byTrace {
		for r, delay := range shot {
			if !math.IsNaN(delay) {
				d.byStation[s] = append(d.byStation[s], r)
			}
		}
		slices.SortStableFunc(d.byStation[s], func(a, b int) int { return l.stationOf[s][a] - l.stationOf[s][b] })
		d.besideShot = append(d.besideShot, l.stationFinder.nearest(l.shots[s].Source, stationsBeside, math.Inf(1)))
	}
	return d
}

// at is the delay of a shot at a station, or NaN.
func (d *delays) at(shot, station int) float64 {
	k, found := slices.BinarySearchFunc(d.byStation[shot], station, func(r, station int) int { return cmp.Compare(d.stationOf[shot][r], station) })
	if !found {
		return math.NaN()
	}
	return d.byTrace[shot][d.byStation[shot][k]]
}

// reach is how far, in receiver spacings, a station may be from a source to stand in for it.
const reach = 1.6

// atSource is the delay that a receiver would have had from one shot, had it stood
// at the source of another. It comes from the two nearest receivers, and is NaN if none is near.
func (d *delays) atSource(shot, other int) float64 {
	var sum, weights float64
	used := 0
	for _, station := range d.besideShot[other] {
		delay := d.at(shot, station.index)
		if math.IsNaN(delay) || station.distance > reach*d.spacing || used == 2 {
			continue
		}
		weight := 1 / (station.distance + 1e-9)
		sum, weights, used = sum+weight*delay, weights+weight, used+1
	}
	return sum / weights
}

// lagBehind is how much later one shot is than another at the stations that they share, or NaN.
func (d *delays) lagBehind(shot, other int) float64 {
	const fewest = 3
	var lags []float64
	for r, delay := range d.byTrace[shot] {
		if lag := delay - d.at(other, d.stationOf[shot][r]); !math.IsNaN(lag) {
			lags = append(lags, lag)
		}
	}
	if len(lags) < fewest {
		return math.NaN()
	}
	return middle(lags)
}

// A shotLag is how much later a shot is than another one, in seconds.
type shotLag struct {
	shot int // the other
	lag  float64
}

// neighbourLags returns how far each shot lags behind the nearest ones once the
// trigger errors `late` are taken out, and a size that the ground alone is not likely to give.
func (d *delays) neighbourLags(late []float64) (lags [][]shotLag, limit float64) {
	// Geology has longer tails than noise.
	const neighbours, farBeyond = 4, 6
	lags = make([][]shotLag, len(d.shots))
	var all []float64
	for s, shot := range d.shots {
		for _, other := range d.shotsNear(shot.Source, neighbours+1) {
			if lag := d.lagBehind(s, other.index) + late[other.index] - late[s]; other.index != s && !math.IsNaN(lag) {
				lags[s], all = append(lags[s], shotLag{other.index, lag}), append(all, math.Abs(lag))
			}
		}
	}
	// The lower quartile holds even if half of the pairs have a wrong shot in them.
	const deviationsPerQuartile = 3.14
	return lags, farBeyond * deviationsPerQuartile * dsp.Quantile(all, 0.25)
}

// expect returns the time that the other shots predict for each trace, or NaN. A
// neighbouring shot gives a parallel curve, and a shot beside the receiver gives
// the time of the same path the other way. `late` holds each shot's trigger error.
func (d *delays) expect(late []float64) [][]float64 {
	const opposites, fewest = 2, 2
	besideStation := make([][]neighbour, len(d.stations))
	for i, station := range d.stations {
		besideStation[i] = d.sourceFinder.nearest(station, opposites, reach*d.spacing)
	}
	lags, limit := d.neighbourLags(late)
	expected := make([][]float64, len(d.shots))
	for s, shot := range d.shots {
		expected[s] = slices.Repeat([]float64{math.NaN()}, len(shot.Receivers))
		for r, station := range d.stationOf[s] {
			var guesses []float64
			for _, other := range lags[s] {
				// A shot that lags by far more than others do has been picked on a later wave.
				lag := other.lag
				if math.Abs(lag) > limit {
					lag = 0
				}
				guesses = append(guesses, d.at(other.shot, station)+lag-late[other.shot]+late[s])
			}
			for _, other := range besideStation[station] {
				if other.index != s {
					guesses = append(guesses, d.atSource(other.index, s)-late[other.index]+late[s])
				}
			}
			guesses = known(guesses)
			if len(guesses) >= fewest {
				expected[s][r] = d.usual.extended(d.distances[s][r]) + middle(guesses)
			}
		}
	}
	return expected
}

// spreads returns the standard deviation of the differences of two sets of times, by distance.
func (l *layout) spreads(times, others [][]float64) curve {
	const fewest = 20
	var points []point
	for s, shot := range times {
		for r, time := range shot {
			if miss := math.Abs(time - others[s][r]); !math.IsNaN(miss) {
				points = append(points, point{l.distances[s][r], deviationsPerMedian * miss})
			}
		}
	}
	return fitCurve(points, fewest)
}
