package survey

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"skipless/internal/grid"
	"skipless/segy"
)

// mapAngle is that of the test surveys' x axis from east.
const mapAngle = 0.6

// shootOnMap returns every shot's traces in a shuffled file, turned onto a UTM grid.
func shootOnMap(sources []grid.Point, receivers func(source grid.Point) []grid.Point) (traces []testTrace) {
	turn := rotationAt(grid.Point{431000, 6470000}, mapAngle)
	for shot, source := range sources {
		for channel, receiver := range receivers(source) {
			s, r := turn.ToMap(source), turn.ToMap(receiver)
			traces = append(traces, testTrace{level: float32(1000*shot + channel), header: values{
				segy.Record: shot + 1, segy.Channel: channel + 1, segy.CoordinateScalar: -100, segy.SourceDepth: 6, segy.ReceiverElevation: -15,
				segy.SourceX: int(100 * s[0]), segy.SourceY: int(100 * s[1]), segy.ReceiverX: int(100 * r[0]), segy.ReceiverY: int(100 * r[1]),
			}})
		}
	}
	rand.New(rand.NewPCG(4, 5)).Shuffle(len(traces), func(i, j int) { traces[i], traces[j] = traces[j], traces[i] })
	return traces
}

func towed(s Spread) func(grid.Point) []grid.Point {
	return func(source grid.Point) []grid.Point {
		s := s
		s.First, s.FirstY = s.First+source[grid.X], s.FirstY+source[grid.Y]
		return s.points()
	}
}

func TestAreasAreToldFromLinesAndGetTheirOwnAxes(t *testing.T) {
	sail := Spread{Step: 100, Count: 12}
	streamer := Spread{First: -100, Step: -50, Count: 30}
	swath, streamers := sail, streamer
	swath.Lines, swath.LineStep, streamers.Lines, streamers.LineStep = 6, 150, 3, 60
	var crooked []grid.Point
	for x := 0.0; x < 3000; x += 50 {
		crooked = append(crooked, grid.Point{x, 300 * math.Sin(x/400)})
	}
	cross := append(Spread{First: -470, Step: 20, Count: 48}.points(), Spread{Count: 1, FirstY: -230, Lines: 24, LineStep: 20}.points()...)
	s, err := scanTraces(t, shootOnMap(Spread{First: -200, Step: 100, Count: 5}.points(), func(grid.Point) []grid.Point { return cross }), Options{}, "", Frame{FitLine: true, FitAxes: true})
	must(t, err)
	if lines := s.Shots[0].Lines; !s.Frame.ThreeD || slices.Max(lines) != 1 {
		t.Errorf("a cross: 3D is %t, with lines %v", s.Frame.ThreeD, lines)
	}
	for name, c := range map[string]struct {
		traces []testTrace
		lines  int // 0 for 2D
	}{
		"one pass with three streamers": {shootOnMap(sail.points(), towed(streamers)), 3},
		"six passes with one":           {shootOnMap(swath.points(), towed(streamer)), 1},
		"one pass with one":             {shootOnMap(sail.points(), towed(streamer)), 0},
		"a crooked line":                {shootOnMap(crooked[20:40], func(grid.Point) []grid.Point { return crooked }), 0},
	} {
		s, err := scanTraces(t, c.traces, Options{}, "", Frame{FitLine: true, FitAxes: true})
		must(t, err)
		if s.Frame.ThreeD != (c.lines > 0) {
			t.Errorf("%s: 3D is %t", name, s.Frame.ThreeD)
		}
		if !s.Frame.ThreeD {
			continue
		}
		shot := s.Shots[4]
		g, err := s.Read(4)
		must(t, err)
		if azimuth := Azimuth(*s.Frame.Line); math.Abs(azimuth-(90-mapAngle*180/math.Pi)) > 0.02 || g.Lines[g.Traces()-1] != c.lines-1 {
			t.Errorf("%s: azimuth %g, lines %v", name, azimuth, g.Lines)
		}
		// The far end of the first streamer comes first.
		wantPoint(t, shot.Receivers[0], grid.Point{shot.Source[0] - 1550, shot.Source[1], 15}, 0.5)
		if g.Trace(0)[0] != 4029 || g.Offsets[0] > -1549 {
			t.Errorf("%s: the first trace is %g, at offset %g", name, g.Trace(0)[0], g.Offsets[0])
		}
	}
}

func TestNodesBecomeSourcesWithTheirShotsInLines(t *testing.T) {
	nodes := Spread{First: 200, Step: 400, Count: 2, FirstY: 100, Lines: 2, LineStep: 300}.points()
	traces := shootOnMap(Spread{Step: 50, Count: 16, Lines: 5, LineStep: 120}.points(), func(grid.Point) []grid.Point { return nodes })
	sin, cos := math.Sincos(mapAngle)
	line := [][]float64{{431000, 6470000}, {431000 + cos, 6470000 + sin}}
	// With a third corner on the right, y is mirrored.
	for side, line := range map[float64][][]float64{1: line, -1: append(line[:2:2], []float64{431000 + sin, 6470000 - cos})} {
		s, err := scanTraces(t, traces, Options{Reciprocal: new(true)}, "", FrameOf(grid.Grid{Shape: [3]int{2, 2, 2}, Origin: grid.Point{10, 20}}, line))
		must(t, err)
		if len(s.Shots) != 4 {
			t.Fatalf("%d shots, want one a node", len(s.Shots))
		}
		for i, shot := range s.Shots {
			g, err := s.Read(i)
			must(t, err)
			node := nodes[int(g.Data[0])%1000]
			wantPoint(t, shot.Source, grid.Point{10 + node[0], 20 + side*node[1], 15}, 0.02)
			for k, at := range shot.Receivers {
				fired := int(g.Trace(k)[0]) / 1000
				wantPoint(t, at, grid.Point{10 + 50*float64(fired%16), 20 + side*120*float64(fired/16), 6}, 0.02)
				if fired%16 != k%16 || g.Lines[k] != k/16 {
					t.Fatalf("trace %d is shot %d, in line %d", k, fired, g.Lines[k])
				}
			}
		}
	}
}

func TestRealLinesStay2D(t *testing.T) {
	for name, options := range map[string]string{"refraction_line_12shots": "", "viking_graben_4shots": "", "land_crooked_1shot": "source_burial = 0"} {
		s, err := scanField(t, name, options, Frame{FitLine: true, FitAxes: true})
		must(t, err)
		if s.Frame.ThreeD {
			t.Errorf("%s is taken for 3D", name)
		}
	}
}
