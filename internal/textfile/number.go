package textfile

import (
	"math"
	"regexp"
	"strconv"
	"strings"
)

// reading is what a cell means where the decimal mark is a point and where it
// is a comma. It is NaN where the cell is no number under that convention.
type reading struct{ point, comma float64 }

func (r reading) isNumber() bool { return !math.IsNaN(r.point) || !math.IsNaN(r.comma) }

// pointNumber matches a number with a decimal point and perhaps grouped thousands.
var pointNumber = regexp.MustCompile(
	`^[-+]?(\d+\.?\d*|\.\d+|[1-9]\d{0,2}(,\d{3})+(\.\d*)?|[1-9]\d{0,2}('\d{3})+(\.\d*)?)([eEdD][-+]?\d+)?$`)

var (
	// Typeset minus signs, and the spaces that group thousands.
	plainSigns   = strings.NewReplacer("\u2212", "-", "\u2013", "-", "\u2019", "'", "\u00a0", "'", "\u202f", "'", "\u2009", "'")
	swappedMarks = strings.NewReplacer(".", ",", ",", ".")
	// Fortran writes its exponents with a D.
	ungrouped = strings.NewReplacer(",", "", "'", "", "d", "e", "D", "e")
)

func readNumber(cell string) reading {
	if whole, err := strconv.ParseInt(cell, 10, 64); err == nil {
		return reading{float64(whole), float64(whole)}
	}
	cell = plainSigns.Replace(cell)
	return reading{parsePointNumber(cell), parsePointNumber(swappedMarks.Replace(cell))}
}

func parsePointNumber(cell string) float64 {
	if !pointNumber.MatchString(cell) {
		return math.NaN()
	}
	value, err := strconv.ParseFloat(ungrouped.Replace(cell), 64)
	if err != nil {
		return math.NaN()
	}
	return value
}

// decimalMarks records which marks the cells of a table prove to be in use.
type decimalMarks struct{ point, comma bool }

func (m *decimalMarks) observe(r reading) {
	m.point = m.point || !math.IsNaN(r.point) && math.IsNaN(r.comma)
	m.comma = m.comma || !math.IsNaN(r.comma) && math.IsNaN(r.point)
}

// resolve chooses between the two readings of a number such as 1,234. It
// reports false where the rest of the table does not settle the matter.
func (m decimalMarks) resolve(cell string, r reading, separator rune) (float64, bool) {
	switch {
	case math.IsNaN(r.comma), r.point == r.comma:
		return r.point, true
	case math.IsNaN(r.point), m.comma && !m.point:
		return r.comma, true
	case m.point && !m.comma:
		return r.point, true
	}
	// With no comma anywhere, and no semicolon to hint at one, 1.234 is plain.
	return r.point, !m.comma && separator != ';' && !strings.Contains(cell, ",")
}
