package simd

import (
	"slices"
	"testing"
)

func TestTheVariableRulesOutFasterSets(t *testing.T) {
	for named, want := range map[string][]string{"": Names, "fastest": Names, AVX512: Names, AVX2: {AVX2, Go}, Go: {Go}} {
		t.Setenv(Variable, named)
		for _, set := range Names {
			expected := slices.Contains(want, set) && slices.Contains(Supported(), set)
			if got := Allowed(set); got != expected {
				t.Errorf("with %s=%q, Allowed(%q) is %v", Variable, named, set, got)
			}
		}
	}
}
