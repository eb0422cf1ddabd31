package segy

import (
	"cmp"
	"fmt"
	"math"
	"slices"
)

// stamp is what a trace header says of its trace. Within a file it hardly
// varies, so finding it again shows that a header lies where one is expected.
type stamp struct {
	samples int
	micros  float64
}

// stampAt reads the stamp of the header at an offset.
func (d *detector) stampAt(l layout, offset int64) stamp {
	s, _ := d.traceAt(l, offset)
	return s
}

// traceAt returns the stamp at an offset, and how many headers that trace has.
func (d *detector) traceAt(l layout, offset int64) (s stamp, headers int) {
	var buffer [2 * headerSize]byte
	return l.parseStamp(d.peek(buffer[:min(l.headers, 2)*headerSize], offset))
}

// parseStamp reads a trace's standard header and any first extension.
func (l *layout) parseStamp(raw []byte) (s stamp, headers int) {
	s.samples = int(l.order.uint16(raw[SampleCount.Position()-1:]))
	s.micros = float64(l.order.uint16(raw[SampleInterval.Position()-1:]))
	headers = l.headers
	if extension := raw[headerSize:]; len(extension) > 0 && isStandardExtension(extension) {
		s.samples = cmp.Or(int(l.order.uint32(extension[atExtensionSamples-1:])), s.samples)
		if micros := math.Float64frombits(l.order.binary().Uint64(extension[atExtensionInterval-1:])); isInterval(micros) {
			s.micros = micros
		}
		if count := int(l.order.uint16(extension[atExtensionCount-1:])); count > 0 {
			headers = 1 + count
		}
	}
	return s, headers
}

// reading is one way to divide a file into traces, with the evidence for it.
type reading struct {
	layout
	first   stamp
	probes  int    // later headers looked at
	alike   int    // of those, how many repeat the first stamp
	aligned int    // how many repeat at least the interval of the one before
	damage  string // why the traces do not fill the file, or ""
	refusal string // why the reading cannot be used even in part, or ""
}

func (r reading) stamped() bool { return r.first != stamp{} }

// maxProbes is how many headers are looked at to test a reading.
const maxProbes = 32

// test looks for headers where traces of one length would have them.
func (d *detector) test(l layout, end int64) reading {
	stride := l.stride()
	l.traces = int((end - l.start) / stride)
	r := reading{layout: l, first: d.stampAt(l, l.start)}
	last := l.traces - 1
	if rest := (end - l.start) % stride; rest > 0 {
		r.damage = fmt.Sprintf("cut short in trace %d, by %d bytes: each trace takes %s, and the %d bytes from offset %d on are %d whole traces and %d bytes",
			l.traces+1, stride-rest, l.arithmetic(l.headers, l.samples), end-l.start, l.start, l.traces, rest)
		if rest >= int64(l.headers)*headerSize {
			last++
		}
	}
	r.probes = max(min(last, maxProbes), 0)
	before := r.first
	for probe := range r.probes {
		// The second header, the last, and others evenly between.
		i := 1 + probe*(last-1)/max(r.probes-1, 1)
		s, headers := d.traceAt(l, l.start+int64(i)*stride)
		if s == r.first && headers == l.headers {
			r.alike++
		}
		if s == r.first || s.micros != 0 && (s.micros == before.micros || s.micros == r.first.micros) {
			r.aligned++
		}
		before = s
	}
	return r
}

func (l *layout) arithmetic(headers, samples int) string {
	return fmt.Sprintf("%d + %d samples × %d = %d bytes", headers*headerSize, samples, l.format.size(),
		l.traceSize(place{headers: headers, samples: samples}))
}

