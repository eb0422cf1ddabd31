package misfits

import (
	"cmp"
	"math"

	"skipless/internal/dsp/warp"
)

// DCFWIOptions sets up dynamic matching of convolutional wavefields (Zhou and
// others 2023). Each sample's features are the trace's amplitude under Gaussians of
// several lengths. Each observed sample is matched with the synthetic one whose
// features are nearest, and trusted less the further that lies. Features have no
// cycles, so choose it when arrivals are one to three cycles off. Times are in seconds.
type DCFWIOptions struct {
	// Form is "smooth", the default, or "published". The published form matches each
	// sample by itself and aligns the synthetic fully, which leaves no delay to
	// correct. The smooth form matches stretches of neighbouring traces, and asks
	// each skipped arrival to move a part of a cycle towards its partner.
	Form string `toml:"form,omitempty"`
	// Adjoint is "exact", or "published" for the paper's equation 9, which is not
	// carried back to the matched samples and implies the published form. The default
	// follows Form.
	Adjoint string `toml:"adjoint,omitempty"`
	// Kernels is the number of lengths: 1 to 200, by default 20.
	Kernels *int `toml:"kernels,omitempty"`
	// Shortest and Longest are the ends of the evenly spaced lengths, by default 0.1
	// and 2 dominant periods, or 8 in the published form.
	Shortest *float64 `toml:"shortest,omitempty"`
	Longest  *float64 `toml:"longest,omitempty"`
	// Alpha narrows the Gaussians: 0 to 100, by default 1.
	Alpha *float64 `toml:"alpha,omitempty"`
	// Gamma weights a match by exp(−Gamma·|shift|/record length): 0 to 1000. The
	// default is 20; the smooth form's looks 4 periods either way, where the weight is 1/e.
	Gamma *float64 `toml:"gamma,omitempty"`
	// Distance is "euclidean", as in the paper's text, or "absolute", as in its
	// equation 4. The default is the first for the smooth form, else the second.
	Distance string `toml:"distance,omitempty"`

	// Window is the time over which the smooth form matches, by default 3 periods.
	Window *float64 `toml:"window,omitempty"`
	// Neighbours is how many traces share a match: 0 to 100, by default 4.
	Neighbours *int `toml:"neighbours,omitempty"`
	// DirectWave is "cancel", the default, or "keep": whether it compares the
	// gathers without a direct wave that the model explains already.
	DirectWave string `toml:"direct_wave,omitempty"`
}

func init() { registry["dcfwi"] = newDCFWI }

// The defaults of the published form are the paper's.
const (
	dcfwiKernels = 20
	dcfwiGamma   = 20
	// publishedReach is how far it searches, in lengths over which trust falls by a
	// factor e: to where trust is 1 %.
	publishedReach = 4.6
)

// The numbers of the smooth form, which were tuned on the Marmousi ladder.
const (
	// directShare is how much of the direct wave the smooth form removes. Without the
	// rest, a smooth model's near traces would be empty, and balancing would blow them up.
	directShare = 0.9
	// trustPeriods is the smooth form's default reach, over which trust falls by a factor e.
	trustPeriods = 4
	// smoothReach is publishedReach under a given gamma. It is less, as weights are squared.
	smoothReach = 3
	// smoothLongestPeriods is its longest kernel, which must not blur one arrival into the next.
	smoothLongestPeriods = 2
	// firstArrivalPeriods is how long a first arrival lasts in a narrow band.
	firstArrivalPeriods = 3.5
	// A match is shared over matchPeriods and matchNeighbours, since single samples
	// match any point of equal loudness.
	matchPeriods    = 3
	matchNeighbours = 4
	// shiftPenalty raises a distance by this share for each period of shift, so that a
	// near tie goes to the smaller shift.
	shiftPenalty = 0.05
	// movesAPeriod makes the move asked of a skipped arrival a fifth of a period,
	// which cannot itself skip.
	movesAPeriod = 5
	// powerPeriods is the window over which the powers of two partners are compared.
	powerPeriods = 2
	// skipPrice, in the observed sample's square, makes a skipped arrival cost more
	// than any waveform within half a period.
	skipPrice = 3
)

