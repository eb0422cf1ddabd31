package modelio

import (
	"cmp"
	"fmt"
	"math"
	"math/bits"
	"slices"
	"strings"

	"skipless/internal/dsp"
	"skipless/internal/fault"
	"skipless/internal/grid"
	"skipless/segy"
)

// A raw file says nothing of itself. This file reads its contents for signs of
// the layout, to explain a refusal; it never chooses a layout.

// inspected is how many values are looked at.
const inspected = 1 << 20

const (
	// clearDip is the most that values a column apart may differ, against values one
	// more or less apart. Noise alone moves that ratio by a percent or two.
	clearDip = 0.95
	// fewestSeams is the fewest ends of columns whose median says anything.
	fewestSeams = 8
	// seamContrast is how many times the jump at the true end of a run exceeds that at a
	// false one, and seamOverStep how many times it exceeds the step between neighbours.
	seamContrast, seamOverStep = 10, 3
	// Velocities in any unit, from km/s to ft/s, lie between these.
	leastInAnyUnit, greatestInAnyUnit = 1e-2, 1e5
)

// firstValues returns the start of a raw file of count values, or nothing if it
// cannot be read, which reading it in earnest will report.
func (a *array) firstValues(count int) []float32 {
	values := make([]float32, min(count, inspected))
	raw := make([]byte, 4*len(values))
	if _, err := a.file.ReadAt(raw, 0); err != nil {
		return nil
	}
	a.number.Decode(values, raw)
	return values
}

// explainSize says why a raw file of this size does not have the array's shape.
func (a *array) explainSize(size int64) error {
	count := int(size / 4)
	switch {
	case size == 0:
		return fault.Input("the file is empty")
	case a.shape == [3]int{} && size%4 == 0:
		return fault.Input("a raw file needs a shape (--shape NX,NZ): it holds %d float32 values%s", count, a.likelyShapes(count))
	case a.shape == [3]int{}:
		return fault.Input("%d bytes are not a whole number of float32 values, and the file is not .npy, SEG-Y or SU", size)
	}
	need := 4 * cells(a.shape)
	product := strings.NewReplacer("[", "", "]", "", ",", " ×").Replace(shapeText(a.shape))
	sum := fmt.Sprintf("shape %s needs %s × 4 = %.15g bytes, but the file has %d", shapeText(a.shape), product, need, size)
	if traces, err := segy.Open(a.file.Name(), segy.Options{}); err == nil {
		defer traces.Close()
		if !traces.IsSU() || traces.Traces() > 2 {
			return fault.Input("%s; it looks like SEG-Y or SU with %d traces of %d samples: name it .sgy or .su", sum, traces.Traces(), traces.Samples())
		}
	}
	switch extra := float64(size) - need; {
	case size%4 != 0:
		return fault.Input("%s, which is not a whole number of float32 values; is it cut short, or not raw float32?", sum)
	case extra == need:
		return fault.Input("%s, twice that; if it is float64, save it as float32 or as .npy%s", sum, a.likelyShapes(count))
	case extra == 8:
		return fault.Input("%s; the 8 more may be Fortran's record markers: write it with access='stream'", sum)
	}
	return fault.Input("%s (%d values)%s", sum, count, a.likelyShapes(count))
}

// likelyShapes lists the shapes that hold count values, best first: those whose
// columns resemble their neighbours, or else that keep most of the given shape.
func (a *array) likelyShapes(count int) string {
	values := a.firstValues(count)
	type guess struct {
		shape       [3]int
		dip, change float64
	}
	var guesses []guess
	fast, slow, ny := a.order[2], grid.X, max(a.shape[grid.Y], 1)
	if fast == grid.X {
		slow = grid.Z
	}
	if fast == grid.Y || count%ny != 0 {
		return ""
	}
	for length := 4; length <= min(count/ny/2, len(values)/2); length++ {
		if count/ny%length != 0 {
			continue
		}
		g := guess{shape: [3]int{grid.Y: ny}, dip: dip(values, length)}
		g.shape[fast], g.shape[slow] = length, count/ny/length
		g.change = math.Abs(math.Log(float64(length) / float64(cmp.Or(a.shape[fast], g.shape[slow]))))
		guesses = append(guesses, g)
	}
	if len(guesses) == 0 {
		return ""
	}
	slices.SortStableFunc(guesses, func(a, b guess) int {
		return cmp.Or(cmp.Compare(a.dip, b.dip), cmp.Compare(a.change, b.change))
	})
	var texts []string
	for _, g := range guesses[:min(len(guesses), 3)] {
		texts = append(texts, shapeText(g.shape))
	}
	return "; shapes that fit, likeliest first: " + strings.Join(texts, ", ")
}

