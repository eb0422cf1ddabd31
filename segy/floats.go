package segy

import "math"

// Writers often claim IBM floats and store IEEE, and now and then the reverse.
// Either read as the other gives plausible traces with distorted amplitudes, so
// the bits have to tell:
//
//   - IBM fractions are normalised, nearly always: their first hex digit is not 0.
//     In IEEE numbers that place is 0 about one time in twelve.
//   - That digit follows Benford's law in IBM numbers, and is nearly even in IEEE.
//   - Traces are smoother read rightly than wrongly.

// excerpts returns the stored samples of some traces spread over the file.
func excerpts(d *detector, l layout) [][]byte {
	const traces, samples = 12, 2048
	var excerpts [][]byte
	for probe := range min(l.traces, traces) {
		at := l.place(probe * l.traces / min(l.traces, traces))
		count := min(at.samples, samples)
		skipped := at.headers*headerSize + (at.samples-count)/2*l.format.size()
		excerpts = append(excerpts, d.peek(make([]byte, count*l.format.size()), at.offset+int64(skipped)))
	}
	return excerpts
}

// floatEvidence is what some traces' bits say of their kind of float.
type floatEvidence struct {
	digits    [16]int   // distinct words by the first hex digit of their IBM fraction
	leads     [256]bool // the signs and exponents met
	roughness float64   // mean log of the roughness as IBM over that as IEEE
}

func weighFloats(excerpts [][]byte, order ByteOrder) floatEvidence {
	var e floatEvidence
	var seen [1 << 12]uint32 // Flat stretches and few-valued data must not count many times.
	traces := 0
	for _, raw := range excerpts {
		for at := 0; at < len(raw); at += 4 {
			word := order.uint32(raw[at:])
			// A zero fraction is an IBM zero whatever the exponent, and a tiny IEEE number is a simulation's underflow.
			if slot := &seen[word*2654435761>>20]; word&0xffffff != 0 && word&0x7f000000 != 0 && *slot != word {
				*slot = word
				e.digits[word>>20&15]++
				e.leads[word>>24] = true
			}
		}
		if ratio := math.Log(roughness(raw, IBM, order) / roughness(raw, IEEE, order)); ratio-ratio == 0 {
			e.roughness += ratio
			traces++
		}
	}
	e.roughness /= float64(max(traces, 1))
	return e
}

// roughness is the size of a trace's second difference relative to its own.
func roughness(raw []byte, format Format, order ByteOrder) float64 {
	values := make([]float32, len(raw)/4)
	decode(values, raw, format, order)
	var bends, size float64
	for i := 2; i < len(values); i++ {
		a, b, c := float64(values[i-2]), float64(values[i-1]), float64(values[i])
		if bend := math.Abs(a - 2*b + c); bend-bend == 0 {
			bends += bend
			size += math.Abs(b)
		}
	}
	return bends / size
}

// odds is the log of how much likelier the non-zero digits are in IEEE numbers
// than in IBM, and how many there were.
func (e *floatEvidence) odds() (odds float64, count int) {
	ieee := func(digit int) float64 { return math.Log2(1+1/float64(8+digit%8)) / 2 }
	for digit := 1; digit < len(e.digits); digit++ {
		ibm := math.Log2(1+1/float64(digit)) / 4
		odds += float64(e.digits[digit]) * math.Log(ieee(digit)/(1-ieee(0))/ibm)
		count += e.digits[digit]
	}
	return odds, count
}

// swings reports whether the values take both signs and many sizes, as traces
// do. Only then would IEEE numbers be sure to show a zero digit.
func (e *floatEvidence) swings() bool {
	var sizes [2]int
	for lead, met := range e.leads {
		if met {
			sizes[lead>>7]++
		}
	}
	return min(sizes[0], sizes[1]) >= 2
}

// settleFloats checks the header's claim of IBM or IEEE against the samples.
func settleFloats(d *detector) error {
	l := &d.layout
	if d.options.Format != 0 || d.IsSU() || l.format != IBM && l.format != IEEE {
		return nil
	}
	e := weighFloats(excerpts(d, *l), l.order)
	odds, count := e.odds()
	// The digits of different samples are not independent, hence odds of e^10;
	// wrong readings are typically rougher by several times this margin.
	const sure, margin = 10, 0.1
	if l.format == IEEE {
		const leastWords = 256 // With fewer, no leading zero digit may be chance.
		if e.digits[0] == 0 && count >= leastWords && e.swings() && odds < -sure && e.roughness < margin {
			l.format = IBM
			d.warn("the binary header says IEEE floats, but the samples are IBM floats and are read so; %s overrides this", override("format"))
		}
		return nil
	}
	if e.digits[0]*100 <= count {
		return nil
	}
	forIEEE, forIBM := odds > sure || e.roughness > margin, odds < -sure || e.roughness < -margin
	share := 100 * float64(e.digits[0]) / float64(e.digits[0]+count)
	switch {
	case forIEEE && l.traces == 1:
		// Unnormalised IBM floats are legal, so overruling the header takes more than one trace.
		d.warn("the binary header says IBM floats and is followed, but %.0f %% of the only trace's samples are not normalised, and they look like IEEE floats; "+
			"if they are, set %s to ieee", share, override("format"))
	case forIEEE && !forIBM:
		l.format = IEEE
		d.warn("the binary header says IBM floats, but the samples are IEEE floats and are read so; %s overrides this", override("format"))
	case forIEEE:
		return d.refuse("the binary header says IBM floats, but %.0f %% of the samples are not normalised, and they look partly like IEEE floats; "+
			"set %s to ibm or ieee", share, override("format"))
	case !forIBM:
		d.warn("some IBM floats are not normalised, and the samples do not show whether they are really IEEE; if they are, set %s", override("format"))
	}
	return nil
}
