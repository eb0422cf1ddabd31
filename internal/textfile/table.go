package textfile

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"unicode"

	"skipless/internal/dsp"
	"skipless/internal/fault"
)

// Column describes a column that a table may have.
type Column struct {
	// Name and Aliases match a heading whatever its case, spaces and underscores.
	Name    string
	Aliases []string
	// Unit is "m", "s" or empty. A heading that ends in another unit of the same
	// kind, such as "time (ms)" or "x_ft", has its values converted.
	Unit string
	// Text marks a column of words, not numbers.
	Text bool
}

// Table holds the columns that were asked for and found.
type Table struct {
	// Lines holds the line of the file that each row came from.
	Lines []int
	// Numbers and Text hold each column by its Name. An empty cell is NaN or "".
	Numbers map[string][]float64
	Text    map[string][]string
	// Headings holds each column's heading as it is written, by its Name. It is
	// empty for a table with no headings.
	Headings map[string]string
	// Ignored holds the headings of columns of numbers that were not asked for.
	Ignored []string
}

// ReadTable reads a table whose cells are separated by commas, semicolons,
// tabs, bars or blanks, with decimal points or commas. Titles, comments, blank
// rows and columns with other headings are passed over.
//
// A table with no headings has the columns named in unheaded, in that order;
// if unheaded is nil, headings are required.
func ReadTable(path string, columns []Column, unheaded []string) (*Table, error) {
	text, err := Read(path)
	if err != nil {
		return nil, err
	}
	return ParseTable(path, text, columns, unheaded)
}

// placed is a column found at a position, with the factor that converts its unit.
type placed struct {
	Column
	position int
	factor   float64
}

// ParseTable is [ReadTable] for a text that has been read. Name is for messages.
func ParseTable(name, text string, columns []Column, unheaded []string) (*Table, error) {
	rows, separator := splitRows(text)
	first := firstDataRow(rows)
	if first < 0 {
		return nil, fault.Input("%s holds no rows of numbers", name)
	}
	heading, found := findHeadings(rows[:first], columns, separator)
	width := len(heading.cells)
	if len(found) < min(2, len(columns)) {
		if unheaded == nil {
			return nil, fault.Input("%s: no row above line %d names the columns; add one, with names from %s",
				name, rows[first].line, listNames(columns))
		}
		// Headings that contradict the usual order or units must not pass for a title.
		if len(found) == 1 && width == len(unheaded) && (found[0].factor != 1 || found[0].Name != unheaded[found[0].position]) {
			return nil, fault.Input("%s, line %d names only one column that is known; name the others too, from %s", name, heading.line, listNames(columns))
		}
		heading, width = row{}, len(unheaded)
		found = matchHeadings(unheaded, columns)
	}
	first = startOfData(rows, first, heading)
	for i, p := range found {
		if slices.ContainsFunc(found[:i], func(q placed) bool { return q.Name == p.Name }) {
			return nil, fault.Input("%s, line %d: two columns are both %s; remove one", name, heading.line, p.Name)
		}
	}
	data := slices.DeleteFunc(rows[first:], func(r row) bool { return r.comment || r.text == heading.text })
	for _, r := range data {
		if heading.cells == nil && len(r.cells) != width {
			return nil, fault.Input("%s, line %d has %d values, and a table with no headings has %d: %s; correct the line, or name the columns in a first row",
				name, r.line, len(r.cells), width, strings.Join(unheaded, ", "))
		}
		if len(r.cells) > width && (separator == ' ' || separator == ',') {
			return nil, fault.Input("%s, line %d has %d values under %d headings; if its numbers hold commas or spaces, separate the columns with semicolons",
				name, r.line, len(r.cells), width)
		}
		if len(r.cells) < width && separator == ' ' && slices.ContainsFunc(found, func(p placed) bool { return p.position >= len(r.cells) }) {
			return nil, fault.Input("%s, line %d has %d values under %d headings, and blanks do not show which is missing; separate the columns with commas or semicolons",
				name, r.line, len(r.cells), width)
		}
	}
	table, err := fillTable(name, data, found, separator)
	if err != nil {
		return nil, err
	}
	for position, cell := range heading.cells {
		if known := slices.IndexFunc(found, func(p placed) bool { return p.position == position }); known >= 0 {
			table.Headings[found[known].Name] = cell
		} else if cell != "" && slices.ContainsFunc(data, func(r row) bool { return readNumber(r.cell(position)).isNumber() }) {
			table.Ignored = append(table.Ignored, cell)
		}
	}
	return table, nil
}

// startOfData moves back from the first full row over those that are sparse or
// mistyped, which must be read or refused, not passed over as titles.
func startOfData(rows []row, full int, heading row) int {
	if heading.cells == nil {
		for full > 0 && !rows[full-1].comment && 2*rows[full-1].numbers() > len(rows[full-1].cells) {
			full--
		}
		return full
	}
	// Under the headings, only a row of units or a rule has no digit.
	if sparse := slices.IndexFunc(rows[:full], func(r row) bool {
		return r.line > heading.line && !r.comment && countDigits(r.text) > 0
	}); sparse >= 0 {
		return sparse
	}
	return full
}

