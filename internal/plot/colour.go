package plot

import (
	"image"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"skipless/internal/dsp"
)

// colourMap is a table of colours from the bottom of a scale to its top.
type colourMap [256]color.RGBA

var (
	// sequential follows viridis (van der Walt and Smith): its lightness rises
	// evenly, and it reads in grey and to the colour-blind.
	sequential = blend(0x440154, 0x482878, 0x3e4989, 0x31688e, 0x26828e, 0x1f9e89, 0x35b779, 0x6ece58, 0xb5de2b, 0xfde725)
	// diverging follows Brewer's RdBu: white at zero, red above.
	diverging = blend(0x053061, 0x2166ac, 0x4393c3, 0x92c5de, 0xd1e5f0, 0xf7f7f7, 0xfddbc7, 0xf4a582, 0xd6604d, 0xb2182b, 0x67001f)
	// grey is the seismic convention: peaks are black.
	grey = blend(0xffffff, 0x000000)

	// notFinite is in none of the maps.
	notFinite = rgb(0xff00ff)
)

// ColourTables returns the colours of velocities and of signed values, from the
// bottom of a scale to its top, as bytes of red, green and blue.
func ColourTables() (velocities, signed []byte) {
	table := func(m *colourMap) (bytes []byte) {
		for _, c := range m {
			bytes = append(bytes, c.R, c.G, c.B)
		}
		return bytes
	}
	return table(sequential), table(diverging)
}

func rgb(hex uint32) color.RGBA {
	return color.RGBA{R: uint8(hex >> 16), G: uint8(hex >> 8), B: uint8(hex), A: 0xff}
}

func blend(stops ...uint32) *colourMap {
	var m colourMap
	for i := range m {
		at := float64(i) / float64(len(m)-1) * float64(len(stops)-1)
		below := min(int(at), len(stops)-2)
		m[i] = mix(rgb(stops[below]), rgb(stops[below+1]), at-float64(below))
	}
	return &m
}

func mix(a, b color.RGBA, share float64) color.RGBA {
	channel := func(a, b uint8) uint8 { return uint8(math.Round(float64(a) + share*(float64(b)-float64(a)))) }
	return color.RGBA{R: channel(a.R, b.R), G: channel(a.G, b.G), B: channel(a.B, b.B), A: 0xff}
}

// scale maps values to colours. It grows to cover each panel that shares it.
type scale struct {
	label     string
	colours   *colourMap
	low, high float64
}

type scaleKey struct {
	label   string
	colours *colourMap
}

// scales holds the scales that a figure's panels share.
type scales map[scaleKey]*scale

// cover returns the scale with this label and colours, grown to cover a range.
func (s scales) cover(label string, colours *colourMap, low, high float64) *scale {
	key := scaleKey{label, colours}
	if s[key] == nil {
		s[key] = &scale{label: label, colours: colours, low: low, high: high}
	}
	s[key].low, s[key].high = min(s[key].low, low), max(s[key].high, high)
	return s[key]
}

// at returns the colour a fraction of the way up the map.
func (m *colourMap) at(fraction float64) color.RGBA {
	if !dsp.Finite(fraction) {
		return notFinite
	}
	return m[int(min(max(fraction, 0), 1)*float64(len(m)-1)+0.5)]
}

func (s *scale) drawBar(p page, bar image.Rectangle) {
	const mostBarTicks = 7 // More would not help to read a colour.
	for y := bar.Min.Y; y < bar.Max.Y; y++ {
		colour := s.colours.at((float64(bar.Max.Y-y) - 0.5) / float64(bar.Dy()))
		for x := bar.Min.X; x < bar.Max.X; x++ {
			p.pixels.Set(x, y, colour)
		}
	}
	p.frame(bar)
	low, high := widen(s.low, s.high)
	box := p.rectangle(bar)
	style := textStyle(tickSize, draw.XLeft, draw.YCenter)
	widest := length(0)
	for _, tick := range roundTicks(low, high, min(bar.Dy()/barTickRoom, mostBarTicks), 0) {
		at := box.Max
		at.Y = box.Min.Y + box.Size().Y*vg.Length((tick.Value-low)/(high-low))
		p.StrokeLine2(thinLine, at.X, at.Y, at.X+barTickLength, at.Y)
		at.X += barTickLength + barLabelGap
		p.FillText(style, at, tick.Label)
		widest = max(widest, style.Width(tick.Label))
	}
	style = textStyle(labelSize, draw.XCenter, draw.YTop)
	style.Rotation = math.Pi / 2
	at := p.point(bar.Max.X+barGap, (bar.Min.Y+bar.Max.Y)/2)
	at.X += widest
	p.FillText(style, at, shorten(s.label, style, length(bar.Dy()+marginBottom)))
}

// sample returns the finite ones among at most about 100,000 values, sorted.
func sample(values []float32) []float64 {
	const most = 100_000 // enough to place a thousandth, and quick to sort
	kept := make([]float64, 0, min(len(values), most))
	for i := range cap(kept) {
		if len(values) > most {
			// Golden-ratio steps cannot fall in time with traces or columns.
			_, fraction := math.Modf(float64(i) * math.Phi)
			i = int(fraction * float64(len(values)))
		}
		if v := float64(values[i]); dsp.Finite(v) {
			kept = append(kept, v)
		}
	}
	slices.Sort(kept)
	return kept
}

// robustRange leaves out the lowest and highest thousandth of the values, so
// that a few wild cells do not take the whole scale.
func robustRange(values []float32) (low, high float64) {
	sorted := sample(values)
	if len(sorted) == 0 {
		return math.Inf(1), math.Inf(-1)
	}
	const valuesAnOutlier = 1000
	last, cut := len(sorted)-1, len(sorted)/valuesAnOutlier
	if sorted[cut] == sorted[last-cut] {
		cut = 0 // The outliers are all there is to see.
	}
	return sorted[cut], sorted[last-cut]
}

// clipLevel is a percentile of the magnitudes. Zeros do not count, so that
// mutes and padding do not change it.
func clipLevel(values []float32, percentile float64) float64 {
	magnitudes := slices.DeleteFunc(sample(values), func(v float64) bool { return v == 0 })
	for i, v := range magnitudes {
		magnitudes[i] = math.Abs(v)
	}
	return dsp.Quantile(magnitudes, percentile/100)
}
