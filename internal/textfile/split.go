package textfile

import (
	"encoding/csv"
	"regexp"
	"slices"
	"strings"
	"unicode"
)

// sampledRows is about how many rows are looked at to learn the form of a table.
const sampledRows = 200

// row is a line of a table that holds something.
type row struct {
	line  int
	text  string
	cells []string
	// comment marks a line that starts with # or %. It may name the columns.
	comment bool
}

// spreadsheetError matches what a spreadsheet saves for a formula that failed,
// in any language: #N/A, #DIV/0!, #NAME?, #WERT!, #NV.
var spreadsheetError = regexp.MustCompile(`^#(N/[AD]|NV|[¡¿]?\p{Lu}+(/0)?[!?])($|[\s,;|])`)

// startsComment tells a remark from a cell whose row must not be lost in silence.
func startsComment(text string) bool {
	return strings.HasPrefix(text, "#") && !spreadsheetError.MatchString(text)
}

// splitRows splits text into cells by the separator that suits it best. A
// space stands for any run of blanks.
func splitRows(text string) ([]row, rune) {
	var rows []row
	for i, line := range strings.Split(text, "\n") {
		if strings.Trim(line, " \t\u00a0,;|\"") == "" || fence.MatchString(line) {
			continue
		}
		r := row{line: i + 1, text: line}
		if trimmed := strings.TrimSpace(line); startsComment(trimmed) || strings.HasPrefix(trimmed, "%") {
			r.comment, r.text = true, strings.TrimLeft(trimmed, "#% ")
		}
		rows = append(rows, r)
	}
	separator := chooseSeparator(rows)
	for i := range rows {
		rows[i].cells = splitCells(rows[i].text, separator)
	}
	return rows, separator
}

// chooseSeparator returns the separator that leaves the most digits in cells
// that are numbers. The wrong one glues numbers together or cuts them apart at
// their decimal commas, and so leaves fewer.
func chooseSeparator(rows []row) rune {
	rows = slices.DeleteFunc(slices.Clone(rows), func(r row) bool { return r.comment })
	best, bestDigits := ' ', 0
	for _, separator := range ";\t,| " {
		digits := 0
		// The second half has no title to mislead it.
		for i := len(rows) / 2; i < len(rows); i += 1 + len(rows)/sampledRows {
			if !strings.ContainsRune(rows[i].text, separator) {
				continue
			}
			for _, cell := range splitCells(rows[i].text, separator) {
				if readNumber(cell).isNumber() {
					digits += countDigits(cell)
				}
			}
		}
		if digits > bestDigits {
			best, bestDigits = separator, digits
		}
	}
	return best
}

func countDigits(cell string) (digits int) {
	for _, c := range cell {
		if unicode.IsDigit(c) {
			digits++
		}
	}
	return digits
}

func splitCells(line string, separator rune) []string {
	var cells []string
	switch {
	case separator == ' ':
		cells = strings.FieldsFunc(line, func(c rune) bool { return c == ' ' || c == '\t' })
	case strings.Contains(line, `"`):
		reader := csv.NewReader(strings.NewReader(line))
		reader.Comma, reader.LazyQuotes, reader.TrimLeadingSpace = separator, true, separator != '\t'
		cells, _ = reader.Read() // With lazy quotes, one line always parses.
	default:
		cells = strings.Split(line, string(separator))
	}
	for i, cell := range cells {
		cells[i] = strings.TrimFunc(cell, func(c rune) bool {
			return unicode.IsSpace(c) || c == '"' || c == '\'' || c == '\u200b'
		})
	}
	if remark := slices.IndexFunc(cells, startsComment); remark > 0 && separator == ' ' {
		cells = cells[:remark]
	}
	for len(cells) > 0 && cells[len(cells)-1] == "" {
		cells = cells[:len(cells)-1]
	}
	return cells
}

// numbers counts the cells of a row that are numbers.
func (r row) numbers() (count int) {
	for _, cell := range r.cells {
		if readNumber(cell).isNumber() {
			count++
		}
	}
	return count
}
