package well

import (
	"encoding/csv"
	"regexp"
	"strconv"
	"strings"

	"skipless/internal/fault"
)

// This file reads the Log ASCII Standard of the Canadian Well Logging Society, in
// versions 1.2, 2.0 and 3.0. A file is sections that each start with a tilde. A
// line of a header section is "MNEMONIC.UNIT  value : description".

// entry is a line of a header section.
type entry struct {
	mnemonic, unit     string // in upper case
	value, description string
	line               int
}

// number reads the value or else, as version 1.2 has it, what follows the colon.
func (e entry) number() (float64, bool) {
	for _, text := range []string{e.value, e.description} {
		if value, ok := parseNumber(text); ok {
			return value, true
		}
	}
	return 0, false
}

var decimal = regexp.MustCompile(`^[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d{1,2})?$`)

// parseNumber takes a comma for a decimal mark, since LAS has no thousands marks.
func parseNumber(text string) (float64, bool) {
	value, err := strconv.ParseFloat(strings.Replace(text, ",", ".", 1), 64)
	return value, err == nil && decimal.MatchString(text)
}

// lasFile is the first log of a file.
type lasFile struct {
	path string
	// headers holds the entries of the version, well and parameter sections.
	headers map[string]entry
	curves  []entry
	// data holds the lines of the data section, which starts after dataLine.
	data     []string
	dataLine int
}

var versionSection = regexp.MustCompile(`(?im)^\s*~[VW]`)

func isLAS(text string) bool { return versionSection.MatchString(text) }

// sectionKind returns the letter of a section: V, W, P, C or A, or another for one that is not read.
func sectionKind(title string) byte {
	name, _, _ := strings.Cut(strings.ToUpper(title[1:])+" ", " ")
	for prefix, kind := range map[string]byte{"LOG_PAR": 'P', "LOG_DEF": 'C', "LOG_DATA": 'A'} {
		if strings.HasPrefix(name, prefix) {
			return kind
		}
	}
	// Version 3.0 has such sections for cores, tops and tests too.
	if name == "" || name[0] != 'A' && strings.Contains(title, "|") || strings.Contains(name, "_PAR") || strings.Contains(name, "_DEF") || strings.Contains(name, "_DATA") {
		return 'O'
	}
	return name[0]
}

var entryPattern = regexp.MustCompile(`^([^.:]*)\.(\S*)([^:]*):?(.*)$`)

func parseLAS(path, text string) (*lasFile, error) {
	f := &lasFile{path: path, headers: map[string]entry{}}
	var section byte
	for i, line := range strings.Split(text, "\n") {
		stored := line
		line = strings.TrimSpace(line)
		switch isTitle := strings.HasPrefix(line, "~"); {
		case isTitle && section == 'A':
			return f, nil
		case isTitle:
			section, f.dataLine = sectionKind(line), i+1
			if section == 'C' {
				f.curves = nil
			}
		case section == 'A':
			f.data = append(f.data, stored) // Its tabs may mark empty values.
		case strings.Trim(line, "-=") == "" || line[0] == '#' || strings.IndexByte("VWPC", section) < 0:
		default:
			if err := f.addEntry(section, line, i+1); err != nil {
				return nil, err
			}
		}
	}
	if section != 'A' {
		return nil, fault.Input("%s has no data section, which starts with ~A or ~Log_Data; if it is cut short, copy it again", path)
	}
	return f, nil
}

func (f *lasFile) addEntry(section byte, line string, number int) error {
	parts := entryPattern.FindStringSubmatch(line)
	switch {
	case parts == nil && section == 'C':
		return fault.Input("%s, line %d: %.60q is not a curve; write its name, a dot and its unit, as in DT.US/F", f.path, number, line)
	case parts == nil:
		return nil // Well sections hold much free text.
	}
	unit, _, _ := strings.Cut(parts[2], ":")
	e := entry{
		mnemonic: strings.ToUpper(strings.TrimSpace(parts[1])), unit: strings.ToUpper(strings.Trim(unit, "[]()")),
		value: strings.TrimSpace(parts[3]), description: strings.TrimSpace(parts[4]), line: number,
	}
	if section == 'C' {
		f.curves = append(f.curves, e)
	} else if _, numbered := f.headers[e.mnemonic].number(); !numbered {
		f.headers[e.mnemonic] = e
	}
	return nil
}

// cell is a value of the data section as it is written.
type cell struct {
	text string
	line int
}

// eachRow visits the values at each depth, one for each curve. The row is reused.
func (f *lasFile) eachRow(visit func(row []cell) error) error {
	wrapped := strings.EqualFold(f.headers["WRAP"].value, "YES")
	var row []cell
	miscounted := func(line int) error {
		return fault.Input("%s, line %d has %d values for %d curves; correct the line, or if the file is cut short remove it", f.path, line, len(row), len(f.curves))
	}
	for i, line := range f.data {
		if text := strings.TrimSpace(line); text == "" || text[0] == '#' {
			continue
		}
		for _, text := range f.split(line) {
			row = append(row, cell{text: text, line: f.dataLine + i + 1})
		}
		switch {
		case len(row) == len(f.curves):
			if err := visit(row); err != nil {
				return err
			}
			row = row[:0]
		case len(row) > len(f.curves) || !wrapped:
			return miscounted(f.dataLine + i + 1)
		}
	}
	if len(row) > 0 {
		return miscounted(row[0].line)
	}
	return nil
}

var delimiters = map[string]rune{"COMMA": ',', "TAB": '\t'}

// split cuts a line at blanks, or at version 3.0's delimiter. Its words may be in quotes.
func (f *lasFile) split(line string) []string {
	delimiter, stated := delimiters[strings.ToUpper(f.headers["DLM"].value)]
	if !stated && !strings.Contains(line, `"`) {
		return strings.Fields(line)
	}
	if !stated {
		delimiter, line = ' ', strings.Join(strings.Fields(line), " ")
	}
	reader := csv.NewReader(strings.NewReader(line))
	reader.Comma, reader.LazyQuotes, reader.TrimLeadingSpace = delimiter, true, delimiter == ','
	cells, _ := reader.Read() // With lazy quotes, one line always parses.
	for i := range cells {
		cells[i] = strings.TrimSpace(cells[i])
	}
	return cells
}