// firstDataRow returns the first row that holds about as many numbers as the
// table's rows do, so that a title with a number in it is not taken for data.
func firstDataRow(rows []row) int {
	var counts []int
	for i := 0; i < len(rows); i += 1 + len(rows)/sampledRows {
		if n := rows[i].numbers(); n > 0 && !rows[i].comment {
			counts = append(counts, n)
		}
	}
	if len(counts) == 0 {
		return -1
	}
	usual := dsp.Median(counts)
	return slices.IndexFunc(rows, func(r row) bool {
		n := r.numbers()
		startsWithNumber := len(r.cells) > 0 && readNumber(r.cells[0]).isNumber()
		return !r.comment && (n >= usual || startsWithNumber && 2*n >= usual)
	})
}

// findHeadings returns the row that names the most columns.
func findHeadings(preamble []row, columns []Column, separator rune) (heading row, found []placed) {
	for i, r := range preamble {
		if separator == ' ' {
			r.cells = joinUnits(r.cells)
		}
		matched := matchHeadings(r.cells, columns)
		if len(matched) == 0 || len(matched) < len(found) {
			continue
		}
		heading, found = r, matched
		if i+1 == len(preamble) {
			break
		}
		// The units may have a row of their own.
		units := preamble[i+1].cells
		for j, p := range found {
			if p.position < len(units) {
				if factor, ok := unitFactors[p.Unit][simplify(units[p.position])]; ok {
					found[j].factor = factor
				}
			}
		}
	}
	return heading, found
}

// joinUnits mends headings such as "time (ms)" that were split at their blank.
func joinUnits(cells []string) (joined []string) {
	for i, cell := range cells {
		if i > 0 && strings.IndexAny(cell, "([") == 0 {
			joined[len(joined)-1] += cell
		} else {
			joined = append(joined, cell)
		}
	}
	return joined
}

var unitFactors = map[string]map[string]float64{
	"m": {"m": 1, "metres": 1, "meters": 1, "km": 1000, "cm": 0.01, "ft": 0.3048, "feet": 0.3048},
	"s": {"s": 1, "sec": 1, "seconds": 1, "ms": 1e-3, "msec": 1e-3, "milliseconds": 1e-3},
}

func matchHeadings(headings []string, columns []Column) (found []placed) {
	for position, heading := range headings {
		for _, column := range columns {
			if factor, ok := column.match(simplify(heading)); ok {
				found = append(found, placed{column, position, factor})
				break
			}
		}
	}
	return found
}

func (c Column) match(heading string) (factor float64, ok bool) {
	for _, name := range append([]string{c.Name}, c.Aliases...) {
		unit, named := strings.CutPrefix(heading, simplify(name))
		if named && unit == "" {
			return 1, true
		}
		if factor, known := unitFactors[c.Unit][unit]; named && known {
			return factor, true
		}
	}
	return 0, false
}

// simplify keeps only the letters and digits of a heading, in lower case.
func simplify(heading string) string {
	return strings.Map(func(c rune) rune {
		if unicode.IsLetter(c) || unicode.IsDigit(c) {
			return unicode.ToLower(c)
		}
		return -1
	}, heading)
}

func listNames(columns []Column) string {
	names := make([]string, len(columns))
	for i, column := range columns {
		names[i] = column.Name
	}
	return strings.Join(names, ", ")
}

func (r row) cell(position int) string {
	if position < len(r.cells) {
		return r.cells[position]
	}
	return ""
}

// emptyCells are the ways in which spreadsheets and scripts write "no value".
var emptyCells = []string{"", "-", "na", "n/a", "#n/a", "nan", "null", "none"}

func fillTable(name string, data []row, found []placed, separator rune) (*Table, error) {
	table := &Table{Numbers: map[string][]float64{}, Text: map[string][]string{}, Headings: map[string]string{}}
	var marks decimalMarks
	readings := make([][]reading, len(found))
	for _, r := range data {
		table.Lines = append(table.Lines, r.line)
		for i, p := range found {
			if p.Text {
				table.Text[p.Name] = append(table.Text[p.Name], r.cell(p.position))
				continue
			}
			// Within a cell, a space can only group thousands.
			number := readNumber(strings.ReplaceAll(r.cell(p.position), " ", "'"))
			marks.observe(number)
			readings[i] = append(readings[i], number)
		}
	}
	for i, p := range found {
		for j, number := range readings[i] {
			cell := data[j].cell(p.position)
			where := func() string { return fmt.Sprintf("%s, line %d: %s %q", name, data[j].line, p.Name, cell) }
			value, settled := marks.resolve(cell, number, separator)
			switch {
			case slices.Contains(emptyCells, strings.ToLower(cell)):
				value = math.NaN()
			case !number.isNumber():
				return nil, fault.Input("%s is not a number; correct it, or start the line with # to skip it", where())
			case !settled:
				return nil, fault.Input("%s is %g with a decimal point and %g with a decimal comma, and the other values do not show which is in use; "+
					"write it with no thousands separator, or with a fourth decimal", where(), number.point, number.comma)
			}
			table.Numbers[p.Name] = append(table.Numbers[p.Name], value*p.factor)
		}
	}
	return table, nil
}