// choose returns the reading that the contents support best. Candidates come
// most trusted first.
func (d *detector) choose(candidates []layout, end int64) reading {
	var readings []reading
	for _, l := range candidates {
		if l.samples > 0 {
			readings = append(readings, d.test(l, end))
		}
	}
	// A stride twice the true one meets headers too, so among readings that
	// headers confirm, that with the most traces wins.
	best := func(good func(reading) bool) (best reading, ok bool) {
		for _, r := range readings {
			if good(r) && (!ok || r.stamped() && r.aligned > 0 && r.traces > best.traces) {
				best, ok = r, true
			}
		}
		return best, ok
	}
	fills := func(r reading) bool { return r.damage == "" }
	confirmed := func(r reading) bool { return r.stamped() && r.probes > 0 && r.alike == r.probes }
	if r, ok := best(confirmed); ok {
		return r
	}
	filled, isFilled := best(func(r reading) bool { return fills(r) && r.alike == r.probes })
	if d.options.Samples == 0 && !d.IsSU() {
		l := candidates[len(candidates)-1]
		if isFilled {
			l = filled.layout
		}
		known := func(r reading) bool {
			return slices.ContainsFunc(readings, func(c reading) bool { return c.traces == r.traces && fills(c) })
		}
		if r, ok := d.searchBlank(l, end); ok && !known(r) && (!isFilled || r.traces > filled.traces) {
			return r
		}
	}
	if isFilled {
		return filled
	}
	var walked reading
	if d.options.Samples == 0 {
		for i, l := range candidates {
			if i > 0 && l.start == candidates[i-1].start && l.headers == candidates[i-1].headers {
				continue
			}
			r := d.walk(l, end)
			if r.traces > 0 && fills(r) || r.refusal != "" {
				return r
			}
			if r.aligned > walked.aligned {
				walked = r
			}
		}
	}
	if r, ok := best(func(r reading) bool { return fills(r) && (r.aligned*2 >= r.probes || d.options.Samples > 0) }); ok {
		return r
	}
	if walked.aligned > 0 {
		return walked
	}
	if d.options.Samples == 0 {
		if r, ok := d.search(candidates[len(candidates)-1], end); ok {
			return r
		}
	}
	return d.lastResort(candidates[0], readings)
}

// lastResort chooses among readings that no later header confirms.
func (d *detector) lastResort(trusted layout, readings []reading) reading {
	if len(readings) == 0 {
		r := reading{layout: trusted, refusal: "no header gives the number of samples in a trace; set " + override("samples")}
		if claimed := d.claimedSamples(); claimed > MaxSamples {
			r.refusal = fmt.Sprintf("the binary header gives %d samples a trace, above the limit of %d; set %s", claimed, MaxSamples, override("samples"))
		}
		return r
	}
	r := readings[0]
	switch {
	case r.damage == "" && r.first.samples == r.samples, r.damage == "" && !r.stamped():
		// The size bears out every count given; the later headers hold junk.
	case d.options.Samples > 0 && r.aligned*2 < r.probes:
		r.refusal = fmt.Sprintf("samples is set to %d, but trace headers do not recur every %s, nor do such traces fill the file; correct %s",
			r.samples, r.arithmetic(r.headers, r.samples), override("samples"))
	case r.aligned*2 < r.probes:
		r.refusal = fmt.Sprintf("the traces cannot be found: the binary header gives %d samples and the first trace header %d, "+
			"but headers do not recur every %s in the file's %d; set %s, or %s",
			d.claimedSamples(), r.first.samples, r.arithmetic(r.headers, r.samples), d.size, override("samples"), override("format"))
	case r.alike > 0 && r.alike < r.probes:
		// The bytes are missing from inside the file if, from some trace on, no header is in its place.
		inPlace := func(i int) bool { return d.stampAt(r.layout, r.place(i).offset) == r.first }
		for i := 1; i < r.traces; i++ {
			if !inPlace(i) && !inPlace(i+1) {
				r.damage = fmt.Sprintf("damaged in or after trace %d: each trace takes %s, but there is no header at offset %d",
					i, r.arithmetic(r.headers, r.samples), r.place(i).offset)
				r.traces = i - 1
			}
		}
	}
	return r
}