// mismatch is the mean difference between values a distance apart.
func mismatch(values []float32, distance int) float64 {
	sum := 0.0
	for i := distance; i < len(values); i++ {
		sum += math.Abs(float64(values[i] - values[i-distance]))
	}
	return sum / float64(max(len(values)-distance, 1))
}

// dip is how much better values match at a distance than at those beside it, or
// 1 if no better. It marks the length of a column, which resembles the next.
func dip(values []float32, distance int) float64 {
	if ratio := 2 * mismatch(values, distance) / (mismatch(values, distance-1) + mismatch(values, distance+1)); ratio < clearDip {
		return ratio
	}
	return 1
}

// seam is the median jump where one run of this length ends and the next
// starts. In a model it is large at the true length: bottom to top.
func seam(values []float32, length int) float64 {
	var jumps []float64
	for i := length; i < len(values); i += length {
		jumps = append(jumps, math.Abs(float64(values[i]-values[i-1])))
	}
	if len(jumps) < fewestSeams {
		return math.NaN()
	}
	return dsp.Median(jumps)
}

// checkOrder refuses velocities that are plainly in another order than the default.
func (a *array) checkOrder(options Options) error {
	shape := a.shape
	values := a.firstValues(int(cells(shape)))
	if options.ByteOrder == "" && looksSwapped(values) {
		return fault.Input("the values are nonsense as little-endian floats (the first is %g) and sensible as big-endian (%g); set %s",
			values[0], swapped(values[0]), override("byte_order", "big"))
	}
	nx, nz := shape[grid.X], shape[grid.Z]
	if options.AxisOrder == "" && runsAlongX(values, nx, nz) {
		order, usual := "zx", "xz"
		if shape[grid.Y] > 1 {
			order, usual = "zyx", "xyz"
		}
		return fault.Input("the values run in rows of %d, not in columns of %d as shape %s says; if x varies fastest, set %s; "+
			"if shape is the wrong way round, it is %s; if all is as meant, set axis_order = %q",
			nx, nz, shapeText(shape), override("axis_order", order), shapeText([3]int{nz, shape[grid.Y], nx}), usual)
	}
	return nil
}

// runsAlongX reports whether velocities have their seams every nx values and
// not every nz, and do not form columns of nz.
func runsAlongX(values []float32, nx, nz int) bool {
	if slices.ContainsFunc(values, func(value float32) bool { return value <= 0 }) { // gathers, a gradient or a mask
		return false
	}
	jump := seam(values, nx)
	return nz%nx != 0 && jump > seamContrast*seam(values, nz) && dip(values, nz) == 1 &&
		(jump > seamOverStep*mismatch(values, 1) || 2*mismatch(values, nx) < mismatch(values, nz))
}

func swapped(value float32) float32 {
	return math.Float32frombits(bits.ReverseBytes32(math.Float32bits(value)))
}

// looksSwapped reports whether many values are of no earthly size, while in the
// other byte order all could be velocities in some unit.
func looksSwapped(values []float32) bool {
	within := func(value float32, low, high float64) bool {
		size := math.Abs(float64(value))
		return size == 0 || size >= low && size <= high
	}
	wild := 0
	for _, value := range values {
		if !within(swapped(value), leastInAnyUnit, greatestInAnyUnit) {
			return false
		}
		if !within(value, leastInAnyUnit, greatestInAnyUnit) {
			wild++
		}
	}
	return wild*4 > len(values)
}