type dcfwi struct {
	family                            kernelFamily
	published, exact, cancel, squared bool
	gamma                             *float64
	window                            float64
	neighbours                        int
}

func newDCFWI(options Options) (Misfit, error) {
	o, check := valueOr(options.DCFWI, DCFWIOptions{}), settings{table: "dcfwi"}
	m := dcfwi{
		family:     kernelFamily{shape: "gaussian", count: check.count("kernels", o.Kernels, dcfwiKernels, 1, 200), periods: smoothLongestPeriods},
		window:     check.seconds("window", o.Window),
		neighbours: check.count("neighbours", o.Neighbours, matchNeighbours, 0, 100),
		cancel:     check.choice("direct_wave", o.DirectWave, "cancel", "keep") == "cancel",
	}
	if o.Gamma != nil {
		m.gamma = new(check.number("gamma", o.Gamma, 0, 0, 1000))
	}
	m.family.readLengths(&check, o.Shortest, o.Longest, o.Alpha)
	m.published, m.exact = check.form(o.Form, o.Adjoint)
	check.smoothOnly(m.published, o.Window != nil || o.Neighbours != nil || o.DirectWave != "", "window, neighbours and direct_wave")
	if m.published {
		m.family.periods = papersLongestPeriods
		m.cancel = false
		o.Distance = cmp.Or(o.Distance, "absolute")
	}
	m.squared = check.choice("distance", o.Distance, "euclidean", "absolute") == "euclidean"
	return m, check.err
}

func (m dcfwi) Traits() Traits {
	return Traits{Refreshed: true, Exact: m.exact, Tomographic: !m.published}
}

// dcfwiObjective keeps what Inspect needs to work the match out again.
type dcfwiObjective struct {
	Objective
	method   dcfwi
	observed Gather
	context  Context
}

func (m dcfwi) Refresh(synthetic, observed Gather, c Context) Objective {
	o := dcfwiObjective{method: m, observed: observed, context: c}
	if matched := m.match(synthetic, observed, c); m.published {
		o.Objective = publishedObjective{matched.alignment(), newCosine(observed), m.exact}
	} else {
		o.Objective = matched.pull()
	}
	return o
}

// matchedPair is two gathers and the match between them.
type matchedPair struct {
	u, d          balanced
	direct        warp.DirectFilter
	shifts, trust rows // by observed sample; shifts and period are in samples
	period        float64
}

func (m dcfwi) match(synthetic, observed Gather, c Context) matchedPair {
	p := matchedPair{period: c.period(observed.Axis) / observed.Interval}
	if m.cancel {
		p.direct = warp.NewDirectFilter(synthetic, observed, c.period(observed.Axis), directShare)
	}
	p.u, p.d = balance(p.direct.Apply(synthetic)), balance(p.direct.Apply(observed))

	// Trust falls by a factor e over this many samples.
	decay := float64(max(observed.Samples, 1)) / valueOr(m.gamma, dcfwiGamma)
	search := matcher{kernels: m.family.kernels(observed.Axis, c), squared: m.squared}
	reach := publishedReach * decay
	if !m.published {
		reach = smoothReach * decay
		if m.gamma == nil {
			decay, reach = trustPeriods*p.period, trustPeriods*p.period
		}
		search.arrival = int(math.Ceil(firstArrivalPeriods * p.period))
		search.window = cmp.Or(m.window/observed.Interval, matchPeriods*p.period)
		search.shiftPenalty = shiftPenalty / p.period
		if observed.Offsets != nil {
			search.group = m.neighbours
		}
	}
	search.reach = int(min(math.Ceil(reach), float64(observed.Samples)))
	p.shifts, p.trust = search.shifts(p.u.Gather, p.d.Gather), newRows(observed.Traces(), observed.Samples)
	trustOf := make([]float32, search.reach+1)
	for shift := range trustOf {
		trustOf[shift] = float32(math.Exp(-float64(shift) / decay))
	}
	for k, shift := range p.shifts.values {
		p.trust.values[k] = trustOf[int(magnitude(shift))]
	}
	if !m.published {
		p.shifts.smoothAlong(p.period)
		p.trust.smoothAlong(p.period)
	}
	return p
}

