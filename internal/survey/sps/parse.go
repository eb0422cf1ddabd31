package sps

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"skipless/internal/fault"
)

// columns are the first and last of a field, counted from 1 as the standard does.
type columns struct{ first, last int }

// layout is where a revision keeps the fields that are read.
type layout struct {
	name string
	// Of a point record. The static is only checked, since it tells the layouts apart.
	line, point, index, static, depth columns
	// Of a relation record.
	record, sourceLine, sourcePoint, sourceIndex columns
	firstChannel, lastChannel, channelStep       columns
	receiverLine, firstReceiver, lastReceiver    columns
}

var revision21 = layout{
	name: "SPS 2.1",
	line: columns{2, 11}, point: columns{12, 21}, index: columns{24, 24}, static: columns{27, 30}, depth: columns{31, 34},
	record: columns{8, 15}, sourceLine: columns{18, 27}, sourcePoint: columns{28, 37}, sourceIndex: columns{38, 38},
	firstChannel: columns{39, 43}, lastChannel: columns{44, 48}, channelStep: columns{49, 49},
	receiverLine: columns{50, 59}, firstReceiver: columns{60, 69}, lastReceiver: columns{70, 79},
}

var original = layout{
	name: "the original SPS layout",
	line: columns{2, 17}, point: columns{18, 25}, index: columns{26, 26}, static: columns{29, 32}, depth: columns{33, 36},
	record: columns{8, 11}, sourceLine: columns{14, 29}, sourcePoint: columns{30, 37}, sourceIndex: columns{38, 38},
	firstChannel: columns{39, 42}, lastChannel: columns{43, 46}, channelStep: columns{47, 47},
	receiverLine: columns{48, 63}, firstReceiver: columns{64, 71}, lastReceiver: columns{72, 79},
}

// The fields that both layouts keep in one place.
var (
	easting       = columns{47, 55}
	northing      = columns{56, 65}
	elevation     = columns{66, 71}
	receiverIndex = columns{80, 80}
	// pointGap follows the point number in 2.1, and lies within it in the original.
	pointGap = columns{22, 22}
)

// headerValueColumn is where the value of an H record starts.
const headerValueColumn = 33

// records is the contents of one file.
type records struct {
	points    []pointRecord
	relations []relation
}

type pointRecord struct {
	kind byte
	name pointName
	placedPoint
}

// textLine is a line that holds an S, R or X record.
type textLine struct {
	origin
	text []rune
}

// A record starts with its kind and holds numbers. It does
// not start with a word in lower case, as a remark does.
var recordPattern = regexp.MustCompile(`^[SRX]([^a-z]|.[^a-z]|[a-z]*[-_\d]).*\d.*\d`)

// probedLines is how far into a file its first header or sound record must come.
const probedLines = 500

// Is reports whether a text is SPS and not a table.
func Is(text string) bool {
	lines := strings.SplitN(text, "\n", probedLines+1)
	return slices.ContainsFunc(lines[:min(len(lines), probedLines)], func(line string) bool {
		if !recordPattern.MatchString(line) {
			return strings.HasPrefix(line, "H00") && strings.Contains(strings.ToUpper(line), "SPS")
		}
		_, err := parseEitherLayout([]textLine{{text: []rune(line)}}, "", 1)
		return err == nil
	})
}

// Parse adds the records of a file, which may be of any kinds. Name is for messages.
func (s *Survey) Parse(name, text string) error {
	var lines []textLine
	var skipped []int
	headers := map[string]string{}
	for i, line := range strings.Split(text, "\n") {
		switch characters := []rune(line); {
		case strings.TrimSpace(line) == "", line[0] == 'C', line[0] == '#', strings.TrimSpace(line) == "EOF":
		case line[0] == 'H':
			// H20 and H200 are one record.
			code := strings.ReplaceAll((line + "   ")[1:4], " ", "0")
			headers[code] = strings.Trim(string(characters[min(len(characters), headerValueColumn-1):]), " ;")
		case recordPattern.MatchString(line):
			lines = append(lines, textLine{origin{name, i + 1}, characters})
		default:
			skipped = append(skipped, i+1)
		}
	}
	if lines == nil {
		return fault.Input("%s holds no SPS records, which start with S, R or X in the first column", name)
	}
	unit, err := lengthUnit(headers)
	if err != nil {
		return fault.Input("%s: %w", name, err)
	}
	file, err := parseEitherLayout(lines, headers["000"], unit)
	if err != nil {
		return err
	}
	if skipped != nil {
		s.Warnings = append(s.Warnings, fmt.Sprintf("%s: lines that are not SPS records are passed over: %d, from line %d", name, len(skipped), skipped[0]))
	}
	return s.add(file)
}

// lengthUnit is the metres in a unit of the file, from H201 or else the name in H20.
func lengthUnit(headers map[string]string) (float64, error) {
	name := strings.ToUpper(headers["200"])
	feet := strings.Contains(name, "FEET") || strings.Contains(name, "FOOT") || slices.Contains(strings.Fields(name), "FT")
	factor, err := strconv.ParseFloat(strings.ReplaceAll(headers["201"], ",", "."), 64)
	switch {
	case err == nil && feet && math.Abs(factor-0.3048) > 1e-3, err == nil && strings.HasPrefix(name, "MET") && factor != 1 && factor != 0:
		return 0, fmt.Errorf("H20 says that lengths are in %.20q, and H201 that one of those is %g m; correct one of them", headers["200"], factor)
	case err == nil && factor > 0 && factor < 1e4:
		return factor, nil
	case feet && (strings.Contains(name, "US") || strings.Contains(name, "AMERICAN")):
		return 1200.0 / 3937, nil
	case feet:
		return 0.3048, nil
	}
	return 1, nil
}

