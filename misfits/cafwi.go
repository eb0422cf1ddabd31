package misfits

import (
	"cmp"
	"math"
	"math/bits"

	"skipless/internal/dsp/warp"
	"skipless/internal/simd/vector"
)

// CAFWIOptions sets up convolution coding and amplitude attenuation (Dong and
// others 2020). Each sample gets a code, the signs of the trace under kernels of
// several lengths, and synthetic samples whose code differs from the observed one
// are attenuated. It only selects data, so choose it when part of the data fits
// already: that part then grows. Times are in seconds.
type CAFWIOptions struct {
	// Form is "smooth", the default, or "published". The published form rejects each
	// synthetic sample whose code differs in any bit. The smooth form rejects a
	// stretch of both gathers by the share of bits that differ around it, and
	// everything after it in the trace.
	Form string `toml:"form,omitempty"`
	// Adjoint is "exact", or "published" for the paper's equation 23, which leaves
	// out the mask and implies the published form. The default follows Form.
	Adjoint string `toml:"adjoint,omitempty"`
	// Kernel is "gaussian", the default, "equal", "random" or "hyperbolic".
	Kernel string `toml:"kernel,omitempty"`
	// Kernels is the number of lengths: 1 to 32, by default 10.
	Kernels *int `toml:"kernels,omitempty"`
	// Shortest and Longest are the ends of the evenly spaced lengths, by default 0.1
	// and 8 dominant periods.
	Shortest *float64 `toml:"shortest,omitempty"`
	Longest  *float64 `toml:"longest,omitempty"`
	// Alpha narrows the Gaussian kernel: 0 to 100, by default 1.
	Alpha *float64 `toml:"alpha,omitempty"`
	// Gamma attenuates rejected samples by exp(−Gamma): 0 to 50, by default 10.
	Gamma *float64 `toml:"gamma,omitempty"`

	// Window is the time over which the smooth form averages, by default 3 periods.
	Window *float64 `toml:"window,omitempty"`
	// Neighbours is about how many traces it averages either side: 0 to 100, by default 2.
	Neighbours *int `toml:"neighbours,omitempty"`
	// Threshold is the share of differing bits at which it halves the weight: 0.01
	// to 1, by default 0.3. Unrelated signals differ in half their bits.
	Threshold *float64 `toml:"threshold,omitempty"`
	// DirectWave is "cancel", the default, or "keep": whether it codes the gathers
	// without a direct wave that the model explains already.
	DirectWave string `toml:"direct_wave,omitempty"`
}

func init() { registry["cafwi"] = newCAFWI }

// The defaults of both forms are the paper's.
const (
	cafwiKernels = 10
	cafwiGamma   = 10
)

// The numbers of the smooth form, which were tuned on the Marmousi ladder.
const (
	// maskPeriods and maskNeighbours span enough bits that chance agreement averages out.
	maskPeriods    = 3
	maskNeighbours = 2
	// maskThreshold is a share of the bits, between none and the half of unrelated signals.
	maskThreshold = 0.3
	// maskSteepness takes the weight from 1 to 0 between 0.6 and 1.4 times the threshold.
	maskSteepness = 1.25
	// gainPeriods is the window over which a trace's level is measured: longer than an arrival.
	gainPeriods = 4
)

type cafwi struct {
	family                   kernelFamily
	published, exact, cancel bool
	gamma, window, threshold float64
	neighbours               int
}

func newCAFWI(options Options) (Misfit, error) {
	o, check := valueOr(options.CAFWI, CAFWIOptions{}), settings{table: "cafwi"}
	m := cafwi{
		family: kernelFamily{
			shape: check.choice("kernel", o.Kernel, "gaussian", "equal", "random", "hyperbolic"),
			count: check.count("kernels", o.Kernels, cafwiKernels, 1, 32), periods: papersLongestPeriods,
		},
		gamma:      check.number("gamma", o.Gamma, cafwiGamma, 0, 50),
		window:     check.seconds("window", o.Window),
		neighbours: check.count("neighbours", o.Neighbours, maskNeighbours, 0, 100),
		threshold:  check.number("threshold", o.Threshold, maskThreshold, 0.01, 1),
		cancel:     check.choice("direct_wave", o.DirectWave, "cancel", "keep") == "cancel",
	}
	m.family.readLengths(&check, o.Shortest, o.Longest, o.Alpha)
	m.published, m.exact = check.form(o.Form, o.Adjoint)
	check.smoothOnly(m.published, o.Window != nil || o.Neighbours != nil || o.Threshold != nil || o.DirectWave != "", "window, neighbours, threshold and direct_wave")
	return m, check.err
}

