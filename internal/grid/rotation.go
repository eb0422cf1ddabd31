package grid

import "math"

// Rotation relates a model's x and y to the map's.
type Rotation struct {
	anchor   [2]float64 // on the map
	origin   Point      // the anchor in the model
	cos, sin float64
	hand     float64 // 1 where y points to the left of x, and -1 to the right
}

// NewRotation puts the model's point origin at the first map position of a line,
// with x towards the second. The y axis points to the left of that, or to the
// side of a third position. With no line, the model's x and y are the map's.
func NewRotation(origin Point, line [][2]float64) Rotation {
	if len(line) < 2 {
		return Rotation{cos: 1, hand: 1}
	}
	east, north := line[1][0]-line[0][0], line[1][1]-line[0][1]
	length := math.Hypot(east, north)
	r := Rotation{line[0], origin, east / length, north / length, 1}
	if len(line) > 2 && r.ToModel(Point{line[2][0], line[2][1]})[Y] < origin[Y] {
		r.hand = -1
	}
	return r
}

// ToModel returns the place in the model of a map position. Depth is kept.
func (r Rotation) ToModel(p Point) Point {
	east, north := p[X]-r.anchor[0], p[Y]-r.anchor[1]
	return Point{r.origin[X] + east*r.cos + north*r.sin, r.origin[Y] + r.hand*(north*r.cos-east*r.sin), p[Z]}
}

// ToMap is the inverse of ToModel.
func (r Rotation) ToMap(p Point) Point {
	x, y := p[X]-r.origin[X], r.hand*(p[Y]-r.origin[Y])
	return Point{r.anchor[0] + x*r.cos - y*r.sin, r.anchor[1] + x*r.sin + y*r.cos, p[Z]}
}

// Corners returns the map positions of a grid's first node, of the last along x
// and, in 3D, of the last along y: a line that gives this rotation again.
func (r Rotation) Corners(g Grid) (line [][2]float64) {
	first, end := g.Origin, g.End()
	for _, corner := range []Point{first, {end[X], first[Y]}, {first[X], end[Y]}}[:len(g.Axes())] {
		p := r.ToMap(corner)
		line = append(line, [2]float64{p[X], p[Y]})
	}
	return line
}
