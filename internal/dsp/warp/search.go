package warp

import "math"

const (
	// forbidden is the error of a lag outside the limits. It is finite so that a
	// path exists even where the limits contradict the strain.
	forbidden = 1e3
	// groupSpans is the width of a group of traces, in spans of its branch.
	groupSpans = 0.4
	// travelShare is the default limit of a shift, as a share of the time travelled.
	travelShare = 0.4
	// growingKnots is how far past the first arrival that limit goes on growing.
	growingKnots = 2
	// These scale the errors after smoothing along each axis, to keep them in
	// proportion to the price of a step.
	timeSmoothingScale   = 0.5
	offsetSmoothingScale = 0.3
)

// group is a run of a branch's traces that the search gives one shift a knot.
type group struct {
	from, to int     // indices into the branch
	distance float64 // mean, m
	first    float64 // mean sample of the first knot
}

// search finds the shifts of one branch to the nearest half sample.
type search struct {
	*problem
	branch
	groups []group
	errors volume
}

func (p *problem) newSearch(b branch) *search {
	s := &search{problem: p, branch: b}
	var largest float64
	for from := 0; from < len(b.traces); {
		g := group{from: from, to: from}
		for ; g.to < len(b.traces) && b.distances[g.to]-b.distances[from] < groupSpans*b.span; g.to++ {
			g.distance += b.distances[g.to]
			g.first += float64(p.knots.First[b.traces[g.to]])
		}
		g.distance /= float64(g.to - from)
		g.first /= float64(g.to - from)
		for knot := range p.knots.Count {
			largest = max(largest, s.limit(g, knot))
		}
		s.groups, from = append(s.groups, g), g.to
	}
	s.errors = newVolume(len(s.groups), p.knots.Count, (int(4*largest)/lagBlock+1)*lagBlock)
	s.measure()
	return s
}

// limit is the largest shift allowed at a knot, in samples.
func (s *search) limit(g group, knot int) float64 {
	samples, step := float64(s.synthetic.Samples), s.knots.Step
	// Small at the source, the limit anchors the cycle that is then followed outwards.
	travelled := g.first + float64(min(knot, s.lead+growingKnots)*step) - s.timeZero
	limit := s.period/2 + travelShare*max(travelled, 0)
	if s.Limit != nil {
		limit = s.Limit(g.distance) / s.synthetic.Interval
	}
	if s.Pinned {
		at := g.first + float64(knot*step)
		limit = min(limit, s.Strain*max(min(at, samples-1-at), 0))
	}
	return min(limit, samples)
}

// measure fills errors with the mean squared difference around each knot, plus
// the penalty.
func (s *search) measure() {
	samples, step, zero := s.synthetic.Samples, s.knots.Step, s.errors.lags/2
	fine, fineRise := make([]float32, 2*samples+2*zero), make([]float32, 2*samples+2*zero)
	add := func(g, i int, fine, synthetic []float32) {
		for knot := range s.knots.Count {
			start := s.knots.First[i] + knot*step - step/2
			if low, high := max(start, 0), min(start+step, samples); low < high {
				addSquares(s.errors.row(g, knot), fine[2*low:], synthetic[low:high])
			}
		}
	}
	for g, members := range s.groups {
		for _, i := range s.traces[members.from:members.to] {
			upsample(fine[zero:], s.observed.Trace(i))
			add(g, i, fine, s.synthetic.Trace(i))
			if s.Onsets {
				stretch(fineRise, zero, s.observedRise.Trace(i))
				add(g, i, fineRise, s.syntheticRise.Trace(i))
			}
		}
		s.finishErrors(g)
	}
}

// stretch writes a trace at twice its rate from out[start], linearly
// interpolated, and continues its first and last samples to the ends of out.
func stretch(out []float32, start int, trace []float32) {
	for t := range out {
		j := min(max(t-start, 0), 2*len(trace)-2)
		out[t] = (trace[j/2] + trace[(j+1)/2]) / 2
	}
}

