package survey

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"skipless/internal/grid"
)

// stationLayout places receiver k of a line, before the spread is turned onto the map.
type stationLayout func(line, k float64) (x, y float64)

func TestLinesAreFoundInEveryKindOfSpread(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for name, c := range map[string]struct {
		lines, count int
		at           stationLayout
		interleaved  bool // pairs of lines are recorded by turns
		shuffled     bool // channel numbers say nothing
		junction     bool // nothing tells which line the station where they meet is in
	}{
		"feathered streamers": {lines: 8, count: 240, at: func(line, k float64) (float64, float64) { return -12.5 * k, 75*line + 0.012*k*k }},
		"cables, unnumbered":  {lines: 5, count: 60, shuffled: true, at: func(line, k float64) (float64, float64) { return 25 * k, 200 * line }},
		"scattered nodes": {lines: 12, count: 12, at: func(line, k float64) (float64, float64) {
			return 300*k + 15*random.NormFloat64(), 300*line + 15*random.NormFloat64()
		}},
		"short rows": {lines: 9, count: 3, at: func(line, k float64) (float64, float64) { return 50 * k, 150 * line }},
		"flip-flop shots": {lines: 6, count: 80, interleaved: true, at: func(line, k float64) (float64, float64) {
			return 37.5*k + 18.75*math.Mod(line, 2), 300*math.Floor(line/2) + 25*math.Mod(line, 2)
		}},
		"a gap at a platform":      {lines: 4, count: 40, at: func(line, k float64) (float64, float64) { return 25*k + 400*math.Floor(k/20), 100 * line }},
		"a cross":                  {lines: 2, count: 48, at: func(line, k float64) (float64, float64) { return (1 - line) * 2 * (k - 23.5), line * 2 * (k - 23.5) }},
		"an uneven, slanted cross": {lines: 2, count: 24, at: func(line, k float64) (float64, float64) { return (5 - line) * (k - 8), line * 7 * (k - 8.3) }},
		"an L":                     {lines: 2, count: 24, at: func(line, k float64) (float64, float64) { return (1 - line) * 5 * (k + 1), line * 5 * (k + 1) }},
		"a T, unnumbered":          {lines: 2, count: 30, shuffled: true, junction: true, at: func(line, k float64) (float64, float64) { return (1 - line) * 5 * (k - 15), line * 5 * (k + 1) }},
		"one receiver":             {lines: 1, count: 1, at: func(_, _ float64) (float64, float64) { return 0, 0 }},
	} {
		for _, degrees := range []float64{0, 33, 90, 116.565, 200} {
			sin, cos := math.Sincos(degrees * math.Pi / 180)
			places := make([][2]int, c.lines*c.count)
			for i := range places {
				places[i] = [2]int{i / c.count, i % c.count}
				if c.interleaved {
					places[i] = [2]int{i/(2*c.count)*2 + i%2, i % (2 * c.count) / 2}
				}
			}
			if c.shuffled {
				random.Shuffle(len(places), func(i, j int) { places[i], places[j] = places[j], places[i] })
			}
			var receivers []grid.Point
			for _, place := range places {
				x, y := c.at(float64(place[0]), float64(place[1]))
				receivers = append(receivers, grid.Point{431000 + x*cos - y*sin, 6470000 + x*sin + y*cos, 10})
			}
			order, numbers := findLines(receivers)
			if len(order) != len(receivers) || slices.Max(numbers) != c.lines-1 {
				t.Errorf("%s at %g°: %d receivers in %d lines, want %d", name, degrees, len(order), slices.Max(numbers)+1, c.lines)
				continue
			}
			for k := 1; k < len(order); k++ {
				p, q := places[order[k-1]], places[order[k]]
				if c.junction && (p == [2]int{0, c.count / 2} || q == [2]int{0, c.count / 2} || p[1]+q[1] == c.count) {
					continue
				}
				if numbers[k] == numbers[k-1] && (p[0] != q[0] || max(p[1]-q[1], q[1]-p[1]) != 1) {
					t.Errorf("%s at %g°: station %v follows %v", name, degrees, q, p)
					break
				}
			}
		}
	}
}

func TestOffsetsChangeSignOnceAlongALineThatRunsNorth(t *testing.T) {
	shot := Shot{Source: grid.Point{0, 0, 5}, Lines: []int{0, 0, 0, 1, 1}, Receivers: []grid.Point{{30, -40}, {30, 0}, {30, 40}, {-60, -80}, {-60, 80}}}
	if got, want := shot.Offsets(), []float64{-50, 30, 50, -100, 100}; !slices.Equal(got, want) {
		t.Errorf("offsets %v, want %v", got, want)
	}
}
