package solver

// span is a range of cells or nodes, from low up to but without high. Every
// empty span that these methods return is the zero value.
type span struct{ low, high int }

func (s span) length() int { return s.high - s.low }

func (s span) empty() bool { return s.high <= s.low }

func (s span) holds(i int) bool { return s.low <= i && i < s.high }

func (s span) shifted(by int) span { return span{s.low + by, s.high + by} }

func (s span) widened(by int) span { return span{s.low - by, s.high + by} }

// aligned widens a span of non-negative cells to multiples of unit.
func (s span) aligned(unit int) span { return span{s.low / unit * unit, roundUp(s.high, unit)} }

func (s span) intersect(other span) span {
	if both := (span{max(s.low, other.low), min(s.high, other.high)}); !both.empty() {
		return both
	}
	return span{}
}

// join is the smallest span that holds both.
func (s span) join(other span) span {
	switch {
	case s.empty():
		return other
	case other.empty():
		return s
	}
	return span{min(s.low, other.low), max(s.high, other.high)}
}

// patch is the horizontal extent of something in a band of rows.
type patch struct{ x, y span }

func (p patch) area() int { return p.x.length() * p.y.length() }

func (p patch) empty() bool { return p.x.empty() }

func (p patch) join(other patch) patch { return patch{p.x.join(other.x), p.y.join(other.y)} }

func (p patch) intersect(other patch) patch {
	if both := (patch{p.x.intersect(other.x), p.y.intersect(other.y)}); both.area() > 0 {
		return both
	}
	return patch{}
}

func roundUp(n, unit int) int { return (n + unit - 1) / unit * unit }
