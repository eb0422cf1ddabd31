package geology

import "math"

// These are the numbers from which a history is drawn. They are meant to give
// models that resemble a sedimentary basin, and differ clearly from seed to seed.
// A change to any of them changes the model of every seed.
//
// Lengths are in thicknesses of the rock, and contrasts in shares of the range of
// velocity. Angles are in radians unless they say otherwise.

// uniform is a range from which a number is drawn.
type uniform struct{ low, high float64 }

// A relief is a sum of waves.
const reliefWaves = 4

var (
	waveAzimuth       = uniform{low: -0.9, high: 0.9}      // from x, so that a section crosses the folds
	wavePhase         = uniform{low: 0, high: 2 * math.Pi} // any
	nextWaveAmplitude = uniform{low: 0.25, high: 0.55}     // over the last wave's
	nextWaveLength    = uniform{low: 0.45, high: 0.7}      // over the last wave's
)

// Beds.
const (
	fewestBeds, mostBeds = 12, 30 // in the depth of the model
	// Thickness is log-normal, and these keep its mean at one over the number of beds.
	logThicknessMean, logThicknessSpread = -0.15, 0.55
	formations                           = 5    // in the depth of the model, on average
	formationContrast                    = 0.7  // its standard deviation, in typical contrasts
	alternationChance                    = 0.8  // that a fast bed follows a slow one, or the reverse
	hardBedChance                        = 0.06 // of a carbonate or a sill
	hardBedContrast                      = 2.5  // in typical contrasts
)

var (
	typicalContrast = uniform{low: 0.06, high: 0.11}   // of one model
	bedContrast     = uniform{low: 0.2, high: 1.2}     // in typical contrasts
	driftContrast   = uniform{low: 0.005, high: 0.025} // of the change along a bed
	regionalLength  = uniform{low: 2, high: 5}         // the wavelength of that change, and of erosion
)

// Folds and erosion.
const (
	leastDipWidth      = 1.5 // A narrower model dips no more steeply than one this wide.
	unconformityChance = 0.4
	erosionHeight      = 0.03
	coverCompaction    = 0.8 // Young cover is as fast as older rock at this share of its depth.
)

var (
	foldHeight     = uniform{low: 0.04, high: 0.14}  // the amplitude of the longest wave
	foldLength     = uniform{low: 1.5, high: 3.5}    // its wavelength
	shallowFolding = uniform{low: 0.25, high: 0.9}   // see history.growth
	regionalDrop   = uniform{low: -0.25, high: 0.25} // of a bed from one side of the model to the other
	crossDip       = uniform{low: -0.05, high: 0.05} // its slope along y
	coverThickness = uniform{low: 0.1, high: 0.35}   // above an unconformity
)

// Faults and lenses. The limit on their number is the model's width, within these.
const (
	leastFeatureLimit, greatestFeatureLimit = 2, 12

	faultedWidth      = 0.8  // of the model, which keeps faults off its sides
	reverseChance     = 0.3  // that a model's faults are reverse ones
	reverseFlattening = 22   // degrees by which those dip less
	turnChance        = 0.45 // that the next fault dips the other way, making a horst or a graben
	channelChance     = 0.5  // that a lens is an endless channel
	meanderWavenumber = 5
)

var (
	faultStrike = uniform{low: -0.6, high: 0.6}  // from y
	faultDip    = uniform{low: 50, high: 75}     // degrees, of a normal fault
	faultPlace  = uniform{low: 0.15, high: 0.85} // within its equal part of the faulted width
	faultThrow  = uniform{low: 0.04, high: 0.13} // from under one bed to several

	lensX         = uniform{low: -0.4, high: 0.4}  // in widths of the model
	lensY         = uniform{low: -0.1, high: 0.1}  // so that the middle section cuts it
	lensTop       = uniform{low: 0.15, high: 0.75} // before folding
	lensWidth     = uniform{low: 0.12, high: 0.35} // half of it, along x
	lensLength    = uniform{low: 0.25, high: 0.6}  // half of it, along y
	lensThickness = uniform{low: 0.04, high: 0.1}  // at its middle
	lensContrast  = uniform{low: 0.12, high: 0.25} // faster or slower
	meanderWidth  = uniform{low: 0.05, high: 0.2}  // the amplitude of a channel's bends
)

// Compaction. The trend leaves room for contrasts at both ends of the range.
const (
	trendTop, trendRise = 0.04, 0.84
	deepestBurial       = 1.2 // Rock below this is no faster.
	// Contrasts have this share of their size at the top, and all of it half way down.
	topContrast, contrastGrowth = 0.35, 1.3
)

var (
	burialShare    = uniform{low: 0.25, high: 0.7}  // see history.burial
	trendCurvature = uniform{low: -0.15, high: 0.5} // see history.curvature
)
