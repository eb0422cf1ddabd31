package optimize

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// counted builds an unpreconditioned problem and counts its evaluations.
func counted(lower, upper float32, f func(x, gradient []float32) float64) (Problem, *int) {
	count := new(int)
	return Problem{
		Ranges: []Range{{Lower: lower, Upper: upper}}, Precondition: slices.Clone[[]float32],
		Evaluate: func(x []float32) (Point, error) {
			*count++
			gradient := make([]float32, len(x))
			return Point{X: x, Value: f(x, gradient), Gradient: gradient}, nil
		},
	}, count
}

// bowl has its minimum at 2 + i/len(x), and curvatures from 1 to 100.
func bowl(x, gradient []float32) (value float64) {
	for i := range x {
		place := float64(i) / float64(len(x))
		curvature, offset := math.Pow(100, place), float64(x[i])-2-place
		value += curvature * offset * offset / 2
		gradient[i] = float32(curvature * offset)
	}
	return value
}

func minimise(t *testing.T, problem Problem, x []float32, iterations int) (Point, int) {
	t.Helper()
	at, _ := problem.Evaluate(x)
	method := LBFGS{Memory: 8, FirstStep: 0.02}
	for done := range iterations {
		next, moved, err := method.Iterate(problem, at)
		if err != nil || moved && !(next.Value < at.Value) {
			t.Fatalf("iteration %d went from %g to %g, error %v", done, at.Value, next.Value, err)
		}
		if !moved {
			return at, done
		}
		at = next
	}
	return at, iterations
}

func TestLBFGSFindsRosenbrocksMinimum(t *testing.T) {
	problem, _ := counted(1, 10, func(x, gradient []float32) float64 {
		a, b := float64(x[0])-4, float64(x[1])-4
		gradient[0], gradient[1] = float32(-400*a*(b-a*a)-2*(1-a)), float32(200*(b-a*a))
		return 100*(b-a*a)*(b-a*a) + (1-a)*(1-a)
	})
	if at, _ := minimise(t, problem, []float32{2.8, 5}, 60); math.Hypot(float64(at.X[0])-5, float64(at.X[1])-5) > 1e-3 {
		t.Errorf("ended at %v, want [5 5]", at.X)
	}
}

func TestLBFGSStopsOnTheBoundsAtAboutOneEvaluationAnIteration(t *testing.T) {
	problem, evaluations := counted(2.2, 2.8, bowl)
	at, iterations := minimise(t, problem, slices.Repeat([]float32{2.5}, 50), 25)
	for i, value := range at.X {
		if want := min(max(2+float64(i)/50, 2.2), 2.8); math.Abs(float64(value)-want) > 2e-3 {
			t.Errorf("value %d is %g, want %g", i, value, want)
		}
	}
	if iterations < 15 || *evaluations > iterations*3/2 {
		t.Errorf("%d evaluations in %d iterations", *evaluations, iterations)
	}
}

func TestATrialThatIsNotFiniteShortensTheStep(t *testing.T) {
	problem, _ := counted(1, 10, func(x, gradient []float32) float64 {
		if x[0] < 2.99 {
			return math.NaN()
		}
		return bowl(x, gradient)
	})
	if at, done := minimise(t, problem, []float32{3}, 1); done != 1 || at.X[0] < 2.99 || at.X[0] >= 3 {
		t.Errorf("%d iterations ended at %v", done, at.X)
	}
}

func TestTheBestDecreaseIsKeptWhenNoTrialMeetsTheConditions(t *testing.T) {
	// The gradient promises a million times the decrease that the value gives.
	problem, _ := counted(1, 10, func(x, gradient []float32) float64 { gradient[0] = 1e6; return float64(x[0]) })
	if at, _ := minimise(t, problem, []float32{3}, 1); math.Abs(float64(at.X[0])-3*0.98) > 1e-6 {
		t.Errorf("ended at %v, want the first and longest trial", at.X)
	}
}

func TestAnUphillGradientOrNoneLeavesThePointAlone(t *testing.T) {
	for _, slope := range []float32{-1, 0} {
		problem, _ := counted(1, 10, func(x, gradient []float32) float64 { gradient[0] = slope; return float64(x[0]) })
		if at, done := minimise(t, problem, []float32{3}, 5); done != 0 || at.X[0] != 3 {
			t.Errorf("slope %g: %d iterations ended at %v", slope, done, at.X)
		}
	}
}

func TestPairsOfNegativeCurvatureAreSkipped(t *testing.T) {
	problem, _ := counted(1, 10, func(x, gradient []float32) float64 { gradient[0] = -2 * x[0]; return -float64(x[0] * x[0]) })
	at, _ := problem.Evaluate([]float32{2})
	method := LBFGS{Memory: 8, FirstStep: 0.02}
	if _, moved, _ := method.Iterate(problem, at); !moved || len(method.Pairs) != 0 {
		t.Errorf("moved %v, kept %d pairs", moved, len(method.Pairs))
	}
}

func TestMomentumConvergesOnNoisyGradients(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	problem, _ := counted(1, 10, bowl)
	at, _ := problem.Evaluate(slices.Repeat([]float32{3}, 20))
	start, method := at.Value, Momentum{Decay: 0.8}
	for i := range 600 {
		for j := range at.Gradient {
			at.Gradient[j] += float32(random.NormFloat64())
		}
		x, _ := method.Advance(problem, at, 0.02*(1-float64(i)/600))
		at, _ = problem.Evaluate(x)
	}
	if at.Value > start/100 {
		t.Errorf("value fell from %g only to %g", start, at.Value)
	}
}
