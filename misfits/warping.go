package misfits

import (
	"cmp"
	"math"
	"slices"

	"skipless/internal/dsp/warp"
	"skipless/internal/fault"
)

// WarpOptions holds the settings that dfwi and twe share.
type WarpOptions struct {
	// Form is "balanced", the default, or "published". The balanced form compares
	// early arrivals, with the direct wave weakened and amplitudes evened out, and
	// trusts each shift as far as the warped data match. The published form takes
	// whole traces as they are.
	Form string `toml:"form,omitempty"`
	// Limits holds pairs of a distance in metres, from 0 upwards, and the largest
	// shift in seconds from there on. By default the limit is half a period plus 0.4
	// of the time travelled.
	Limits [][2]float64 `toml:"limits,omitempty"`
	// Strain limits the change of shift with time: 0.05 to 1, by default 0.4.
	Strain *float64 `toml:"strain,omitempty"`
	// OffsetStrain limits its change with offset, as a fraction of the first
	// arrival's mean moveout: 0.05 to 10, by default 0.6.
	OffsetStrain *float64 `toml:"offset_strain,omitempty"`
	// FinePasses is the number of corrections, of up to a quarter period either
	// way, after the search: 0 to 10, by default 1, or 3 in the published form.
	FinePasses *int `toml:"fine_passes,omitempty"`

	// The rest belong to the balanced form.

	// Window is how long after the start of the first arrival data count, in
	// seconds; its second half is a taper. By default it is five periods.
	Window *float64 `toml:"window,omitempty"`
	// Direct is the share of the direct wave that is removed: 0 to 1, by default 0.8.
	Direct *float64 `toml:"direct,omitempty"`
	// Floor is the weakest arrival that counts in full, as a fraction of its
	// trace's peak: 0.001 to 1, by default 0.05. Noise raises it by itself.
	Floor *float64 `toml:"floor,omitempty"`
	// OffsetDecay is the power of distance by which the weight of a trace falls,
	// so that the shallow model settles first: 0 to 4, by default 1.
	OffsetDecay *float64 `toml:"offset_decay,omitempty"`
}

const (
	// windowPeriods is the default window.
	windowPeriods = 5
	// longestPull is the phase, a fifth of a cycle, beyond which a larger shift
	// pulls no harder. A wrong pick then does no more harm than a right one does good.
	longestPull = 0.4 * math.Pi
	// faintPower is the balanced power below which a knot's cost fades out.
	faintPower = 0.2
	// marginPeriods are searched past the window, which steadies its last shifts.
	marginPeriods = 2
	// nearMoveout is the moveout, in periods, within which traces keep their full
	// weight. The shifts of such traces are still under a cycle or two.
	nearMoveout = 4
	// publishedFinePasses stands for the repeated small corrections of the published form.
	publishedFinePasses = 3
	// publishedStepCost only breaks ties. The papers have no such cost.
	publishedStepCost = 1e-3
)

// warping is the part of dfwi and twe that finds and weighs the shifts.
type warping struct {
	search              warp.Options // but for the period and the window
	published           bool
	window, offsetDecay float64
}

func newWarping(o WarpOptions, check *settings) warping {
	w := warping{search: warp.Defaults(0), published: check.choice("form", o.Form, "balanced", "published") == "published"}
	if w.published {
		w.search.Direct, w.search.Floor, w.search.Onsets = 0, 0, false
		w.search.FinePasses = publishedFinePasses
		w.search.StepCost = publishedStepCost
		if o.Window != nil || o.Direct != nil || o.Floor != nil || o.OffsetDecay != nil {
			check.refuse("window, direct, floor and offset_decay have no effect on the published form: remove them, and window the data under [processing]")
		}
	} else {
		w.window, w.offsetDecay = check.seconds("window", o.Window), check.number("offset_decay", o.OffsetDecay, 1, 0, 4)
		w.search.Direct = check.number("direct", o.Direct, w.search.Direct, 0, 1)
		w.search.Floor = check.number("floor", o.Floor, w.search.Floor, 1e-3, 1)
	}
	w.search.Strain = check.number("strain", o.Strain, w.search.Strain, 0.05, 1)
	w.search.OffsetStrain = check.number("offset_strain", o.OffsetStrain, w.search.OffsetStrain, 0.05, 10)
	w.search.FinePasses = check.count("fine_passes", o.FinePasses, w.search.FinePasses, 0, 10)
	for i, limit := range o.Limits {
		ordered := i == 0 && limit[0] == 0 || i > 0 && limit[0] > o.Limits[i-1][0]
		if !ordered || !(limit[1] >= 0 && limit[1] <= 100) {
			check.refuse("limits holds pairs of a distance in metres, rising from 0, and a shift of 0 to 100 seconds, such as [[0, 0.1], [3000, 0.5]]")
		}
	}
	if limits := slices.Clone(o.Limits); len(limits) > 0 {
		w.search.Limit = func(distance float64) (seconds float64) {
			for _, limit := range limits {
				if distance >= limit[0] {
					seconds = limit[1]
				}
			}
			return seconds
		}
	}
	return w
}

