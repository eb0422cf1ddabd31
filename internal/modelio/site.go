package modelio

import (
	"fmt"
	"math"
	"strings"

	"skipless/internal/grid"
)

const metresAFoot = 0.3048

// Site is where a cube lies on the map, and how its file numbers and orders the
// columns. A model written with it overlays the one that it came from. The zero
// Site follows the map's axes, and numbers its lines from 1.
type Site struct {
	// Line holds the map positions of corners, as [grid.NewRotation] takes them.
	// It is nil where the model's x and y are the map's.
	Line [][2]float64

	numbers []position // the inline and crossline of each column
	traces  []int      // the place of each column in the file
}

// Numbers returns the first and last inline, and the first and last crossline.
// It is not ok where the file did not number them.
func (s Site) Numbers() (inlines, crosslines [2]int, ok bool) {
	if s.numbers == nil {
		return inlines, crosslines, false
	}
	p, q := s.numbers[0], s.numbers[len(s.numbers)-1]
	return [2]int{int(min(p[0], q[0])), int(max(p[0], q[0]))}, [2]int{int(min(p[1], q[1])), int(max(p[1], q[1]))}, true
}

// site describes a lattice as it is now arranged, with a warning if its lines
// do not cross at right angles.
func (l *lattice) site() (s Site, warnings []string) {
	if l.ny < 2 {
		return s, nil
	}
	s.traces = l.traces
	for _, trace := range l.traces[:min(len(l.traces), len(l.numbers))] {
		s.numbers = append(s.numbers, l.numbers[trace])
	}
	u, v := l.step(grid.X), l.step(grid.Y)
	if !l.regular() || l.stated == nil && u.along(grid.X) && u[0] > 0 && v.along(grid.Y) && v[1] > 0 {
		return s, nil
	}
	for _, corner := range []position{l.at(0, 0), l.at(l.nx-1, 0), l.at(0, l.ny-1)} {
		s.Line = append(s.Line, [2]float64{math.Round(corner[0]*l.unit*1e4) / 1e4, math.Round(corner[1]*l.unit*1e4) / 1e4})
	}
	if shear := u.dot(v) / u.dot(u) * float64(l.ny-1); math.Abs(shear) > 0.5 {
		warnings = append(warnings, fmt.Sprintf("its inlines and crosslines do not cross at right angles; taking them so moves the farthest columns by %.1f cells", math.Abs(shear)))
	}
	return s, warnings
}

func (p position) dot(q position) float64 { return p[0]*q[0] + p[1]*q[1] }

// The text header of a rotated cube states its corners, after its grid.
const textCorner = "Corner %d on the map: %f %f"

func cornersText(line [][2]float64) (text string) {
	for i, corner := range line {
		text += "\n" + fmt.Sprintf(textCorner, i+1, corner[0], corner[1])
	}
	return text
}

// parseCorners returns the three corners that a text header states, or nil.
func parseCorners(text string) (corners []position) {
	if _, ok := parseText(text); !ok {
		return nil
	}
	for line := range strings.Lines(text) {
		var number int
		var p position
		if _, err := fmt.Sscanf(strings.TrimLeft(strings.TrimPrefix(line, "C"), " 0123456789"), textCorner, &number, &p[0], &p[1]); err == nil {
			corners = append(corners, p)
		}
	}
	if len(corners) != 3 {
		return nil
	}
	return corners
}

// JobLine is Line as a job file holds it.
func (s Site) JobLine() (line [][]float64) {
	for _, corner := range s.Line {
		line = append(line, corner[:])
	}
	return line
}

// Locate returns what Describe does, and the site of a cube.
func Locate(path string) (g grid.Grid, site Site, ok bool, err error) {
	g, ok, err = Describe(path)
	if !ok || !g.Is3D() {
		return g, site, ok, err
	}
	reader, err := Open(path, g.Shape, Options{})
	if err != nil {
		return g, site, false, err
	}
	return g, reader.Site, true, reader.Close()
}

// Apart is the greatest distance between the corners of two sites, or 0 unless both have some.
func (s Site) Apart(other Site) (metres float64) {
	for i := range min(len(s.Line), len(other.Line)) {
		metres = max(metres, math.Hypot(s.Line[i][0]-other.Line[i][0], s.Line[i][1]-other.Line[i][1]))
	}
	return metres
}

// LineName names the section at a node of x or y, as "inline 10123". It is
// empty where the file did not number its lines.
func (s Site) LineName(shape [3]int, axis, node int) string {
	if s.numbers == nil || axis == grid.Z {
		return ""
	}
	stride := [2]int{shape[grid.Y], 1}
	first, next := s.numbers[node*stride[axis]], s.numbers[node*stride[axis]+stride[1-axis]]
	if first[0] == next[0] {
		return fmt.Sprintf("inline %.0f", first[0])
	}
	return fmt.Sprintf("crossline %.0f", first[1])
}