// finishErrors turns a group's sums into means, and adds penalty and limits.
func (s *search) finishErrors(g int) {
	members, zero := s.groups[g], s.errors.lags/2
	traces := s.traces[members.from:members.to]
	scale, radiansALag := 1/float32(s.knots.Step*len(traces)), math.Pi/s.period
	for knot := range s.knots.Count {
		var stiffness float64
		for _, i := range traces {
			stiffness += float64(s.knots.Row(s.stiffness, i)[knot]) * radiansALag * radiansALag / float64(len(traces))
		}
		row, limit := s.errors.row(g, knot), int(2*s.limit(members, knot))
		for l := range row {
			lag := l - zero
			row[l] = row[l]*scale + float32(stiffness)*float32(lag*lag)
			if lag > limit || -lag > limit || row[l] > forbidden {
				row[l] = forbidden
			}
		}
	}
}

// run makes the passes, and writes the shifts, in samples, on the knots.
func (s *search) run(shifts []float32) {
	v := newVolume(s.errors.groups, s.errors.knots, s.errors.lags)
	program := newProgram(max(v.groups, v.knots), v.lags)
	timeSteps, offsetSteps := stepCosts(2*s.Strain*float64(s.knots.Step), s.StepCost, v.lags), make([][]float32, v.groups)
	for g := 1; g < v.groups; g++ {
		spans := (s.groups[g].distance - s.groups[g-1].distance) / s.span
		offsetSteps[g] = stepCosts(2*s.OffsetStrain*s.period*spans, s.StepCost, v.lags)
	}
	alongTime, alongOffset := func(int) []float32 { return timeSteps }, func(g int) []float32 { return offsetSteps[g] }
	lags := make([]int, v.groups*v.knots)
	for range s.Passes {
		s.centre(v, lags)
		for g := range v.groups {
			program.smooth(v.knots, func(knot int) []float32 { return v.row(g, knot) }, alongTime, timeSmoothingScale)
		}
		for knot := range v.knots {
			program.smooth(v.groups, func(g int) []float32 { return v.row(g, knot) }, alongOffset, offsetSmoothingScale)
		}
		for g := range v.groups {
			for knot, lag := range program.bestPath(v.knots, func(knot int) []float32 { return v.row(g, knot) }, alongTime) {
				lags[g*v.knots+knot] += lag
			}
		}
	}
	s.interpolate(shifts, lags)
}

// centre fills v with the errors of the data as the passes so far have warped
// them, and forbids going on against the guide.
func (s *search) centre(v volume, lags []int) {
	for g, members := range s.groups {
		low, high := 0, v.lags
		if s.Guide != nil {
			switch direction := s.Guide(s.side * members.distance); {
			case direction > 0:
				low = v.lags / 2
			case direction < 0:
				high = v.lags/2 + 1
			}
		}
		for knot := range v.knots {
			row, lag := v.row(g, knot), lags[g*v.knots+knot]
			for l := range row {
				row[l] = forbidden
			}
			if from, to := max(low, -lag), min(high, v.lags-lag); from < to {
				copy(row[from:to], s.errors.row(g, knot)[from+lag:])
			}
		}
	}
}

// interpolate turns the lags of the groups into the shifts of their traces.
func (s *search) interpolate(shifts []float32, lags []int) {
	g, count := 0, s.knots.Count
	for j, i := range s.traces {
		for g+2 < len(s.groups) && s.groups[g+1].distance <= s.distances[j] {
			g++
		}
		next, part := min(g+1, len(s.groups)-1), 0.0
		if gap := s.groups[next].distance - s.groups[g].distance; gap > 0 {
			part = min(max((s.distances[j]-s.groups[g].distance)/gap, 0), 1)
		}
		for knot := range count {
			s.knots.Row(shifts, i)[knot] = float32((1-part)*float64(lags[g*count+knot])+part*float64(lags[next*count+knot])) / 2
		}
	}
}
