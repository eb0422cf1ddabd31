package solver

import "math"

// attenuation holds Q nearly constant over a band with two relaxation
// mechanisms. At the angular frequency ω the compliance is its unrelaxed value
// times
//
//	1 + Σ z ωr / (ωr + iω),
//
// summed over the mechanisms' frequencies ωr. These depend only on the band. The
// strengths z make Q exact at two frequencies within it (Emmerich and Korn 1987).
type attenuation struct {
	relaxation, exact [2]float64 // the two pairs of frequencies, in radians a second
	// The phase velocity is right at the frequency matched, which is the nearest
	// in the band to the one where a model holds. beyond is the logarithm of
	// their ratio.
	matched, beyond float64
}

// defaultQBand is the ratio of the ends of the default band of constant Q. A
// wavelet has little energy under a twelfth of its highest frequency.
const defaultQBand = 12

func newAttenuation(c Config) attenuation {
	band := c.Physics.QBand
	if band == [2]float64{} {
		band = [2]float64{c.MaxFrequency / defaultQBand, c.MaxFrequency}
	}
	// Against the logarithm x of the frequency, the loss of mechanisms at ±d is
	// proportional to cosh x / (sinh² x + cosh² d). This d makes it the same at
	// the band's middle and ends, and Q is exact where it is midway to its peak.
	const narrowest = 0.25 // half the logarithm of a band, to keep the two frequencies apart
	end := math.Cosh(max(narrowest, math.Log(band[1]/band[0])/2))
	mean := (1/(1+end) + 1/(2*math.Sqrt(end))) / 2
	d, x := math.Acosh(math.Sqrt(1+end)), math.Acosh((1+math.Sqrt(1-4*mean*mean*end))/(2*mean))

	if band[0] == band[1] { // the two are then one mechanism
		d, x = 0, 0
	}

	middle, matched := 2*math.Pi*math.Sqrt(band[0]*band[1]), min(max(c.Physics.QFrequency, band[0]), band[1])
	return attenuation{
		relaxation: [2]float64{middle * math.Exp(-d), middle * math.Exp(d)},
		exact:      [2]float64{middle * math.Exp(-x), middle * math.Exp(x)},
		matched:    2 * math.Pi * matched,
		beyond:     math.Log(matched / c.Physics.QFrequency),
	}
}

// response is ωr / (ωr + iω) of a mechanism: its real part, and minus its imaginary part.
func (a attenuation) response(mechanism int, omega float64) (inPhase, lagging float64) {
	relaxation := a.relaxation[mechanism]
	scale := relaxation / (relaxation*relaxation + omega*omega)
	return scale * relaxation, scale * omega
}

// fit returns the strengths for a loss of 1/Q, and the unrelaxed modulus as a
// multiple of the density times the squared velocity.
func (a attenuation) fit(loss float64) (strengths [2]float64, unrelaxed float64) {
	var m [2][2]float64
	for i, omega := range a.exact {
		for mechanism := range m[i] {
			inPhase, lagging := a.response(mechanism, omega)
			m[i][mechanism] = lagging - loss*inPhase
		}
	}
	if a.exact[0] == a.exact[1] {
		strengths = [2]float64{loss / m[0][0] / 2, loss / m[0][0] / 2}
	} else {
		scale := loss / (m[0][0]*m[1][1] - m[0][1]*m[1][0])
		strengths = [2]float64{scale * (m[1][1] - m[0][1]), scale * (m[0][0] - m[1][0])}
	}

	re, im := 1.0, 0.0
	for mechanism, strength := range strengths {
		inPhase, lagging := a.response(mechanism, a.matched)
		re, im = re+strength*inPhase, im+strength*lagging
	}
	unrelaxed = (math.Sqrt(re*re+im*im) + re) / 2 // the square of the real part of the root
	if a.beyond != 0 {                            // the dispersion of a constant Q (Kjartansson 1979)
		unrelaxed *= math.Exp(2 * a.beyond * math.Atan(loss) / math.Pi)
	}
	return strengths, unrelaxed
}

// speedUp is how much faster than its velocity the front of a wave may run.
func (a attenuation) speedUp(minQ float64) float64 {
	const samples = 16
	largest := 1.0
	for i := range samples {
		_, unrelaxed := a.fit(float64(i+1) / samples / minQ)
		largest = max(largest, unrelaxed)
	}
	return math.Sqrt(largest)
}

// decay is what a time step leaves of a mechanism's memory, by the trapezoidal rule.
func (a attenuation) decay(mechanism int, step float64) float64 {
	half := a.relaxation[mechanism] * step / 2
	return (1 - half) / (1 + half)
}

// relaxing is the coefficients of a cell's attenuation in the kernels. With e
// the strain and m each mechanism's memory, a step computes
//
//	t = e − Σ strength × m;  m ← decay × m + t
//
// and accelerates the stress by t × stiffening × the squared velocity.
type relaxing struct {
	strengths  [2]float64
	stiffening float64
}

func (a attenuation) coefficients(loss, step float64) (r relaxing) {
	strengths, unrelaxed := a.fit(loss)
	instant := 1.0 // the compliance within one step
	for mechanism, strength := range strengths {
		decay := a.decay(mechanism, step)
		instant += strength * (1 - decay) / 2
		r.strengths[mechanism] = strength * (1 - decay*decay) / 2
	}
	return relaxing{[2]float64{r.strengths[0] / instant, r.strengths[1] / instant}, unrelaxed / instant}
}

// slopes returns the derivatives with respect to the loss of the strengths, and
// of the logarithm of the stiffening.
func (a attenuation) slopes(loss, step float64) relaxing {
	const change = 1e-5
	more, less := a.coefficients(loss+change, step), a.coefficients(loss-change, step)
	return relaxing{
		[2]float64{(more.strengths[0] - less.strengths[0]) / (2 * change), (more.strengths[1] - less.strengths[1]) / (2 * change)},
		(more.stiffening - less.stiffening) / (more.stiffening + less.stiffening) / change,
	}
}
