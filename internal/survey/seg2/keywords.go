package seg2

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

// Trace is what the strings say of a trace.
type Trace struct {
	// Record is SHOT_SEQUENCE_NUMBER, or else the last number in the file's name.
	Record int
	// Channel is CHANNEL_NUMBER, or else the trace's place in the file, from 1.
	Channel int
	// Code is SEG-Y's trace identification code: 1 for seismic data.
	Code int
	// Delay is DELAY as it is written, in seconds. [File.Timing] settles its sign.
	Delay            float64
	Source, Receiver Station
	Samples          int

	format    Format
	data      int64 // where the samples start in the file
	interval  float64
	descaling float64
	// These are not applied, and only warned of.
	skew           float64
	gain, polarity string
}

// Station is where a source or a receiver stood.
type Station struct {
	// Location is x, y and elevation, in feet if [File.Feet] and otherwise in
	// metres. Given is how many of the three the string holds; the rest are 0.
	Location [3]float64
	Given    int
	// Number is the station's number, or NaN.
	Number float64
}

// keywords holds the value of each string by its keyword.
type keywords map[string]string

var keywordPattern = regexp.MustCompile(`[A-Z_]{4}`)

// parseStrings reads a list in which each string starts with its own size, and
// a size of zero ends the list.
func (f *File) parseStrings(raw []byte) (keywords, error) {
	found := keywords{}
	for len(raw) > 2 {
		size := int(f.order.Uint16(raw))
		if size == 0 {
			break
		}
		if size < 2 || size > len(raw) {
			// Padding may stand in place of the zero, but a keyword must not be lost.
			if keywordPattern.Match(raw) {
				return nil, errors.New("a string runs past the end of its block")
			}
			break
		}
		text, _, _ := bytes.Cut(raw[2:size], []byte{0})
		words := strings.Fields(strings.ToValidUTF8(strings.TrimSuffix(string(text), f.terminator), "?"))
		if len(words) > 1 {
			found[strings.ToUpper(words[0])] = strings.Join(words[1:], " ")
		}
		raw = raw[size:]
	}
	return found, nil
}

// values reads the numbers in a trace's strings, and keeps the first failure.
type values struct {
	trace, file keywords
	failure     error
}

// text prefers the trace's own string to the file's.
func (v *values) text(keyword string) string { return cmp.Or(v.trace[keyword], v.file[keyword]) }

// maxValue is beyond any length, time or factor, and keeps sums of them finite.
const maxValue = 1e12

// standardUnits may follow a time or a factor, and change nothing.
var standardUnits = []string{"S", "SEC", "SECONDS", "MV"}

// numbers returns up to the given count of numbers, and none if there is no such string.
func (v *values) numbers(keyword string, most int) []float64 {
	// Some programs write the decimal mark of their locale. The interval, which
	// always has decimals, shows that; otherwise a comma separates values.
	comma := " "
	if strings.Contains(v.text("SAMPLE_INTERVAL"), ",") {
		comma = "."
	}
	var numbers []float64
	for word := range strings.FieldsSeq(strings.ReplaceAll(v.text(keyword), ",", comma)) {
		if numbers != nil && slices.Contains(standardUnits, strings.ToUpper(word)) {
			break
		}
		number, err := strconv.ParseFloat(word, 64)
		if err != nil || !(math.Abs(number) < maxValue) || len(numbers) == most {
			v.failure = cmp.Or(v.failure, fmt.Errorf("%s is %.40q, not a number", keyword, v.text(keyword)))
			return nil
		}
		numbers = append(numbers, number)
	}
	return numbers
}

func (v *values) number(keyword string, absent float64) float64 {
	if numbers := v.numbers(keyword, 1); numbers != nil {
		return numbers[0]
	}
	return absent
}

// optional reads a number that a crew may have replaced with words, and that nothing depends on.
func (v *values) optional(keyword string, absent float64) float64 {
	return (&values{trace: v.trace, file: v.file}).number(keyword, absent)
}

func (v *values) whole(keyword string, absent int) int {
	number := v.optional(keyword, float64(absent))
	if number != math.Trunc(number) || math.Abs(number) > math.MaxInt32 {
		return absent
	}
	return int(number)
}

// station reads the strings that start with SOURCE or RECEIVER.
func (v *values) station(kind string, unit float64) Station {
	station := Station{Number: v.optional(kind+"_STATION_NUMBER", math.NaN())}
	// A location that is not numbers is as none, since a table may replace it.
	lenient := &values{trace: v.trace, file: v.file}
	for axis, value := range lenient.numbers(kind+"_LOCATION", len(station.Location)) {
		station.Location[axis], station.Given = value*unit, axis+1
	}
	return station
}

