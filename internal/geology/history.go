package geology

import (
	"math"
	"math/rand/v2"
	"sort"
)

// history is how the rock came to be: beds are laid down with lenses in them,
// folded, faulted and, in some, eroded and covered. Lengths are in units of the
// rock's thickness; z is 0 at its top and x and y are 0 at its centre.
type history struct {
	beds, cover  []bed
	lenses       []lens
	folds, drift relief  // of the beds' depth, and of their speed
	growth       float64 // share of the folding that the shallowest beds have
	faults       []fault
	subsidence   float64 // mean throw over the model, put back so that the trend holds
	erosion      relief
	coverDepth   float64 // 0 for no unconformity
	burial       float64 // share of compaction that follows today's depth, not the bed's age
	curvature    float64 // of the compaction trend; above 0, speed rises fastest near the top
}

// bed is a layer that ends at depth base before deformation.
type bed struct {
	base     float64
	contrast float64 // departure from the trend, as a share of the velocity range
	facies   float64 // how much of history.drift it takes
}

// lens is a flat-topped body within the beds: a channel when it is long.
type lens struct {
	x, y, top                float64
	width, length, thickness float64
	meander                  float64
	contrast                 float64
}

// fault is a plane. The block above it has slid along it, down by throw.
type fault struct {
	x, cos, sin float64 // where it cuts z = 0.5 at y = 0, and its strike
	run         float64 // horizontal distance for a unit of depth
	throw       float64 // negative for a reverse fault
}

// relief is a smooth function of map position.
type relief struct {
	slopeX, slopeY float64
	waves          []wave
}

type wave struct{ amplitude, kx, ky, phase float64 }

func (r relief) at(x, y float64) float64 {
	sum := r.slopeX*x + r.slopeY*y
	for _, w := range r.waves {
		sum += w.amplitude * math.Sin(w.kx*x+w.ky*y+w.phase)
	}
	return sum
}

// sampler draws the parts of a history.
type sampler struct{ *rand.Rand }

func (d sampler) from(u uniform) float64 { return u.low + (u.high-u.low)*d.Float64() }

func (d sampler) sign() float64 { return float64(2*d.IntN(2) - 1) }

// relief returns waves that each have about half the length of the one before.
func (d sampler) relief(amplitude, wavelength float64) relief {
	var r relief
	for range reliefWaves {
		k, azimuth := 2*math.Pi/wavelength, d.from(waveAzimuth)
		r.waves = append(r.waves, wave{amplitude, k * math.Cos(azimuth), k * math.Sin(azimuth), d.from(wavePhase)})
		amplitude *= d.from(nextWaveAmplitude)
		wavelength *= d.from(nextWaveLength)
	}
	return r
}

// beds returns a stack deep enough for any fold or fault to draw on.
func (d sampler) beds(count int, contrast float64) []bed {
	var beds []bed
	formation, polarity := 0.0, d.sign()
	for base := -1.0; base < 2; {
		base += math.Exp(logThicknessSpread*d.NormFloat64()+logThicknessMean) / float64(count)
		// Beds come in formations, some slower than the one above.
		if d.Float64() < formations/float64(count) {
			formation = formationContrast * contrast * d.NormFloat64()
		}
		if d.Float64() < alternationChance {
			polarity = -polarity
		}
		b := bed{base: base, contrast: formation + polarity*contrast*d.from(bedContrast), facies: d.NormFloat64()}
		if d.Float64() < hardBedChance {
			b.contrast += hardBedContrast * contrast
		}
		beds = append(beds, b)
	}
	return beds
}

