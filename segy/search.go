package segy

import (
	"bytes"
	"fmt"
	"slices"
)

// This file finds the length of traces whose headers all give a wrong one.

// search finds the stride from where the first header's stamp recurs.
func (d *detector) search(l layout, end int64) (reading, bool) {
	const reach, tries = 4 << 20, 16
	if d.stampAt(l, l.start) == (stamp{}) {
		return reading{}, false
	}
	at := int64(SampleCount.Position() - 1)
	window := d.peek(make([]byte, max(min(end-l.start-at, reach), 4)), l.start+at)
	stride := l.headers * headerSize
	for range tries {
		next := bytes.Index(window[min(stride+1, len(window)):], window[:4])
		if next < 0 {
			break
		}
		stride += 1 + next
		r := d.test(l.withStride(int64(stride)), end)
		// Among uneven traces a stamp or two may recur by chance.
		if r.probes == 0 || r.alike < r.probes || r.damage != "" && r.probes < 3 {
			continue
		}
		if r, ok := d.inSamples(r, l.format, end); ok {
			return r, true
		}
	}
	return reading{}, false
}

// searchBlank is for headers with no stamp. It finds the shortest stride that
// divides the file and at which the same fields are in use as in the first header.
func (d *detector) searchBlank(l layout, end int64) (reading, bool) {
	first := d.peek(make([]byte, headerSize), l.start)
	if d.stampAt(l, l.start) != (stamp{}) || len(bytes.Trim(first, "\x00")) == 0 {
		return reading{}, false
	}
	size, headerBytes := end-l.start, int64(l.headers*headerSize)
	var strides []int64
	for divisor := int64(2); divisor*divisor <= size; divisor++ {
		if size%divisor == 0 {
			strides = append(strides, divisor, size/divisor)
		}
	}
	slices.Sort(strides)
	other := make([]byte, headerSize)
	// If a header lies where the claimed length puts one, only a part of that length can be the true one.
	borneOut := l.samples > 0 && usesSameFields(first, d.peek(other, l.start+l.stride()))
	for _, stride := range strides {
		if stride <= headerBytes || stride-headerBytes > MaxSamples || borneOut && l.stride()%stride != 0 {
			continue
		}
		last := size/stride - 1
		unlike := func(i int64) bool { return !usesSameFields(first, d.peek(other, l.start+i*stride)) }
		if !slices.ContainsFunc([]int64{1, min(2, last), (last + 1) / 2, last}, unlike) {
			return d.inSamples(d.test(l.withStride(stride), end), l.format, end)
		}
	}
	return reading{}, false
}

// usesSameFields reports whether two headers have their zeros in much the same
// words. A few more are in use in the second, since counters may start at zero.
func usesSameFields(first, second []byte) bool {
	var used, dropped, added int
	for at := 0; at < headerSize; at += 4 {
		inFirst, inSecond := BigEndian.uint32(first[at:]) != 0, BigEndian.uint32(second[at:]) != 0
		switch {
		case inFirst && !inSecond:
			used, dropped = used+1, dropped+1
		case inFirst:
			used++
		case inSecond:
			added++
		}
	}
	return dropped*4 <= used && added <= 6
}

// withStride returns the layout with traces of this many bytes, counted as one-byte samples.
func (l layout) withStride(stride int64) layout {
	l.format, l.samples = formatInt8, int(stride)-l.headers*headerSize
	return l
}

// inSamples turns a reading by withStride into one in the file's format. It
// refuses one that a wrong format would explain as well as a wrong count.
func (d *detector) inSamples(r reading, format Format, end int64) (reading, bool) {
	stored := r.samples
	for _, claimed := range []int{d.claimedSamples(), r.first.samples} {
		if claimed > 0 && stored%claimed == 0 && stored/claimed != format.size() && slices.Contains([]int{1, 2, 3, 4, 8}, stored/claimed) {
			r.refusal = fmt.Sprintf("each trace holds %d bytes of samples, where %d samples of format %d (%s) take %d; "+
				"if a sample takes %d bytes set %s, and if the count is wrong set %s", stored, claimed, int(format), format,
				claimed*format.size(), stored/claimed, override("format"), override("samples"))
			return r, true
		}
	}
	if stored%format.size() != 0 {
		return reading{}, false
	}
	r.format, r.samples = format, stored/format.size()
	return d.test(r.layout, end), true
}