func (f *File) interpret(i int, own keywords) (Trace, error) {
	v := &values{trace: own, file: f.strings}
	unit := f.smallUnit()
	trace := Trace{
		Record:    v.whole("SHOT_SEQUENCE_NUMBER", numberInName(f.name)),
		Channel:   v.whole("CHANNEL_NUMBER", i+1),
		Code:      traceCode(v.text("TRACE_TYPE"), v.text("REGISTRATION_DIRECTION")),
		Delay:     v.number("DELAY", 0),
		Source:    v.station("SOURCE", unit),
		Receiver:  v.station("RECEIVER", unit),
		interval:  v.number("SAMPLE_INTERVAL", 0),
		descaling: cmp.Or(v.number("DESCALING_FACTOR", 1), 1), // Zero is a factor that was not filled in.
		skew:      v.optional("SKEW", 0),
		polarity:  v.text("POLARITY"),
	}
	if v.text("DESCALING_FACTOR") == "" {
		trace.gain = v.text("FIXED_GAIN")
	}
	return trace, v.failure
}

var lastNumber = regexp.MustCompile(`(\d{1,9})\D*$`)

func numberInName(path string) int {
	digits := lastNumber.FindStringSubmatch(strings.TrimSuffix(filepath.Base(path), filepath.Ext(path)))
	if digits == nil {
		return 0
	}
	number, _ := strconv.Atoi(digits[1]) // The pattern has matched digits.
	return number
}

// SEG-Y's trace identification codes.
const (
	codeSeismic   = 1
	codeDead      = 2
	codeDummy     = 3
	codeTimeBreak = 4
	codeUphole    = 5
	codeSweep     = 6
	codeCrossLine = 13
	codeInLine    = 14
)

var codesByType = map[string]int{
	"DEAD": codeDead, "TEST_DATA": codeDummy, "UPHOLE": codeUphole,
	"TIME_BREAK": codeTimeBreak, "AUX": codeTimeBreak, "AUXILIARY": codeTimeBreak, "SWEEP": codeSweep, "PILOT": codeSweep,
}

// codesByDirection holds the horizontal components of DMT's three-component recorders.
var codesByDirection = map[string]int{"X": codeInLine, "Y": codeCrossLine}

func traceCode(traceType, direction string) int {
	return cmp.Or(codesByType[strings.ToUpper(traceType)], codesByDirection[strings.ToUpper(direction)], codeSeismic)
}

func (f *File) units() string { return strings.ToUpper(f.strings["UNITS"]) }

// Feet reports whether the locations are in feet.
func (f *File) Feet() bool { return slices.Contains([]string{"FEET", "FOOT", "FT"}, f.units()) }

// smallUnit is the metres in an inch or a centimetre, which SEG-Y has no code
// for, if the file uses one. Otherwise it is 1.
func (f *File) smallUnit() float64 {
	switch {
	case strings.HasPrefix(f.units(), "INCH"):
		return 0.0254
	case strings.HasPrefix(f.units(), "CENTIMET"), f.units() == "CM":
		return 0.01
	}
	return 1
}

// Instrument names the seismograph, or is empty.
func (f *File) Instrument() string { return f.strings["INSTRUMENT"] }

// Text is the file's own strings, one a line.
func (f *File) Text() string {
	var lines []string
	for _, keyword := range slices.Sorted(maps.Keys(f.strings)) {
		lines = append(lines, strings.Map(printable, keyword+" "+f.strings[keyword]))
	}
	return strings.Join(lines, "\n")
}

func printable(c rune) rune {
	if unicode.IsPrint(c) {
		return c
	}
	return '?'
}

// warnOfUnapplied names the strings that would change the traces if they were
// applied, where nothing says whether the seismograph already has.
func (f *File) warnOfUnapplied() {
	seismic := slices.DeleteFunc(slices.Clone(f.traces), func(t Trace) bool { return t.Code != codeSeismic })
	if slices.ContainsFunc(seismic, func(t Trace) bool { return t.gain != seismic[0].gain }) {
		f.warn("FIXED_GAIN differs between channels and there is no DESCALING_FACTOR, so their amplitudes may not compare; the samples are used as they are")
	}
	if slices.ContainsFunc(seismic, func(t Trace) bool { return strings.HasPrefix(t.polarity, "-") }) {
		f.warn("some channels have POLARITY -1; their samples are used as they are, so check their sign in a plot")
	}
	if slices.ContainsFunc(seismic, func(t Trace) bool { return math.Abs(t.skew) > f.interval }) {
		f.warn("SKEW is over one sample and is not applied; add it to `delay` under [data] if it is a true time shift")
	}
	if slices.ContainsFunc(seismic, func(t Trace) bool { return t.Source.Location[2] != 0 || t.Receiver.Location[2] != 0 }) {
		f.warn("the third value of each location is taken as an elevation, positive upwards")
	}
	known := f.Feet() || f.smallUnit() != 1 || strings.HasPrefix(f.units(), "MET") || slices.Contains([]string{"", "M", "NONE"}, f.units())
	if !known {
		f.warn("UNITS is %.20q, which SEG-2 does not have; locations are taken as metres (`units` under [data] overrides this)", f.units())
	}
}
