package solver

import (
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"skipless/internal/fault"
	"skipless/internal/grid"
	"skipless/internal/kernel"
)

// groundFunc is a Ground given by a formula.
type groundFunc func(x, y float64) float64

func (f groundFunc) Depth(x, y float64) float64 { return f(x, y) }

// tiltedPlane is the ground z = top + slopeX × x + slopeY × y.
type tiltedPlane struct{ top, slopeX, slopeY float64 }

func (p tiltedPlane) Depth(x, y float64) float64 { return p.top + p.slopeX*x + p.slopeY*y }

func (p tiltedPlane) under(x, y, depth float64) Point { return Point{x, y, p.Depth(x, y) + depth} }

// image is the reflection of a position in the plane.
func (p tiltedPlane) image(at Point) Point {
	twice := 2 * (at[grid.Z] - p.Depth(at[grid.X], at[grid.Y])) / (1 + p.slopeX*p.slopeX + p.slopeY*p.slopeY)
	return Point{at[grid.X] + twice*p.slopeX, at[grid.Y] + twice*p.slopeY, at[grid.Z] - twice}
}

// imageErrors returns the relative error of each trace against the image solution
// in uniform rock. The record must end before waves return from where the ground levels.
func imageErrors(t *testing.T, g Grid, order int, plane tiltedPlane, peak float64, shot Shot) []float64 {
	t.Helper()
	const speed = 2000
	config := Config{Grid: g, Order: order, Ground: plane, MinVelocity: speed, MaxVelocity: speed, MaxFrequency: 3 * peak}
	shot.Sources[0].Wavelet = ricker(peak, shot.Interval)
	traces := simulate(t, config, slices.Repeat([]float32{speed}, g.Cells()), shot)
	errors, source := make([]float64, len(shot.Receivers)), shot.Sources[0].Position
	for r, receiver := range shot.Receivers {
		want := make([]float32, shot.Samples)
		for i := range want {
			from := func(p Point) float64 {
				distance := math.Hypot(math.Hypot(p[0]-receiver[0], p[1]-receiver[1]), p[2]-receiver[2])
				return analytic(g.Is3D(), distance, speed, peak, float64(i)*shot.Interval)
			}
			want[i] = float32(from(source) - from(plane.image(source)))
		}
		errors[r] = relativeError(traces[r*shot.Samples:][:shot.Samples], want)
	}
	return errors
}

func checkImageErrors(t *testing.T, errors []float64) {
	t.Helper()
	rms := floats.Norm(errors, 2) / math.Sqrt(float64(len(errors)))
	t.Logf("%.1f %%, with traces from %.1f to %.1f %%", 100*rms, 100*slices.Min(errors), 100*slices.Max(errors))
	if !(rms < 0.03 && slices.Max(errors) < 0.035) {
		t.Errorf("want at most 3 %%, and 3.5 %% on any trace; got %.3f", errors)
	}
}

// Each wavelet is the shortest that its order carries on a 10 m grid.
func TestTiltedGroundMatchesTheImageSolution(t *testing.T) {
	for _, c := range []struct {
		degrees, peak, rowSpacing float64
		order                     int
	}{{1, 16, 10, 8}, {7, 16, 10, 8}, {-15, 16, 10, 8}, {26, 16, 10, 8}, {-37, 16, 10, 8}, {22, 16, 7, 8}, {17, 9, 10, 4}, {17, 13, 10, 6}, {17, 17, 10, 10}} {
		t.Run(fmt.Sprintf("%+v", c), func(t *testing.T) {
			slope := math.Tan(c.degrees * math.Pi / 180)
			plane := tiltedPlane{top: 17 + max(0, -1400*slope), slopeX: slope}
			g := Grid{Shape: [3]int{141, 1, int((500 + 1400*math.Abs(slope)) / c.rowSpacing)}, Spacing: [3]float64{10, 0, c.rowSpacing}}
			shot := Shot{Sources: []Source{{Position: plane.under(571, 0, 0.3)}}, Interval: 0.004, Samples: int((0.25 + 3/c.peak) / 0.004)}
			for i := range 12 {
				shot.Receivers = append(shot.Receivers, plane.under(660+21.7*float64(i), 0, []float64{0.1, 2, 13, 120}[i%4]))
			}
			checkImageErrors(t, imageErrors(t, g, c.order, plane, c.peak, shot))
		})
	}
}

