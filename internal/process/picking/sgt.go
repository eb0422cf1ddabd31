package picking

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"skipless/internal/fault"
	"skipless/internal/grid"
	"skipless/internal/textfile"
)

// An sgtBlock is one part of an .sgt file: a count, perhaps a comment that names
// the columns, and that many rows of numbers.
type sgtBlock struct {
	names []string
	rows  [][]float64
	lines []int
}

// readSGT reads pyGIMLi's travel times: a block of positions, and then a block of
// picks that name their source and geophone by counting the positions from 1.
func readSGT(path string, threeD bool) (*file, error) {
	text, err := textfile.Read(path)
	if err != nil {
		return nil, err
	}
	lines := strings.Split(text, "\n")
	positions, next, err := readSGTBlock(path, lines, 0, "positions", []string{"x", "y", "z"})
	if err != nil {
		return nil, err
	}
	picks, _, err := readSGTBlock(path, lines, next, "picks", []string{"s", "g", "t", "err"})
	if err != nil {
		return nil, err
	}
	points := positions.points(threeD)
	f := &file{path: path, positions: true, ys: positions.column("z") != nil}
	sources, receivers, times, errors, valid := picks.column("s"), picks.column("g"), picks.column("t"), picks.column("err"), picks.column("valid")
	if sources == nil || receivers == nil || times == nil || points == nil {
		return nil, fault.Input("%s: the positions need the column x, and the picks s, g and t; name them on a line such as '#s g t'", path)
	}
	for i, line := range picks.lines {
		for _, number := range []float64{sources[i], receivers[i]} {
			if !(number >= 1 && number <= float64(len(points))) || number != math.Trunc(number) {
				return nil, fault.Input("%s, line %d names position %g, and the file lists %d; positions count from 1", path, line, number, len(points))
			}
		}
		r := blankRow(line)
		r.source, r.receiver = points[int(sources[i])-1], points[int(receivers[i])-1]
		if valid == nil || valid[i] != 0 {
			r.time = times[i]
		}
		if errors != nil {
			r.error = errors[i]
		}
		f.rows = append(f.rows, r)
	}
	return f, nil
}

// readSGTBlock reads a block from the line `from` on, and returns the line after it.
// `usual` names the columns where the file does not.
func readSGTBlock(path string, lines []string, from int, what string, usual []string) (b sgtBlock, next int, err error) {
	count := -1
	for next = from; next < len(lines) && len(b.rows) != count; next++ {
		data, comment, _ := strings.Cut(strings.ToLower(lines[next]), "#")
		values, numeric := sgtNumbers(data)
		switch names := strings.Fields(comment); {
		case len(values) == 0 && numeric:
			if count >= 0 && len(b.rows) == 0 && slices.Contains(names, usual[0]) {
				b.names = names
			}
		case count < 0 && from == 0 && !numeric: // a title
		case count < 0:
			if len(values) != 1 || !(values[0] >= 1 && values[0] <= math.MaxInt32) {
				return b, 0, fault.Input("%s, line %d should give the number of %s; check that the count above it is right", path, next+1, what)
			}
			count = int(values[0])
		case !numeric || len(b.rows) > 0 && len(values) != len(b.rows[0]):
			return b, 0, fault.Input("%s, line %d is not a row of %s like those above it; correct it, or their count of %d", path, next+1, what, count)
		default:
			b.rows, b.lines = append(b.rows, values), append(b.lines, next+1)
		}
	}
	if len(b.rows) != count {
		return b, 0, fault.Input("%s ends after %d of its %s; it may have been cut short, so copy it again", path, len(b.rows), what)
	}
	if b.names == nil {
		b.names = usual
	}
	return b, next, nil
}

// sgtNumbers reads numbers that are separated by blanks, with decimal points or commas.
func sgtNumbers(text string) (values []float64, ok bool) {
	for _, word := range strings.Fields(text) {
		value, err := strconv.ParseFloat(strings.NewReplacer(",", ".", "−", "-").Replace(word), 64)
		if err != nil || math.IsInf(value, 0) {
			return nil, false
		}
		values = append(values, value)
	}
	return values, true
}

// column returns the values under a name, or nil. A name such as "t/ms" gives its unit.
func (b sgtBlock) column(name string) (values []float64) {
	units := map[string]float64{name: 1, name + "/s": 1, name + "/m": 1, name + "/ms": 1e-3}
	at := slices.IndexFunc(b.names, func(heading string) bool { return units[heading] > 0 })
	if at < 0 || at >= len(b.rows[0]) {
		return nil
	}
	for _, row := range b.rows {
		values = append(values, row[at]*units[b.names[at]])
	}
	return values
}

// points returns the positions with z downwards. In 2D the elevation is in y or z, whichever is not all zero.
func (b sgtBlock) points(threeD bool) (points []grid.Point) {
	ys, heights := b.column("y"), b.column("z")
	if !threeD && !slices.ContainsFunc(heights, func(z float64) bool { return z != 0 }) {
		heights = ys
	}
	for i, x := range b.column("x") {
		p := grid.Point{x, 0, math.NaN()}
		if ys != nil {
			p[grid.Y] = ys[i]
		}
		if heights != nil {
			p[grid.Z] = -heights[i]
		}
		points = append(points, p)
	}
	return points
}
