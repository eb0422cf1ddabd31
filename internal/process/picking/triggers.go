package picking

import (
	"math"
	"slices"

	"skipless/internal/grid"
)

// A Trigger is a shot whose times disagree with those of the others.
type Trigger struct {
	Shot int
	// Late is how much too late its arrivals are, in seconds: the recorder started that much before the shot.
	Late float64
	// Corrected is false if no one shift explains the shot, so that it is only named.
	Corrected bool
}

// significant is how many standard errors a shot must be off to count as mistimed.
const significant = 3

// reciprocals returns how much later each shot is at the source of another than that one is at its own.
func (d *delays) reciprocals() [][]shotLag {
	pairs := make([][]shotLag, len(d.shots))
	var beside []int
	for s, stations := range d.besideShot {
		if len(stations) > 0 && stations[0].distance <= reach*d.spacing {
			beside = append(beside, s)
		}
	}
	for k, a := range beside {
		for _, b := range beside[:k] {
			if lag := d.atSource(a, b) - d.atSource(b, a); !math.IsNaN(lag) {
				pairs[a], pairs[b] = append(pairs[a], shotLag{b, lag}), append(pairs[b], shotLag{a, -lag})
			}
		}
	}
	return pairs
}

// findTriggers returns the mistimed shots. Errors below `least` seconds are let be.
//
// A wave takes as long from A to B as from B to A, so the two picks differ by the
// difference of the shots' trigger errors. Most shots are taken to be on time.
// The worst is corrected first, so that it does not make its partners look wrong.
func (d *delays) findTriggers(least float64) (triggers []Trigger) {
	const fewestPairs = 2 // one pair does not say which of its shots is wrong
	pairs, late := d.reciprocals(), make([]float64, len(d.shots))
	lags := func(s int) (lags []float64) {
		for _, pair := range pairs[s] {
			lags = append(lags, pair.lag+late[pair.shot])
		}
		return lags
	}
	errors := d.triggerErrors(pairs)
	var found []int
	for {
		worst, most := -1, 1.0
		for s := range pairs {
			if len(pairs[s]) < fewestPairs || late[s] != 0 {
				continue
			}
			if size := agreedSize(lags(s)) / max(least, significant*errors[s]); size > most {
				worst, most = s, size
			}
		}
		if worst < 0 {
			break
		}
		found = append(found, worst)
		for _, s := range slices.Backward(found) {
			late[s] = middle(lags(s))
		}
	}
	d.compareWithNeighbours(late, least, func(s int) bool { return len(pairs[s]) < fewestPairs })
	near, nearScatter := d.nearestDelays(late)
	for s, shift := range late {
		if shift == 0 {
			continue
		}
		// A trigger moves the nearest traces too. If they are on time, the far ones were
		// mispicked, and that is worth a word only if it was by much.
		miss := math.Abs(near[s] - shift)
		onTime := miss > math.Abs(near[s]) && miss > significant*nearScatter/2
		// After a late trigger, the nearest first breaks may not have been recorded.
		onTime = onTime && d.usual.extended(slices.Min(d.distances[s]))+shift > d.shots[s].Axis.Start-least
		if math.Abs(shift) >= least && !onTime || math.Abs(shift) >= significant*least {
			triggers = append(triggers, Trigger{Shot: s, Late: rounded(shift), Corrected: !onTime})
		}
	}
	return triggers
}

// agreedSize is the size of the lag that more than half of some lags reach, in the same direction.
func agreedSize(lags []float64) float64 {
	slices.Sort(lags)
	return max(lags[(len(lags)-1)/2], -lags[len(lags)/2], 0)
}