// refuse records a complaint about the table as a whole.
func (s *settings) refuse(message string) {
	if s.err == nil {
		s.err = fault.Input("%s: %s", s.table, message)
	}
}

func (warping) Traits() Traits {
	return Traits{Refreshed: true, Exact: true, Neighbours: true, Tomographic: true, SamplesPerPeriod: 4}
}

// shiftField is a warp with a weight on each knot.
type shiftField struct {
	*warp.Field
	weights []float32
}

func (w warping) find(synthetic, observed Gather, c Context) shiftField {
	o, window := w.search, math.Inf(1)
	o.Period = c.period(synthetic.Axis)
	if !w.published {
		window = cmp.Or(w.window, windowPeriods*o.Period)
		o.Window = window + marginPeriods*o.Period
	}
	f := shiftField{Field: warp.Find(synthetic, observed, o)}
	f.weights = f.New()
	for i, moveout := range f.Moveout {
		far := math.Pow(math.Hypot(1, moveout/nearMoveout), -w.offsetDecay)
		weights := f.Row(f.weights, i)
		for k, confidence := range f.Row(f.Confidence, i) {
			late := float64((k-f.Lead)*f.Step) * synthetic.Interval / window
			weights[k] = confidence * confidence * float32(far*min(max(2-2*late, 0), 1))
		}
	}
	return f
}

// easing is the factor that softly caps a shift, in radians, at longestPull.
func easing(radians float64) float64 {
	return 1 / math.Sqrt(1+radians*radians/(longestPull*longestPull))
}

// warpState is what an objective keeps of a shift field.
type warpState struct {
	knots           warp.Knots
	shifts, weights []float32
	radiansASample  float64
}

func (f shiftField) state() warpState { return warpState{f.Knots, f.Shifts, f.weights, f.Radians(1)} }

func (s warpState) panels(axis Axis) []Panel {
	return []Panel{
		{"shift", "s", s.knots.Picture(axis, s.shifts, axis.Interval)},
		{"weight", "", s.knots.Picture(axis, s.weights, 1)},
	}
}

// localObjective sums a weighted cost of the match around each knot.
type localObjective struct {
	warpState
	comparison *warp.Comparison
	cost       func(radians float64, m warp.Match) (value float64, by warp.Match)
	target     string // names the warped data
}

func (o localObjective) Evaluate(synthetic Gather, adjoint []float32) float64 {
	return o.comparison.Evaluate(synthetic, adjoint, func(knot int, m warp.Match) (float64, warp.Match) {
		weight := float64(o.weights[knot])
		if weight == 0 {
			return 0, warp.Match{}
		}
		value, by := o.cost(o.radiansASample*float64(o.shifts[knot]), m)
		return weight * value, warp.Match{InPhase: weight * by.InPhase, Quadrature: weight * by.Quadrature, Synthetic: weight * by.Synthetic}
	})
}

func (o localObjective) Inspect(synthetic Gather) []Panel {
	balanced, warped := o.comparison.Pictures(synthetic)
	return append([]Panel{{"balanced synthetic", "", balanced}, {o.target, "", warped}}, o.panels(synthetic.Axis)...)
}

// squaredShift is weight times half the square of the whole shift in radians: the
// one found at the refresh, plus the phase by which the synthetic has moved since.
func squaredShift(weight, radians float64, m warp.Match) (value float64, by warp.Match) {
	// The half-angle form of the phase, eased to zero as the correlation fades.
	length := math.Sqrt(m.InPhase*m.InPhase + m.Quadrature*m.Quadrature + faintPower*faintPower)
	inverse := 1 / (length + m.InPhase + faintPower)
	tangent := m.Quadrature * inverse
	shift := radians + 2*math.Atan(tangent)
	common := weight * shift * 2 * inverse / (1 + tangent*tangent)
	by.InPhase = -common * tangent * (m.InPhase/length + 1)
	by.Quadrature = common * (1 - tangent*m.Quadrature/length)
	return weight * shift * shift / 2, by
}

// warpedSquares is least squares against warped data, plus a constant.
type warpedSquares struct {
	warpState
	warped   Gather
	constant float64
	target   string
}

func (o warpedSquares) Evaluate(synthetic Gather, adjoint []float32) float64 {
	return leastSquares{o.warped.Data}.Evaluate(synthetic, adjoint) + o.constant
}

func (o warpedSquares) Inspect(synthetic Gather) []Panel {
	return []Panel{{o.target, "", o.warped}, o.panels(synthetic.Axis)[0]}
}