func (m cafwi) Traits() Traits {
	return Traits{Refreshed: true, Exact: m.exact, Tomographic: !m.published}
}

// cafwiObjective keeps what Inspect needs to work the codes out again.
type cafwiObjective struct {
	Objective
	method   cafwi
	observed Gather
	context  Context
}

func (m cafwi) Refresh(synthetic, observed Gather, c Context) Objective {
	o := cafwiObjective{method: m, observed: observed, context: c}
	coded := m.code(synthetic, observed, c)
	if m.published {
		o.Objective = publishedObjective{reshaping{weights: m.publishedMask(coded)}, newCosine(observed), m.exact}
	} else {
		o.Objective = m.weigh(coded, m.smoothMask(coded))
	}
	return o
}

// codedPair is two gathers and the comparison of their codes.
type codedPair struct {
	u, d           balanced
	codedU, codedD Gather  // what was coded, on the scale of u and d
	differing      rows    // the share of each sample's bits
	period         float64 // in samples
}

// code compares the codes of two gathers (equations 9 to 13).
func (m cafwi) code(synthetic, observed Gather, c Context) codedPair {
	p := codedPair{u: balance(synthetic), d: balance(observed), period: c.period(observed.Axis) / observed.Interval}
	p.codedU, p.codedD = p.u.Gather, p.d.Gather
	if m.cancel && !m.published {
		direct := warp.NewDirectFilter(synthetic, observed, c.period(observed.Axis), 1)
		p.codedU, p.codedD = p.u.scale(direct.Apply(synthetic)), p.d.scale(direct.Apply(observed))
	}
	coder := newCoder(m.family.kernels(observed.Axis, c), observed.Samples)
	own, other := make([]uint32, len(coder.feature)), make([]uint32, len(coder.feature))
	p.differing = newRows(observed.Traces(), observed.Samples)
	bit := 1 / float32(m.family.count)
	for i := range observed.Traces() {
		coder.encode(own, p.codedU.Trace(i))
		coder.encode(other, p.codedD.Trace(i))
		row := p.differing.row(i)
		for t := range observed.Samples {
			row[t] = bit * float32(bits.OnesCount32(own[t]^other[t]))
		}
	}
	return p
}

// coder turns traces into codes of one bit a kernel, the shortest kernel's highest.
// Silence codes as 1, since the paper rounds a sigmoid of one half upwards.
type coder struct {
	kernels [][]float32
	padded  paddedTrace
	feature []float32
}

func newCoder(kernels [][]float32, samples int) coder {
	return coder{kernels, newPaddedTrace(samples, kernels...), make([]float32, vector.Pad(samples))}
}

func (c coder) encode(codes []uint32, trace []float32) {
	clear(codes)
	copy(c.padded.samples, trace)
	for _, taps := range c.kernels {
		c.padded.convolve(c.feature, taps)
		vector.PushSigns(codes, c.feature)
	}
}

// publishedMask is equations 14 to 17, on the balanced trace so that units do not matter.
func (m cafwi) publishedMask(p codedPair) Gather {
	mask := emptyLike(p.d.Gather)
	for i := range mask.Traces() {
		row, differing := mask.Trace(i), p.differing.row(i)
		for t, sample := range p.u.Trace(i) {
			row[t] = 1
			if differing[t] > 0 {
				row[t] = float32(math.Exp(-float64(magnitude(sample)) - m.gamma))
			}
		}
	}
	return mask
}

