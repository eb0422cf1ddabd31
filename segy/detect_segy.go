package segy

import (
	"bytes"
	"math"
	"slices"
)

// maxTextBlocks is the most extended text headers that the standard can count.
const maxTextBlocks = math.MaxInt16

// findSEGY finds the traces that follow a file header ending at start. Each
// thing that the headers claim gives a candidate, and the contents choose.
func (d *detector) findSEGY(head *fileHeader, start int64, format Format) error {
	d.head = head
	major, _ := head.revision()
	starts := d.traceStarts(start)
	end := d.traceEnd(start)
	var candidates []layout
	for _, start := range starts {
		if start >= end {
			continue
		}
		for _, headers := range d.headerCounts(start) {
			l := layout{order: head.order, format: format, start: start, headers: headers}
			for _, l.samples = range d.sampleCounts(l, end) {
				candidates = append(candidates, l)
			}
		}
	}
	if len(candidates) == 0 {
		return d.refuse("no traces: the file headers take %d bytes and the file has %d; if it is cut short, copy it again", starts[0], d.size)
	}
	if err := d.adopt(d.choose(candidates, end)); err != nil {
		return err
	}
	l := &d.layout
	if l.start != starts[0] {
		d.warn("the binary header counts %d extended text headers, but the file has %d",
			int16(head.uint16(atTextBlocks)), (l.start-start)/textSize)
	}
	if claimed := d.claimedExtensions(); l.places == nil && l.headers-1 != claimed {
		d.warn("the binary header (revision %d) gives %d trace header extensions, but the traces have %d", major, claimed, l.headers-1)
	}
	if claimed := head.uint64(atTraces); major == 2 && claimed != 0 && claimed != uint64(l.traces) {
		if claimed > uint64(l.traces) && claimed <= MaxTraces && !d.options.WholeTraces {
			return d.refuse("cut short after trace %d: the binary header counts %d traces, so %d are missing; copy the file again, or set %s to use those that are there",
				l.traces, claimed, claimed-uint64(l.traces), override("whole_traces"))
		}
		d.warn("the binary header counts %d traces, but the file holds %d", claimed, l.traces)
	}
	return nil
}

// traceStarts lists where the first trace may lie: where the binary header
// says, and after the blocks that look like text.
func (d *detector) traceStarts(start int64) []int64 {
	claimed := int(int16(d.head.uint16(atTextBlocks)))
	block := make([]byte, textSize)
	found := start
	for i := 0; i < maxTextBlocks && found < d.size; i++ {
		d.peek(block, found)
		// A blank block is text only if the header counts it.
		if !looksLikeText(block) && (claimed >= 0 && i >= claimed || len(bytes.Trim(block, "\x00")) > 0) {
			break
		}
		found += textSize
		if claimed < 0 && endsText(block) {
			break
		}
	}
	stated := found
	if claimed >= 0 {
		stated = start + int64(claimed)*textSize
	}
	if major, _ := d.head.revision(); major == 2 {
		if offset := d.head.uint64(atFirstTrace); offset >= fileHeaderSize && offset < uint64(d.size) {
			stated = int64(offset) + start - fileHeaderSize
		}
	}
	return slices.Compact([]int64{stated, found})
}

// traceEnd is where revision 2's trailer starts, or the end of the file.
func (d *detector) traceEnd(start int64) int64 {
	claimed := int64(int32(d.head.uint32(atTrailerBlocks)))
	if major, _ := d.head.revision(); major < 2 || claimed == 0 {
		return d.size
	}
	block := make([]byte, headerSize)
	if end := d.size - claimed*textSize; claimed > 0 && end > start {
		// A trailer may hold binary data, but it opens with a stanza's name, or is blank.
		if looksLikeText(d.peek(block[:8], end)) || len(bytes.Trim(d.peek(block, end), "\x00")) == 0 {
			return end
		}
	}
	end := d.size
	for i := 0; i < maxTextBlocks && end-textSize > start && looksLikeText(d.peek(block, end-textSize)); i++ {
		end -= textSize
	}
	return end
}

// claimedExtensions is the binary header's count of trace header extensions.
// Revision 2.0 gives it four bytes and 2.1 the first two; files of 2.0 do both.
func (d *detector) claimedExtensions() int {
	major, minor := d.head.revision()
	if major < 2 {
		return 0
	}
	if count := d.head.uint16(atExtensions); count > 0 || minor > 0 {
		return count
	}
	return d.head.uint16(atExtensions + 2)
}

// headerCounts lists how many headers each trace may have.
func (d *detector) headerCounts(start int64) []int {
	extension := d.peek(make([]byte, headerSize), start+headerSize)
	claimed, found := d.claimedExtensions(), 0
	if isStandardExtension(extension) {
		found = max(int(d.head.order.uint16(extension[atExtensionCount-1:])), 1)
		claimed = max(claimed, 1)
	}
	return slices.Compact([]int{1 + claimed, 1 + found})
}

// claimedSamples is the binary header's trace length; 0 for SU.
func (d *detector) claimedSamples() int {
	if d.IsSU() {
		return 0
	}
	if major, _ := d.head.revision(); major == 2 && d.head.uint32(atExtendedSamples) > 0 {
		return int(d.head.uint32(atExtendedSamples))
	}
	return d.head.uint16(atSamples)
}

// sampleCounts lists the trace lengths that some header gives, the most
// trusted first; it is just 0 if none does.
func (d *detector) sampleCounts(l layout, end int64) []int {
	if d.options.Samples > 0 {
		return []int{d.options.Samples}
	}
	short := d.head.uint16(atSamples)
	counts := []int{d.claimedSamples(), short, d.stampAt(l, l.start).samples}
	// Before revision 2 these bytes were free, so they count only where the 16-bit field cannot.
	if extended := int(d.head.uint32(atExtendedSamples)); short == 0 || extended&math.MaxUint16 == short {
		counts = append(counts, extended)
	}
	// One long trace, whose length overflowed 16 bits.
	if whole := int((end - l.start - int64(l.headers)*headerSize) / int64(l.format.size())); whole&math.MaxUint16 == short {
		counts = append(counts, whole)
	}
	var distinct []int
	for _, count := range counts {
		if count > 0 && count <= MaxSamples && !slices.Contains(distinct, count) {
			distinct = append(distinct, count)
		}
	}
	if distinct == nil {
		return []int{0}
	}
	return distinct
}
