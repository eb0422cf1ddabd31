package misfits

import (
	"math"
	"strings"
	"testing"

	"skipless/internal/fault"
)

func TestBadSettingsAreInputErrorsThatNameTheKey(t *testing.T) {
	for _, c := range []struct {
		misfit  string
		options Options
		want    string
	}{
		{"l3", Options{}, "choose one of awi, cafwi"},
		{"l2", Options{CAFWI: &CAFWIOptions{}}, "the cafwi table has no effect"},
		{"cafwi", Options{CAFWI: &CAFWIOptions{Kernels: new(33)}}, "cafwi.kernels is 33"},
		{"cafwi", Options{CAFWI: &CAFWIOptions{Kernel: "box"}}, "gaussian, equal, random, hyperbolic"},
		{"cafwi", Options{CAFWI: &CAFWIOptions{Longest: new(401.0)}}, "a time in seconds"},
		{"cafwi", Options{CAFWI: &CAFWIOptions{Shortest: new(0.5), Longest: new(0.4)}}, "cafwi.shortest is 0.5"},
		{"cafwi", Options{CAFWI: &CAFWIOptions{Form: "smooth", Adjoint: "published"}}, "remove form or adjoint"},
		{"cafwi", Options{CAFWI: &CAFWIOptions{Adjoint: "published", Window: new(1.0)}}, "no effect on the published form"},
		{"dcfwi", Options{DCFWI: &DCFWIOptions{Gamma: new(math.NaN())}}, "dcfwi.gamma is NaN"},
		{"dcfwi", Options{DCFWI: &DCFWIOptions{Distance: "cosine"}}, "euclidean, absolute"},
		{"envelope", Options{Envelope: &EnvelopeOptions{Power: new(0.0)}}, "envelope.power is 0"},
		{"awi", Options{AWI: &AWIOptions{Damping: new(-1.0)}}, "awi.damping is -1"},
		{"gsot", Options{GSOT: &GSOTOptions{Shift: new(0.0)}}, "gsot.shift is 0"},
	} {
		if _, err := New(c.misfit, c.options); !fault.IsInput(err) || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v, want an input error with %q", c.misfit, err, c.want)
		}
	}
}
