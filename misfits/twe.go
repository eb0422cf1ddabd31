package misfits

import "skipless/internal/dsp/warp"

// TWEOptions sets up the time-warping extension (Huang et al. 2021): the least,
// over warps T, of ½‖u − d(T)‖² + (λ/2)‖t − T‖². A small λ measures traveltime and
// a large one gives least squares, so one stage passes from one to the other.
// Choose it as dfwi, when the stage should go on to fit waveforms.
type TWEOptions struct {
	// Lambda weighs the squared shift, in radians of the dominant period and times
	// the synthetic's local power: 1e-6 to 1e12. By default it grows by itself as
	// the shifts shrink.
	Lambda *float64 `toml:"lambda,omitempty"`
	WarpOptions
}

func init() {
	registry["twe"] = func(o Options) (Misfit, error) {
		options, check := valueOr(o.TWE, TWEOptions{}), settings{table: "twe"}
		m := twe{newWarping(options.WarpOptions, &check)}
		m.search.Penalty, m.search.Pinned = check.number("lambda", options.Lambda, 0, 1e-6, largestLambda), m.published
		return m, check.err
	}
}

// largestLambda allows no shift that float32 could tell from none.
const largestLambda = 1e12

type twe struct{ warping }

func (m twe) Refresh(synthetic, observed Gather, c Context) Objective {
	if !m.published {
		f := m.find(synthetic, observed, c)
		return localObjective{f.state(), f.Compare(f.Shifts), m.reduced, "warped observed"}
	}
	if m.search.Penalty == 0 {
		m.search.Penalty = suitedLambda(m.find(synthetic, observed, c))
	}
	// The alternating method: T stands still while the model moves.
	f := m.find(synthetic, observed, c)
	return warpedSquares{f.state(), f.Warp(observed, f.Shifts), f.Penalty, "warped observed"}
}

// suitedLambda is the λ at which a typical shift of a free warp costs a quarter of
// what it costs to leave its arrival unmatched.
func suitedLambda(free shiftField) float64 {
	const unmatchedCost = 4 // in typical shifts
	squares, weights := 1e-9, 1e-9
	for knot, weight := range free.weights {
		radians := free.Radians(free.Shifts[knot])
		squares, weights = squares+float64(weight)*radians*radians, weights+float64(weight)
	}
	return min(weights/(unmatchedCost*squares), largestLambda)
}

// reduced is the paper's equation 4 around one knot, with the warp solved again
// for the present synthetic. The difference and the penalty share the shift like
// springs in series, which leaves λ/(1+λ) of half its square, plus whatever no
// shift explains. The automatic λ keeps the difference's share within longestPull.
func (m twe) reduced(radians float64, match warp.Match) (value float64, by warp.Match) {
	share := easing(radians)
	if lambda := m.search.Penalty; lambda > 0 {
		share = lambda / (1 + lambda)
	}
	value, by = squaredShift(share, radians, match)

	own, inPhase := match.Synthetic+faintPower, match.InPhase+faintPower
	scale := 1 / (own * (match.Observed + faintPower))
	explained := (inPhase*inPhase + match.Quadrature*match.Quadrature) * scale
	by.InPhase -= inPhase * scale
	by.Quadrature -= match.Quadrature * scale
	by.Synthetic = explained / (2 * own)
	return value + max(1-explained, 0)/2, by
}