// source is the synthetic sample that is matched with observed sample t. It may lie beyond the trace.
func (matchedPair) source(t int, shift float32) int { return t - int(math.Floor(float64(shift)+0.5)) }

// alignment is equation 6 as the text means it: ũ(t_s) = u(t_o)·exp(−γ|t_s − t_o|/T).
func (p matchedPair) alignment() reshaping {
	r := reshaping{weights: emptyLike(p.d.Gather), from: make([]int32, len(p.d.Data))}
	samples := p.d.Samples
	for i := range p.d.Traces() {
		trust := p.trust.row(i)
		for t, shift := range p.shifts.row(i)[:samples] {
			if from := p.source(t, shift); from >= 0 && from < samples {
				r.from[i*samples+t], r.weights.Data[i*samples+t] = int32(from), trust[t]
			}
		}
	}
	return r
}

// pull returns the smooth form's objective. Where the shift is under half a period
// it fits the observed waveform. Elsewhere features do not give the phase well enough
// for that, so the target is the synthetic itself, moved a fifth of a period towards
// its partner. The weight passes through zero between the two, and falls where the
// partners differ in power: fitting those would build reflectors at wrong depths. It
// also follows the share of the synthetic's energy that is still to come, because the
// observed coda is matched with the synthetic's tail, and would pull that later.
func (p matchedPair) pull() smoothObjective {
	const quietPower = 1e-6 // in mean squares of a trace
	o := smoothObjective{reshaping: p.alignment(), direct: p.direct, target: emptyLike(p.d.Gather)}
	samples, step, half := p.d.Samples, max(int(math.Round(p.period/movesAPeriod)), 1), float32(p.period/2)
	toCome := make([]float32, samples)
	ownPowers, otherPowers := localPower(p.u.Gather, powerPeriods*p.period), localPower(p.d.Gather, powerPeriods*p.period)
	for i := range p.d.Traces() {
		weights, from, target := o.weights.Trace(i), o.from[i*samples:][:samples], o.target.Trace(i)
		if p.d.silent(i) {
			clear(weights)
			continue
		}
		u, shifts, trust := p.u.Trace(i), p.shifts.row(i), p.trust.row(i)
		ownPower, otherPower := ownPowers.row(i), otherPowers.row(i)
		left := float32(1)
		for t, sample := range u {
			left -= float32(sample * sample)
			toCome[t] = max(left, 0)
		}
		for t, d := range p.d.Trace(i) {
			skipped := smoothStep(magnitude(shifts[t])/half - 0.5)
			o.rejected += float64(d * d * (skipPrice*skipped + skipPrice*(1-trust[t])))
			if skipped < 0.5 {
				weights[t], from[t] = trust[t], int32(t)
			}
			own, other := ownPower[from[t]]+quietPower, otherPower[t]+quietPower
			weights[t] *= magnitude(2*skipped-1) * toCome[from[t]] * 4 * own * other / ((own + other) * (own + other))
			if skipped < 0.5 {
				target[t] = weights[t] * d
				continue
			}
			target[t] = weights[t] * u[from[t]]
			if shifts[t] > 0 {
				from[t] = min(from[t]+int32(step), int32(samples-1))
			} else {
				from[t] = max(from[t]-int32(step), 0)
			}
		}
	}
	return o
}

func (o dcfwiObjective) Inspect(synthetic Gather) []Panel {
	p := o.method.match(synthetic, o.observed, o.context)
	aligned, shifts := p.alignment(), emptyLike(o.observed)
	for i := range shifts.Traces() {
		combine(shifts.Trace(i), shifts.Interval, p.shifts.row(i), 0, p.shifts.row(i))
	}
	return []Panel{
		{Name: "Observed, as matched", Gather: p.d.Gather},
		{Name: "Synthetic, as matched", Gather: p.u.Gather},
		{Name: "Observed time less matched synthetic time", Unit: "s", Gather: shifts},
		{Name: "Trust in the match", Unit: "weight", Gather: aligned.weights},
		{Name: "Aligned synthetic", Gather: aligned.apply(p.u.Gather)},
	}
}