func newHistory(random *rand.Rand, width float64, layers int) *history {
	d := sampler{random}
	if chosen := fewestBeds + d.IntN(mostBeds-fewestBeds+1); layers <= 0 {
		layers = chosen
	}
	contrast := d.from(typicalContrast)
	e := &history{
		beds:      d.beds(layers, contrast),
		cover:     d.beds(layers, contrast/2),
		folds:     d.relief(d.from(foldHeight), d.from(foldLength)),
		drift:     d.relief(d.from(driftContrast), d.from(regionalLength)),
		erosion:   d.relief(erosionHeight, d.from(regionalLength)),
		growth:    d.from(shallowFolding),
		burial:    d.from(burialShare),
		curvature: d.from(trendCurvature),
	}
	e.folds.slopeX, e.folds.slopeY = d.from(regionalDrop)/max(width, leastDipWidth), d.from(crossDip)
	if depth := d.from(coverThickness); d.Float64() < unconformityChance {
		e.coverDepth = depth
	}

	// Wide models have more faults and lenses, not wider ones.
	mostFeatures := min(max(int(width+0.5), leastFeatureLimit), greatestFeatureLimit)
	faults, direction, reverse := 1+d.IntN(mostFeatures+1), d.sign(), d.Float64() < reverseChance
	for i := range faults {
		strike, dip := d.from(faultStrike), d.from(faultDip)
		f := fault{
			x:   width * faultedWidth * ((float64(i)+d.from(faultPlace))/float64(faults) - 0.5),
			cos: math.Cos(strike), sin: math.Sin(strike), throw: d.from(faultThrow),
		}
		if reverse {
			f.throw, dip = -f.throw, dip-reverseFlattening
		}
		f.run = direction / math.Tan(dip*math.Pi/180)
		e.faults = append(e.faults, f)
		e.subsidence += f.throw * (0.5 - direction*f.x/width)
		if d.Float64() < turnChance {
			direction = -direction
		}
	}
	for range 1 + d.IntN(mostFeatures) {
		l := lens{
			x: width * d.from(lensX), y: d.from(lensY), top: d.from(lensTop),
			width: d.from(lensWidth), length: d.from(lensLength), thickness: d.from(lensThickness),
			contrast: d.sign() * d.from(lensContrast),
		}
		if meander := d.from(meanderWidth); d.Float64() < channelChance {
			l.length, l.meander = math.Inf(1), meander
		}
		e.lenses = append(e.lenses, l)
	}
	return e
}

// column is the rock under one map position. It keeps what stays the same
// from one fault to the next, since sines would otherwise take all the time.
type column struct {
	*history
	x, y        float64
	floor       float64 // of the cover
	homeX       float64 // where the block last looked at was before faulting
	homeY       float64
	fold, shift float64 // history.folds and history.drift there
}

func (e *history) columnAt(x, y float64) column {
	c := column{history: e, x: x, y: y, homeX: math.NaN()}
	if e.coverDepth > 0 {
		c.floor = e.coverDepth + e.erosion.at(x, y)
	}
	return c
}

// speed is the velocity at depth z as a share of the range, from 0 to 1. It
// undoes the history to find the bed that lies there.
func (c *column) speed(z float64) float64 {
	if z < c.floor {
		return c.compacted(coverCompaction*z, bedAt(c.cover, z*c.coverDepth/c.floor).contrast)
	}
	x, y, age := c.x, c.y, z+c.subsidence
	for _, f := range c.faults {
		if beyond := (x-f.x)*f.cos + y*f.sin - (age-0.5)*f.run; beyond*f.run > 0 {
			x, y, age = x-f.throw*f.run*f.cos, y-f.throw*f.run*f.sin, age-f.throw
		}
	}
	if x != c.homeX || y != c.homeY {
		c.homeX, c.homeY, c.fold, c.shift = x, y, c.folds.at(x, y), c.drift.at(x, y)
	}
	age -= c.fold * (c.growth + (1-c.growth)*age)
	b := bedAt(c.beds, age)
	contrast := b.contrast + b.facies*c.shift
	for _, l := range c.lenses {
		if l.holds(x, y, age) {
			contrast = l.contrast
		}
	}
	return c.compacted(c.burial*z+(1-c.burial)*age, contrast)
}

// compacted adds a contrast to the trend at a depth of burial.
func (e *history) compacted(depth, contrast float64) float64 {
	depth = min(max(depth, 0), deepestBurial)
	trend := depth + e.curvature*depth*(1-depth)
	// Loose sediments differ less than rocks do.
	v := trendTop + trendRise*trend + contrast*min(topContrast+contrastGrowth*depth, 1)
	// Bend into the range rather than clip, which would erase beds.
	const knee = 0.06 // of the range, at each end
	switch {
	case v < knee:
		return knee * math.Exp((v-knee)/knee)
	case v > 1-knee:
		return 1 - knee*math.Exp((1-knee-v)/knee)
	}
	return v
}

func bedAt(beds []bed, depth float64) bed {
	return beds[sort.Search(len(beds)-1, func(i int) bool { return beds[i].base > depth })]
}

func (l lens) holds(x, y, depth float64) bool {
	down := (depth - l.top) / l.thickness
	if down < 0 || down > 1 {
		return false
	}
	across, along := (x-l.x-l.meander*math.Sin(meanderWavenumber*(y-l.y)))/l.width, (y-l.y)/l.length
	return down+across*across+along*along < 1
}