// smoothMask weights each sample by how well the codes agree around it. Once
// an arrival is rejected, so is the rest of its trace: later arrivals crossed the
// same wrong rock, and agree only by chance or a whole cycle off.
func (m cafwi) smoothMask(p codedPair) Gather {
	const (
		quiet   = 0.2  // amplitude, in root mean squares, under which disagreement counts less
		arrived = 0.03 // share of the synthetic trace's energy; before it, noise may disagree
	)
	mask := emptyLike(p.d.Gather)
	disagreement, amplitude := newRows(mask.Traces(), mask.Samples), newRows(mask.Traces(), mask.Samples)
	for i := range mask.Traces() {
		differing, d, weighted, all := p.differing.row(i), p.codedD.Trace(i), disagreement.row(i), amplitude.row(i)
		for t, u := range p.codedU.Trace(i) {
			size := squareRoot((u*u + d[t]*d[t]) * float32(mask.Samples))
			weighted[t], all[t] = size*differing[t], size+quiet
		}
	}
	for _, r := range []rows{disagreement, amplitude} {
		r.smoothAlong(cmp.Or(m.window/mask.Interval, maskPeriods*p.period))
		if mask.Offsets != nil {
			r.smoothAcross(m.neighbours)
		}
	}
	least, threshold := float32(math.Exp(-m.gamma)), float32(m.threshold)
	for i := range mask.Traces() {
		row, weighted, all := mask.Trace(i), disagreement.row(i), amplitude.row(i)
		energy, ceiling := float32(0), float32(1)
		for t, u := range p.u.Trace(i) {
			weight := smoothStep((0.5 + maskSteepness) - maskSteepness*weighted[t]/(all[t]*threshold))
			energy += u * u
			if energy > arrived {
				ceiling = min(ceiling, weight)
				weight = ceiling
			}
			row[t] = least + (1-least)*weight
		}
	}
	return mask
}

// weigh returns the smooth form's objective. Its gain is one over the level of the
// observed trace as it was coded. That favours short offsets, where little but the
// direct wave is strong, so the top of the model is mended first.
func (cafwi) weigh(p codedPair, mask Gather) smoothObjective {
	const floor = 0.3 // of the gain's divisor, in root mean squares
	o := smoothObjective{reshaping: reshaping{weights: mask}, target: emptyLike(mask)}
	power := localPower(p.codedD, gainPeriods*p.period)
	for i := range mask.Traces() {
		weights, target, level := mask.Trace(i), o.target.Trace(i), power.row(i)
		if p.d.silent(i) {
			clear(weights)
			continue
		}
		for t, d := range p.d.Trace(i) {
			gain := 1 / squareRoot(level[t]+floor*floor)
			// Rejected data cost what they would in opposite phase.
			o.rejected += float64(2 * (1 - weights[t]*weights[t]) * gain * gain * d * d)
			weights[t] *= gain
			target[t] = weights[t] * d
		}
	}
	return o
}

func (o cafwiObjective) Inspect(synthetic Gather) []Panel {
	m := o.method
	p := m.code(synthetic, o.observed, o.context)
	mask := m.smoothMask(p)
	if m.published {
		mask = m.publishedMask(p)
	}
	coder := newCoder(m.family.kernels(o.observed.Axis, o.context), o.observed.Samples)
	codes := make([]uint32, len(coder.feature))
	picture := func(g Gather) Gather {
		out := emptyLike(mask)
		for i := range out.Traces() {
			coder.encode(codes, g.Trace(i))
			for t := range out.Samples {
				out.Trace(i)[t] = float32(codes[t])
			}
		}
		return out
	}
	differing := emptyLike(mask)
	for i := range mask.Traces() {
		copy(differing.Trace(i), p.differing.row(i))
	}
	return []Panel{
		{Name: "Observed codes", Unit: "code", Gather: picture(p.codedD)},
		{Name: "Synthetic codes", Unit: "code", Gather: picture(p.codedU)},
		{Name: "Differing bits", Unit: "share", Gather: differing},
		{Name: "Mask", Unit: "weight", Gather: mask},
	}
}
