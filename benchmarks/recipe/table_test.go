package main

import (
	"strings"
	"testing"
)

func TestRecoveryFallsBackOnTheBestOracleOfTheSameData(t *testing.T) {
	finished := func(name string, e earth, plain, oracle, recipe float64) row {
		return row{testCase{name: name, earth: e}, map[string]result{"plain": {End: plain, Seconds: 10}, "oracle": {End: oracle}, "recipe": {End: recipe, Seconds: 25}}}
	}
	table := markdown([]row{finished("slow", marmousi, 0.3, 0.3, 0.15), finished("near", marmousi, 0.2, 0.1, 0.12), finished("easy", overthrust, 0.05, 0.04, 0.04)})
	for _, want := range []string{`15.0 (0.0) | 0.75\* | 2.5 |`, "12.0 (0.0) | 0.80 | 2.5 |", "no gap"} {
		if !strings.Contains(table, want) {
			t.Errorf("no %q in\n%s", want, table)
		}
	}
}