// triggerErrors returns the standard error of each shot's trigger error. Beside
// the scatter of its pairs, the ground under a source is not quite that under the
// receivers beside it, and a buried source is ahead of them.
func (d *delays) triggerErrors(pairs [][]shotLag) []float64 {
	const medianLoss = 1.25 // the standard error of a median over that of a mean
	// Neighbouring picks are stacked together and share their noise, so more pairs than this add little.
	const mostIndependent = 5
	spread, roughness, depths := pairScatter(pairs), d.roughness(), d.burials()
	usualDepth := middle(depths)
	soil := (d.usual.extended(d.spacing) - d.usual.extended(0)) / d.spacing
	errors := make([]float64, len(pairs))
	for s := range pairs {
		if len(pairs[s]) == 0 {
			continue
		}
		picking := medianLoss * spread / math.Sqrt(float64(min(len(pairs[s]), mostIndependent)))
		ground := roughness * math.Sqrt(d.besideShot[s][0].distance/d.spacing)
		errors[s] = math.Hypot(math.Hypot(picking, ground), soil*(depths[s]-usualDepth)/2)
	}
	return errors
}

// pairScatter is the standard deviation of the reciprocal lags, once every shot may have an error of its own.
func pairScatter(pairs [][]shotLag) float64 {
	const sweeps = 4
	own := make([]float64, len(pairs))
	for range sweeps {
		for s := range pairs {
			var lags []float64
			for _, pair := range pairs[s] {
				lags = append(lags, pair.lag+own[pair.shot])
			}
			own[s] = middle(lags)
		}
	}
	var sizes []float64
	for s := range pairs {
		for _, pair := range pairs[s] {
			sizes = append(sizes, math.Abs(pair.lag-own[s]+own[pair.shot]))
		}
	}
	// Each shot's own error fits about one pair exactly, so the smallest misses say nothing.
	slices.Sort(sizes)
	fitted := min(2*len(pairs), len(sizes)*2/3)
	return scatter(sizes[fitted:], 0)
}

// roughness is how much a receiver's delay differs from the mean of its two neighbours' in all shots alike.
func (d *delays) roughness() float64 {
	bumps := make([][]float64, len(d.stations))
	for s, shot := range d.byTrace {
		for r := 1; r+1 < len(shot); r++ {
			if bump := shot[r] - (shot[r-1]+shot[r+1])/2; !math.IsNaN(bump) {
				bumps[d.stationOf[s][r]] = append(bumps[d.stationOf[s][r]], bump)
			}
		}
	}
	var usual []float64
	for _, atStation := range bumps {
		if len(atStation) > 0 {
			usual = append(usual, middle(atStation))
		}
	}
	return scatter(usual, 0)
}

// burials returns how far each source lies below the two receivers nearest it.
func (d *delays) burials() []float64 {
	depths := make([]float64, len(d.shots))
	for s, shot := range d.shots {
		beside := d.besideShot[s][:min(2, len(d.besideShot[s]))]
		for _, station := range beside {
			depths[s] += (shot.Source[grid.Z] - d.stations[station.index][grid.Z]) / float64(len(beside))
		}
	}
	return depths
}

// compareWithNeighbours finds the trigger errors of the shots that have no
// reciprocal pairs, as off the end of a spread or between the lines of a 3D
// survey. The ground under a shot delays it just as a trigger does, so only an
// error far beyond the differences between neighbouring shots is taken for one.
func (d *delays) compareWithNeighbours(late []float64, least float64, unpaired func(shot int) bool) {
	// A few shots do not show how much the ground can differ, so there is a floor as well.
	const fewest, leastTimes = 2, 20
	lags, limit := d.neighbourLags(late)
	for s := range late {
		var behind []float64
		usualDistance := middle(d.distances[s])
		for _, other := range lags[s] {
			// The waves of a shot far off have come by other paths.
			if 2*apart(d.shots[s].Source, d.shots[other.shot].Source) < usualDistance {
				behind = append(behind, other.lag)
			}
		}
		if unpaired(s) && len(behind) >= fewest && agreedSize(behind) > max(limit, leastTimes*least) {
			late[s] = middle(behind)
		}
	}
}

// nearestDelays returns the delay of the traces nearest each source, against that
// of the usual shot, and its scatter once the trigger errors are taken out.
func (d *delays) nearestDelays(late []float64) (near []float64, spread float64) {
	var rest []float64
	for s := range d.shots {
		near = append(near, d.atSource(s, s))
		rest = append(rest, near[s]-late[s])
	}
	rest = known(rest)
	centre := middle(rest)
	for s := range near {
		near[s] -= centre
	}
	return near, scatter(rest, centre)
}