// walk steps from header to header by the length that each gives.
func (d *detector) walk(l layout, end int64) reading {
	r := reading{layout: l, first: d.stampAt(l, l.start)}
	r.samples = 0
	for offset := l.start; offset < end; {
		trace, rest := len(r.places)+1, end-offset
		if rest < int64(min(l.headers, 2))*headerSize {
			r.damage = fmt.Sprintf("cut short in the header of trace %d, which starts at offset %d and has %d of its %d bytes", trace, offset, rest, l.headers*headerSize)
			break
		}
		s, headers := d.traceAt(l, offset)
		if s.samples == 0 || s.samples > MaxSamples || s.micros != r.first.micros {
			r.damage = fmt.Sprintf("damaged in or after trace %d: the header that should follow, at offset %d, gives %d samples at %g µs where the first gives %d at %g",
				trace-1, offset, s.samples, s.micros, r.first.samples, r.first.micros)
			if !d.options.WholeTraces && s.samples != r.first.samples && d.startsRun(l, offset, end) {
				r.refusal = twoIntervals(trace, s.micros, r.first.micros)
			}
			r.places = r.places[:max(trace-2, 0)] // The bytes may have been lost from that trace.
			break
		}
		at := place{offset: offset, headers: headers, samples: s.samples}
		// With no interval to match, only a repeated length shows a real header.
		if trace > 1 && (s.micros != 0 || s == r.first) {
			r.aligned++
			r.probes++
		}
		if size := l.traceSize(at); size > rest {
			r.damage = fmt.Sprintf("cut short in trace %d, by %d bytes: it starts at offset %d and takes %s, of which %d are there",
				trace, size-rest, offset, l.arithmetic(headers, s.samples), rest)
			break
		}
		r.places = append(r.places, at)
		offset += l.traceSize(at)
	}
	r.traces = len(r.places)
	for _, at := range r.places {
		r.samples = max(r.samples, at.samples)
	}
	return r
}

// startsRun reports whether a sound trace lies at an offset: the end of the file,
// or a header with its own stamp or the first trace's, follows it.
func (d *detector) startsRun(l layout, offset, end int64) bool {
	s, headers := d.traceAt(l, offset)
	if s.samples == 0 || s.samples > MaxSamples || s.micros == 0 {
		return false
	}
	next := offset + l.traceSize(place{headers: headers, samples: s.samples})
	return next == end || next < end && (d.stampAt(l, next) == s || d.stampAt(l, next) == d.stampAt(l, l.start))
}

// adopt makes a reading the file's layout, or says why it cannot be.
func (d *detector) adopt(r reading) error {
	switch {
	case r.refusal != "":
		return d.refuse("%s", r.refusal)
	case r.traces > MaxTraces:
		return d.refuse("%d traces are above the limit of %d; split the file", r.traces, MaxTraces)
	case r.traces == 0:
		return d.refuse("%s; copy the file again, or if the trace length is wrong set %s", r.damage, override("samples"))
	case r.damage != "" && !d.options.WholeTraces:
		return d.refuse("%s; copy the file again, or set %s to use the first %d traces", r.damage, override("whole_traces"), r.traces)
	case r.damage != "":
		d.warn("%s; using the first %d traces", r.damage, r.traces)
	}
	d.layout = r.layout
	if r.places != nil {
		if shortest := slices.MinFunc(r.places, func(a, b place) int { return a.samples - b.samples }); shortest.samples < r.samples {
			d.warn("traces vary in length, from %d to %d samples; the shorter are padded with zeros", shortest.samples, r.samples)
		}
		return nil
	}
	if d.options.Samples > 0 {
		if r.aligned*2 < r.probes {
			d.warn("trace headers do not seem to recur every %d samples, as samples is set", r.samples)
		}
		return nil
	}
	d.layout.checked = r.alike == r.probes && r.first.samples == r.samples && r.samples <= math.MaxUint16 && r.headers == 1
	d.warnOfLength(r)
	return nil
}

// warnOfLength says which headers give another length than the traces have.
func (d *detector) warnOfLength(r reading) {
	binary, trace := d.claimedSamples(), r.first.samples
	binaryWrong, traceWrong := binary != r.samples && !d.IsSU(), trace != r.samples && trace != 0
	if r.samples > math.MaxUint16 && binary == r.samples {
		traceWrong = false // Its field is too narrow to be right.
	}
	switch {
	case binaryWrong && traceWrong:
		d.warn("the binary header says %d samples and the trace headers %d, but the traces hold %d", binary, trace, r.samples)
	case binaryWrong:
		d.warn("the binary header says %d samples, but the traces hold %d", binary, r.samples)
	case traceWrong:
		d.warn("the trace headers say %d samples, but the traces hold %d", trace, r.samples)
	case r.alike < r.probes:
		d.warn("some trace headers give another sample count or interval than the first; every trace is read with %d samples at one interval", r.samples)
	}
}
