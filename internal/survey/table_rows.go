package survey

import (
	"math"
	"path/filepath"
	"slices"
	"strings"

	"skipless/internal/fault"
)

// rowKey says which traces a row applies to: by the number of their file, their
// place in it, their record and their channel. A part that is unset matches all.
type rowKey [4]int64

const (
	byFilePart = iota
	byTracePart
	byRecordPart
	byChannelPart

	unset = math.MinInt64
)

// masked keeps the parts of k that pattern sets.
func (k rowKey) masked(pattern rowKey) rowKey {
	for i, number := range pattern {
		if number == unset {
			k[i] = unset
		}
	}
	return k
}

// rowIndex finds the rows of a geometry table that apply to a trace.
type rowIndex struct {
	rows map[rowKey]int
	// patterns are the ways in which the rows' keys are set and unset.
	patterns []rowKey
	starts   []int
}

// indexRows reads the columns that choose a row's traces.
func (g *geometryTable) indexRows(files []indexedFile) (*rowIndex, error) {
	x := &rowIndex{rows: map[rowKey]int{}, starts: traceStarts(files)}
	keyed := g.Text["file"] != nil || g.has("trace") || g.has("record") || g.has("channel")
	if traces := x.starts[len(files)]; !keyed && len(g.Lines) != traces {
		return nil, fault.Input("%s has %d rows for %d traces; give one row a trace, or add a record, channel, trace or file column to say which traces a row is for",
			g.path, len(g.Lines), traces)
	}
	fileNumbers, err := g.fileNumbers(files)
	if err != nil {
		return nil, err
	}
	for row, line := range g.Lines {
		key := rowKey{fileNumbers[row], unset, unset, unset}
		for part := byTracePart; part <= byChannelPart; part++ {
			number := g.cell(tableKeys[part].Name, row)
			if math.IsNaN(number) {
				continue
			}
			if number != math.Trunc(number) || math.Abs(number) > math.MaxInt32 {
				return nil, fault.Input("%s, line %d: %s %g is not a whole number that a header can hold", g.path, line, tableKeys[part].Name, number)
			}
			key[part] = int64(number)
		}
		if !keyed {
			key[byTracePart] = int64(row + 1)
		}
		// A row that names its trace gives it a record and channel.
		if key[byTracePart] != unset {
			key[byRecordPart], key[byChannelPart] = unset, unset
		}
		if earlier, repeated := x.rows[key]; repeated {
			return nil, fault.Input("%s: lines %d and %d are for the same traces; remove one, or add a channel or trace column to tell them apart",
				g.path, g.Lines[earlier], line)
		}
		x.rows[key] = row
		if pattern := (rowKey{}).masked(key); !slices.Contains(x.patterns, pattern) {
			x.patterns = append(x.patterns, pattern)
		}
	}
	return x, nil
}

// fileNumbers returns the file that each row names: unset for none, and a
// negative number of its own for each that the survey does not have.
func (g *geometryTable) fileNumbers(files []indexedFile) ([]int64, error) {
	numbers := slices.Repeat([]int64{unset}, len(g.Lines))
	baseName := func(path string) string { return strings.ToLower(filepath.Base(strings.ReplaceAll(path, `\`, "/"))) }
	namesakes := map[string][]int{}
	for number, file := range files {
		namesakes[baseName(file.Path)] = append(namesakes[baseName(file.Path)], number)
	}
	known := map[string]int64{"": unset}
	for row, name := range g.Text["file"] {
		if _, found := known[name]; !found {
			candidates := namesakes[baseName(name)]
			paths := make([]string, len(candidates))
			for i, number := range candidates {
				paths[i] = files[number].Path
			}
			named := filesNamed(paths, name, strings.EqualFold)
			if len(named) > 1 {
				named = filesNamed(paths, name, func(a, b string) bool { return a == b })
			}
			switch {
			case len(candidates) == 0:
				known[name] = -int64(len(known))
			case len(named) == 1:
				known[name] = int64(candidates[named[0]])
			default:
				return nil, fault.Input("%s, line %d: %s may be %s or %s; write its folder before the name",
					g.path, g.Lines[row], name, DisplayPath(paths[0]), DisplayPath(paths[1]))
			}
		}
		numbers[row] = known[name]
	}
	return numbers, nil
}

// appendRows appends the rows that apply to a trace.
func (x *rowIndex) appendRows(rows []int, t *trace) []int {
	for _, pattern := range x.patterns {
		key := rowKey{int64(t.file), int64(t.number) + 1, int64(t.record), int64(t.channel)}
		if pattern[byFilePart] == unset {
			key[byTracePart] += int64(x.starts[t.file])
		}
		if row, found := x.rows[key.masked(pattern)]; found {
			rows = append(rows, row)
		}
	}
	return rows
}