func TestTiltedGroundMatchesTheImageSolutionIn3D(t *testing.T) {
	plane := tiltedPlane{top: 130, slopeX: 0.3, slopeY: -0.25}
	g := Grid{Shape: [3]int{52, 46, 36}, Spacing: [3]float64{10, 10, 10}}
	shot := Shot{Sources: []Source{{Position: plane.under(201, 193, 0.4)}}, Interval: 0.004, Samples: 62}
	for i := range 8 {
		shot.Receivers = append(shot.Receivers, plane.under(300-6.1*float64(i), 190+13.3*float64(i), []float64{0.1, 2, 13, 60}[i%4]))
	}
	checkImageErrors(t, imageErrors(t, g, 8, plane, 16, shot))
}

func TestLevelGroundOnARowIsTheFreeSurface(t *testing.T) {
	s := newScene([3]int{43, 1, 27}, 8, true)
	s.shot.Sources, s.shot.Receivers = s.shot.Sources[1:], []Point{{100, 0, 75}, {300, 0, 201}}
	want := simulate(t, s.config, s.velocity, s.shot)
	s.config.Ground = tiltedPlane{top: s.config.Grid.Origin[grid.Z]}
	if e := relativeError(simulate(t, s.config, s.velocity, s.shot), want); !(e < 0.005) { // the layers lie further out
		t.Errorf("the traces differ by %g", e)
	}
}

// hills are smooth on a 10 m grid, with slopes of up to 35 degrees. They
// level out at both ends, since no grid resolves a corner.
func hills(x, _ float64) float64 {
	return 75 + math.Pow(math.Sin(math.Pi*x/1000), 2)*(45*math.Sin(x/110)+11*math.Sin(x/37+1))
}

// A staircase would scatter differently on each grid. So near the ground a trace
// is the slope of the field, whose error falls more slowly than the squared spacing.
func TestHillsGiveTheSameTracesOnAFinerGrid(t *testing.T) {
	shot := Shot{Sources: []Source{{Point{203, 0, hills(203, 0) + 0.5}, ricker(12, 0.004)}}, Interval: 0.004, Samples: 170}
	for x := 300.0; x < 900; x += 47 {
		shot.Receivers = append(shot.Receivers, Point{x, 0, hills(x, 0) + 0.5})
	}
	on := func(spacing float64) []float32 {
		g := Grid{Shape: [3]int{int(1000/spacing) + 1, 1, int(700/spacing) + 1}, Spacing: [3]float64{spacing, 0, spacing}}
		config := Config{Grid: g, Order: 8, Ground: groundFunc(hills), MinVelocity: 1500, MaxVelocity: 3000, MaxFrequency: 36}
		return simulate(t, config, onGrid(g, func(p Point) float64 { return 2300 - 600*math.Exp(-p[grid.Z]/150) }), shot)
	}
	finest := on(2)
	coarse, fine := relativeError(on(10), finest), relativeError(on(5), finest)
	t.Logf("%.1f %% at 10 m, %.1f %% at 5 m", 100*coarse, 100*fine)
	if !(coarse < 0.03 && fine < coarse/2) {
		t.Errorf("the errors are %g and %g; want under 3 %%, and then half of that", coarse, fine)
	}
}

// underRoughGround gives a scene hills, cliffs and spikes as thin as a cell, and
// keeps its shallow positions just under them.
func (s scene) underRoughGround() scene {
	g := s.config.Grid
	top, height := g.Origin[grid.Z], g.End()[grid.Z]-g.Origin[grid.Z]
	ground := groundFunc(func(x, y float64) float64 {
		if !g.Is3D() {
			y = 0
		}
		cliffs := math.Mod(math.Abs(x+0.6*y)/130, 1)
		return top + height*(0.15+0.12*math.Sin(x/60+y/45)+0.15*cliffs) + 13*math.Sin(x*x/90+y)
	})
	bury := func(p Point) Point {
		p[grid.Z] = max(p[grid.Z], max(top, ground(p[grid.X], p[grid.Y]))+0.4)
		return p
	}
	s.config.Ground = ground
	for i := range s.shot.Sources {
		s.shot.Sources[i].Position = bury(s.shot.Sources[i].Position)
	}
	for i := range s.shot.Receivers {
		s.shot.Receivers[i] = bury(s.shot.Receivers[i])
	}
	return s
}

