package misfits

import (
	"math"
	"slices"

	"skipless/internal/dsp/warp"
)

// DFWIOptions sets up dynamic-warping FWI, standard (Wang et al. 2016) and enhanced
// (81st EAGE Conference, 2019). It measures the time shift between the synthetic
// and the observed arrivals, however many cycles that is, and then shrinks it.
// Choose it for a poor start model when the data hold diving waves.
type DFWIOptions struct {
	// Objective is "traveltime", the default, which is half the squared shift, or
	// "waveform", which fits bridge data: the observed data, warped to within a
	// fraction of a cycle of the synthetic.
	Objective string `toml:"objective,omitempty"`
	// Alpha is the fraction of the shift that bridge data take up: 0 to 1. By
	// default each arrival takes up all but a fifth of a cycle at most.
	Alpha *float64 `toml:"alpha,omitempty"`
	// Guide says what decides the direction of the shifts: "estimated" from the rise
	// of each trace's energy, "given" by Directions, or "none", which is standard
	// D-FWI. The default is "given" if there are Directions, "none" in the published
	// form, and otherwise "estimated".
	Guide string `toml:"guide,omitempty"`
	// Directions is the given guide. The first entry that covers a trace counts;
	// where none does, shifts may go either way.
	Directions []DFWIDirection `toml:"directions,omitempty,inline"`
	// Passes is the number of searches, each on the data that the last one warped:
	// 1 to 10, by default 3 under a given guide and otherwise 1.
	Passes *int `toml:"passes,omitempty"`
	WarpOptions
}

// DFWIDirection tells which way the shifts go in a part of the survey.
type DFWIDirection struct {
	// Observed is "earlier" or "later" than the synthetic.
	Observed string `toml:"observed"`
	// Shots is a range of record numbers, and Offsets one of signed offsets in
	// metres. Each covers everything by default.
	Shots   *[2]int     `toml:"shots,omitempty"`
	Offsets *[2]float64 `toml:"offsets,omitempty"`
}

func (d DFWIDirection) covers(shot int, offset float64) bool {
	return (d.Shots == nil || shot >= d.Shots[0] && shot <= d.Shots[1]) &&
		(d.Offsets == nil || offset >= d.Offsets[0] && offset <= d.Offsets[1])
}

func init() {
	registry["dfwi"] = func(o Options) (Misfit, error) {
		check := settings{table: "dfwi"}
		m := newDFWI(valueOr(o.DFWI, DFWIOptions{}), &check)
		return m, check.err
	}
}

// guidedPasses is the default of Passes under a given guide. Each adds as much
// strain again, which the guide keeps from going the wrong way.
const guidedPasses = 3

type dfwi struct {
	warping
	waveform   bool
	alpha      float64 // negative for one that suits each shift
	directions []DFWIDirection
}

func newDFWI(o DFWIOptions, check *settings) dfwi {
	m := dfwi{
		warping:    newWarping(o.WarpOptions, check),
		waveform:   check.choice("objective", o.Objective, "traveltime", "waveform") == "waveform",
		alpha:      check.number("alpha", o.Alpha, -1, 0, 1),
		directions: slices.Clone(o.Directions),
	}
	if o.Alpha != nil && !m.waveform {
		check.refuse(`alpha has no effect on the traveltime objective: remove it, or set objective = "waveform"`)
	}
	given, passes := len(o.Directions) > 0, 1
	if given {
		m.search.Onsets, passes = false, guidedPasses
	}
	m.search.Passes = check.count("passes", o.Passes, passes, 1, 10)
	if o.Guide != "" {
		guide := check.choice("guide", o.Guide, "estimated", "given", "none")
		m.search.Onsets = guide == "estimated"
		if given != (guide == "given") {
			check.refuse(`guide = "given" and directions go together, as in directions = [{ observed = "earlier", offsets = [2000, 9000] }]`)
		}
		if m.search.Onsets && m.published {
			check.refuse("the published form does not estimate a guide: give directions, or use the balanced form")
		}
	}
	for _, d := range o.Directions {
		if d.Observed != "earlier" && d.Observed != "later" {
			check.refuse(`each entry of directions needs observed = "earlier" or "later"`)
		}
		if d.Shots != nil && d.Shots[0] > d.Shots[1] || d.Offsets != nil && !(d.Offsets[0] <= d.Offsets[1]) {
			check.refuse("the shots and offsets of an entry of directions are ranges: give the smaller value first")
		}
	}
	return m
}

func (m dfwi) Refresh(synthetic, observed Gather, c Context) Objective {
	if len(m.directions) > 0 {
		m.search.Guide = func(offset float64) int { return m.direction(c.Shot, offset) }
	}
	f := m.find(synthetic, observed, c)
	if !m.waveform {
		cost := func(radians float64, match warp.Match) (float64, warp.Match) {
			if m.published {
				return squaredShift(1, radians, match)
			}
			return squaredShift(easing(radians), radians, match)
		}
		return localObjective{f.state(), f.Compare(f.Shifts), cost, "warped observed"}
	}
	bridge := f.New()
	for knot, shift := range f.Shifts {
		alpha := m.alpha
		if alpha < 0 {
			alpha = 1 - easing(f.Radians(shift))
		}
		bridge[knot] = float32(alpha) * shift
	}
	if m.published {
		return warpedSquares{f.state(), f.Warp(observed, bridge), 0, "bridge data"}
	}
	return localObjective{f.state(), f.Compare(bridge), localCosine, "bridge data"}
}

// direction is the sign that the guide gives to the shifts at an offset.
func (m dfwi) direction(shot int, offset float64) int {
	switch i := slices.IndexFunc(m.directions, func(d DFWIDirection) bool { return d.covers(shot, offset) }); {
	case i < 0:
		return 0
	case m.directions[i].Observed == "later":
		return 1
	default:
		return -1
	}
}

// localCosine is half the squared difference of the two traces once each has unit
// power around the knot. A smooth model cannot fit amplitudes, and should not try.
func localCosine(_ float64, m warp.Match) (value float64, by warp.Match) {
	own := m.Synthetic + faintPower
	scale := 1 / math.Sqrt(own*(m.Observed+faintPower))
	cosine := (m.InPhase + faintPower) * scale
	return max(1-cosine, 0), warp.Match{InPhase: -scale, Synthetic: cosine / (2 * own)}
}
