package main

import (
	"strings"
	"testing"
)

func TestTheRecipeHasNoRecoveryWhereTheOracleFailsToo(t *testing.T) {
	for oracle, want := range map[float64]string{0.1: "12.0 (0.0)|0.80|2.5", 0.19: "12.0 (0.0)|no gap|2.5"} {
		r := recipeRow{results: map[string]recipeResult{"plain": {end: 0.2, seconds: 10}, "oracle": {end: oracle}, "recipe": {end: 0.12, seconds: 25}}}
		if got := strings.Join(r.cells(), "|"); !strings.HasSuffix(got, want) {
			t.Errorf("got %s, want it to end %s", got, want)
		}
	}
}