// This is what makes the ground stable at the plain time step.
func TestAnyCutKeepsTheStencilSymmetricAndWithinItsSpectrum(t *testing.T) {
	const nodes = 24
	random := rand.New(rand.NewPCG(8, 9))
	for trial := range 300 {
		radius, under := kernel.MinRadius+trial%4, make([]float64, nodes+2*lineReach)
		for i := range nodes {
			under[lineReach+i] = math.Pow(10, -2*random.Float64())
			if random.Float64() < 0.1*float64(1+trial%5) {
				under[lineReach+i] *= -1
			}
		}
		stencil := mat.NewDense(nodes, nodes, nil)
		for i := range nodes {
			for k, weight := range cutSecondDerivative((*nodeLine)(under[i:]), radius) {
				if weight != 0 {
					stencil.Set(i, i+k-lineReach, -weight)
				}
			}
		}
		var eigen mat.EigenSym
		eigen.Factorize(mat.NewSymDense(nodes, stencil.RawMatrix().Data), false)
		values, limit := eigen.Values(nil), symbol(kernel.SecondDerivative(radius), math.Pi)
		if !mat.EqualApprox(stencil, stencil.T(), 1e-12) || values[0] < -1e-12 || values[nodes-1] > limit+1e-12 {
			t.Fatalf("radius %d under %.3f: not symmetric, or the eigenvalues %g to %g leave 0 to %g", radius, under, values[0], values[nodes-1], limit)
		}
	}
}

func TestLongRunsDieAwayUnderRoughGround(t *testing.T) {
	for order := 4; order <= 10; order += 2 {
		s := newScene([3]int{40, 1, 24}, order, false).underRoughGround()
		for i := range s.velocity {
			s.velocity[i] = []float32{3300, 3300, 3300, 2000, 3300}[i/7%5]
		}
		s.config.MaxFrequency, s.shot.Interval, s.shot.Samples = 12, 0.02, 5000 // 56,000 steps or more
		s.shot.Receivers, s.shot.Sources = s.shot.Receivers[:1], []Source{{s.shot.Sources[0].Position, ricker(4, 0.02)}}
		trace := simulate(t, s.config, s.velocity, s.shot)
		late := math.Sqrt(dot(trace[4900:], trace[4900:]) / dot(trace[:100], trace[:100]))
		t.Logf("order %d: %.1e", order, late)
		if !(late < 2e-3) {
			t.Errorf("order %d: the end is %.1e of the start", order, late)
		}
	}
}

func TestTheAirHasNoEffectAndNoGradient(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(3))
	s := newScene([3]int{260, 1, 150}, 8, false).underRoughGround()
	s.shot.Samples, s.shot.Aperture = 80, 50
	s.shot.Sources, s.shot.Receivers = s.shot.Sources[:1], s.shot.Receivers[4:9]
	observed := s.bandLimitedNoise()
	want, _ := s.gradient(t, NewWorker(0, 1), observed)
	height := onGrid(s.config.Grid, func(p Point) float64 { return s.config.Ground.Depth(p[grid.X], 0) - p[grid.Z] })
	for i := range height {
		if height[i] > 0 {
			s.velocity[i] = float32(math.NaN())
			if want[i] != 0 {
				t.Fatalf("the gradient is %g at %g m above the ground", want[i], height[i])
			}
		}
	}
	for _, worker := range []*Worker{NewWorker(0, 3), NewWorker(must(New(s.config)).Cost(s.shot).Least, 1)} {
		if got, _ := s.gradient(t, worker, observed); !slices.Equal(got, want) {
			t.Errorf("%d threads, %d bytes: the gradient differs by %g", worker.threads, worker.budget, relativeError(got, want))
		}
	}
}

func TestAnApertureUnderRoughGroundKeepsTheGradientExact(t *testing.T) {
	s := newScene([3]int{120, 1, 40}, 8, false).underRoughGround()
	s.shot.Sources, s.shot.Receivers, s.shot.Aperture = s.shot.Sources[:1], []Point{s.shot.Receivers[4], s.shot.Receivers[8]}, 20
	checkLinearisedAdjoint(t, s)
}

func TestBadGroundNamesItsCause(t *testing.T) {
	for want, spoil := range map[string]func(*scene){
		"deepen the model":                       func(s *scene) { s.config.Ground = tiltedPlane{top: 100, slopeX: 1} },
		"lies at z = NaN":                        func(s *scene) { s.config.Ground = tiltedPlane{top: math.NaN()} },
		"receiver 1 at (0, 6) m is in the air":   func(s *scene) { s.shot.Receivers[0] = Point{0, 0, 6} },
		"every receiver is on the ground, where": func(s *scene) { s.shot.Receivers = []Point{{9, 0, s.config.Ground.Depth(9, 0)}} },
	} {
		s := smallScene().underRoughGround()
		spoil(&s)
		if err := s.try(t.Context(), NewWorker(0, 1), identity); !fault.IsInput(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an input error with %q", err, want)
		}
	}
}
