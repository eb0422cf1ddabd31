// Package sps reads land geometry in the SEG's Shell Processing Support format,
// in revision 2.1 and in the original layout.
//
// SPS is text in fixed columns. An S record places a source point and an R
// record a receiver point. An X record, or relation, says which source point a
// field record was shot at, and which receiver points a run of its channels had.
package sps

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"

	"skipless/internal/fault"
)

// Point is where a source or a receiver was, in metres.
type Point struct {
	Easting, Northing float64
	// Elevation is that of the surface, or NaN where it is blank.
	Elevation float64
	// Depth is below that surface.
	Depth float64
}

// Survey gathers the records of one or more files. The zero value holds none.
type Survey struct {
	// Warnings lists the lines that were passed over.
	Warnings []string

	sources, receivers map[pointName]placedPoint
	relations          map[int][]relation // by field record
	// stations lists the point numbers on each receiver line, in order.
	stations map[lineName][]int64
}

// pointName identifies a point.
type pointName struct {
	lineName
	// hundredths is the point number times 100.
	hundredths int64
}

// lineName is a line, and the index that tells apart the points that were moved and used again.
type lineName struct {
	line  string
	index int
}

func (n pointName) String() string {
	text := fmt.Sprintf("line %s, point %s", n.line, strconv.FormatFloat(float64(n.hundredths)/100, 'f', -1, 64))
	if n.index != 1 {
		text += fmt.Sprintf(", index %d", n.index)
	}
	return text
}

// origin is the line of a file that a record came from.
type origin struct {
	file string
	line int
}

func (o origin) String() string { return fmt.Sprintf("%s, line %d", o.file, o.line) }

type placedPoint struct {
	Point
	origin
}

type relation struct {
	origin
	record                                 int
	source                                 pointName
	firstChannel, lastChannel, channelStep int
	receiverLine                           lineName
	firstReceiver, lastReceiver            int64 // in hundredths
}

// Has reports whether there are records of a kind: 'S', 'R' or 'X'.
func (s *Survey) Has(kind byte) bool {
	return kind == 'S' && len(s.sources) > 0 || kind == 'R' && len(s.receivers) > 0 || kind == 'X' && len(s.relations) > 0
}

// Records returns the least and the greatest field record that has a relation.
func (s *Survey) Records() (first, last int) {
	first, last = math.MaxInt, math.MinInt
	for record := range s.relations {
		first, last = min(first, record), max(last, record)
	}
	return first, last
}

// ErrNoRelation is the error of [Survey.Locate] for a trace that no X record covers.
var ErrNoRelation = errors.New("no relation record covers the trace")

// Locate returns the source and the receiver of a channel in a field record.
func (s *Survey) Locate(record, channel int) (source, receiver Point, err error) {
	var found *relation
	var receiverName pointName
	for i := range s.relations[record] {
		r := &s.relations[record][i]
		if channel < r.firstChannel || channel > r.lastChannel || (channel-r.firstChannel)%r.channelStep != 0 {
			continue
		}
		name, err := s.receiverOf(r, channel)
		if err != nil {
			return source, receiver, err
		}
		if found != nil && (found.source != r.source || name != receiverName) {
			return source, receiver, fault.Input("%s and %s give different points for channel %d of record %d; remove the wrong one, "+
				"or if the record numbers start again, invert each part in a job of its own", found.origin, r.origin, channel, record)
		}
		found, receiverName = r, name
	}
	if found == nil {
		return source, receiver, ErrNoRelation
	}
	from, known := s.sources[found.source]
	if !known {
		return source, receiver, fault.Input("%s: record %d was shot at %s, which has no S record; add one, or remove the relation to leave the record out",
			found.origin, record, found.source)
	}
	to, known := s.receivers[receiverName]
	if !known {
		return source, receiver, fault.Input("%s: channel %d of record %d is at %s, which has no R record; add one, or split the relation to leave the channel out",
			found.origin, channel, record, receiverName)
	}
	return from.Point, to.Point, nil
}

// receiverOf spreads a relation's channels over its receiver points: over those
// that the R records list, if there is one for each, and otherwise evenly.
func (s *Survey) receiverOf(r *relation, channel int) (pointName, error) {
	steps := int64((r.lastChannel - r.firstChannel) / r.channelStep)
	step := int64((channel - r.firstChannel) / r.channelStep)
	span := r.lastReceiver - r.firstReceiver
	listed := s.stations[r.receiverLine]
	first, hasFirst := slices.BinarySearch(listed, r.firstReceiver)
	last, hasLast := slices.BinarySearch(listed, r.lastReceiver)
	if hasFirst && hasLast && int64(max(last-first, first-last)) == steps {
		return pointName{r.receiverLine, listed[first+int(step)*cmp.Compare(last, first)]}, nil
	}
	if steps == 0 || span == 0 || span%steps != 0 {
		return pointName{}, fault.Input("%s: its %d channels do not fit the receiver points from %g to %g; correct the relation",
			r.origin, steps+1, float64(r.firstReceiver)/100, float64(r.lastReceiver)/100)
	}
	return pointName{r.receiverLine, r.firstReceiver + step*span/steps}, nil
}

// add takes in the records of one file.
func (s *Survey) add(file records) error {
	if s.relations == nil {
		s.sources, s.receivers, s.relations = map[pointName]placedPoint{}, map[pointName]placedPoint{}, map[int][]relation{}
	}
	for _, p := range file.points {
		points := s.receivers
		if p.kind == 'S' {
			points = s.sources
		}
		if earlier, repeated := points[p.name]; repeated && !earlier.same(p.Point) {
			return fault.Input("%s and %s put %s in different places; remove one, or give it another point index", earlier.origin, p.origin, p.name)
		}
		points[p.name] = p.placedPoint
	}
	for _, r := range file.relations {
		s.relations[r.record] = append(s.relations[r.record], r)
	}
	s.stations = map[lineName][]int64{}
	for name := range s.receivers {
		s.stations[name.lineName] = append(s.stations[name.lineName], name.hundredths)
	}
	for _, numbers := range s.stations {
		slices.Sort(numbers)
	}
	return nil
}

func (p Point) same(q Point) bool {
	// Compare takes two NaNs as equal.
	return p.Easting == q.Easting && p.Northing == q.Northing && p.Depth == q.Depth && cmp.Compare(p.Elevation, q.Elevation) == 0
}