// parseEitherLayout takes the layout that every record fits. The version in
// H00 is often absent or left from a template, so it only breaks a tie.
func parseEitherLayout(lines []textLine, version string, unit float64) (records, error) {
	first, second := &revision21, &original
	if version != "" && !strings.Contains(strings.Split(version, ",")[0], "2") {
		first, second = second, first
	}
	file, read, err := first.parse(lines, unit)
	if err == nil {
		return file, nil
	}
	file, readBySecond, errOfSecond := second.parse(lines, unit)
	if readBySecond > read {
		return file, errOfSecond
	}
	return file, err
}

// parse also returns how many fields it read before any error.
func (l *layout) parse(lines []textLine, unit float64) (file records, read int, err error) {
	for _, line := range lines {
		f := fieldReader{textLine: line}
		if line.text[0] == 'X' {
			file.relations = append(file.relations, l.relation(&f))
		} else {
			file.points = append(file.points, l.pointRecord(&f, unit))
		}
		read += f.read
		if f.failure != nil {
			return file, read, fault.Input("%s, read as %s: %w; SPS has fixed columns, so keep its blanks when you correct it", line.origin, l.name, f.failure)
		}
	}
	return file, math.MaxInt, nil
}

func (l *layout) pointRecord(f *fieldReader, unit float64) pointRecord {
	p := pointRecord{kind: byte(f.text[0])}
	p.origin = f.origin
	p.name.line = f.lineName("the line", l.line)
	p.name.hundredths = f.pointNumber("the point number", l.point)
	if l == &revision21 && f.field(pointGap) != "" {
		f.fail("the gap after the point number", pointGap, "blank")
	}
	p.name.index = f.index("the point index", l.index)
	f.optional("the static correction", l.static, 0)
	p.Depth = unit * f.optional("the depth", l.depth, 0)
	p.Easting = unit * f.number("the easting", easting)
	p.Northing = unit * f.number("the northing", northing)
	p.Elevation = unit * f.optional("the elevation", elevation, math.NaN())
	return p
}

func (l *layout) relation(f *fieldReader) relation {
	r := relation{origin: f.origin}
	r.record = f.whole("the field record", l.record)
	r.source.line = f.lineName("the source line", l.sourceLine)
	r.source.hundredths = f.pointNumber("the source point", l.sourcePoint)
	r.source.index = f.index("the point index", l.sourceIndex)
	r.firstChannel = f.whole("the first channel", l.firstChannel)
	r.lastChannel = f.whole("the last channel", l.lastChannel)
	r.channelStep = f.index("the channel increment", l.channelStep)
	r.receiverLine.line = f.lineName("the receiver line", l.receiverLine)
	r.firstReceiver = f.pointNumber("the first receiver", l.firstReceiver)
	r.lastReceiver = f.pointNumber("the last receiver", l.lastReceiver)
	r.receiverLine.index = f.index("the receiver index", receiverIndex)
	if r.lastChannel < r.firstChannel {
		r.firstChannel, r.lastChannel = r.lastChannel, r.firstChannel
		r.firstReceiver, r.lastReceiver = r.lastReceiver, r.firstReceiver
	}
	return r
}

// fieldReader reads the fields of a line, and keeps the first failure.
type fieldReader struct {
	textLine
	read    int
	failure error
}

func (f *fieldReader) field(at columns) string {
	if f.failure == nil {
		f.read++
	}
	return strings.Trim(string(f.text[min(at.first-1, len(f.text)):min(at.last, len(f.text))]), " \u00a0")
}

func (f *fieldReader) fail(what string, at columns, want string) {
	if f.failure == nil {
		f.failure = fmt.Errorf("%s, in columns %d to %d, is %q and should be %s", what, at.first, at.last, f.field(at), want)
	}
}

var decimal = regexp.MustCompile(`^[-+]?(\d+\.?\d*|\.\d+)$`)

// number refuses a line that ends within the field, which has lost digits.
func (f *fieldReader) number(what string, at columns) float64 {
	text := f.field(at)
	if !decimal.MatchString(text) {
		f.fail(what, at, "a number")
		return 0
	}
	if len(f.text) < at.last {
		f.fail(what, at, "followed by the rest of the line, which is cut short")
	}
	value, _ := strconv.ParseFloat(text, 64) // The pattern has matched a short number.
	return value
}

func (f *fieldReader) optional(what string, at columns, blank float64) float64 {
	if f.field(at) == "" {
		return blank
	}
	return f.number(what, at)
}

func (f *fieldReader) whole(what string, at columns) int {
	value := f.number(what, at)
	if value != math.Trunc(value) {
		f.fail(what, at, "a whole number")
	}
	return int(value)
}

// index reads a digit that is 1 unless it is given.
func (f *fieldReader) index(what string, at columns) int {
	return cmp.Or(int(f.optional(what, at, 1)), 1)
}

func (f *fieldReader) pointNumber(what string, at columns) int64 {
	return int64(math.Round(100 * f.number(what, at)))
}

// lineName spells a line so that 100 and 100.00 are one.
func (f *fieldReader) lineName(what string, at columns) string {
	text := f.field(at)
	if decimal.MatchString(text) {
		number, _ := strconv.ParseFloat(text, 64) // The pattern has matched a short number.
		return strconv.FormatFloat(number, 'f', -1, 64)
	}
	if strings.ContainsRune(text, '\t') {
		f.fail(what, at, "free of tabs")
	}
	return strings.ToUpper(text)
}
