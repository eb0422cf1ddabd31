package main

import (
	"fmt"
	"strings"
)

// clearGap is the least by which plain FWI must trail the oracle, in model
// error, for recovery to mean anything.
const clearGap = 0.02

// row holds a case's results by method. Some may be missing.
type row struct {
	testCase
	results map[string]result
}

// recovery is 0 if the recipe ends as plain FWI does, and 1 if as the oracle does.
// Where the oracle fails too, it is starred, and against the oracle's best result on
// the same data from any start.
func (r row) recovery(rows []row) string {
	if len(r.results) < 3 {
		return ""
	}
	plain, oracle, star := r.results["plain"].End, r.results["oracle"].End, ""
	if plain-oracle < clearGap {
		for _, other := range rows {
			if best, found := other.results["oracle"]; found && other.earth == r.earth && other.noisy == r.noisy {
				oracle, star = min(oracle, best.End), `\*`
			}
		}
	}
	if plain-oracle < clearGap {
		return "no gap"
	}
	return fmt.Sprintf("%.2f%s", (plain-r.results["recipe"].End)/(plain-oracle), star)
}

// entry is a run's score, with its skipped share in brackets.
func (r row) entry(method string) string {
	outcome, found := r.results[method]
	switch {
	case !found:
		return ""
	case r.field:
		return fmt.Sprintf("%.2f (%.1f)", outcome.End, 100*outcome.Skipped)
	}
	return fmt.Sprintf("%.1f (%.1f)", 100*outcome.End, 100*outcome.Skipped)
}

func markdown(rows []row) string {
	var b strings.Builder
	b.WriteString("| Case | Start | Plain | Oracle | Recipe | Recovery | Cost |\n|---|---|---|---|---|---|---|\n")
	for _, r := range rows {
		var start, cost string
		plain := r.results["plain"]
		if !r.field { // The line's first stage is scored in another band.
			start = fmt.Sprintf("%.1f", 100*plain.Start)
		}
		if recipe, found := r.results["recipe"]; found && plain.Seconds > 0 {
			cost = fmt.Sprintf("%.1f", recipe.Seconds/plain.Seconds)
		}
		fmt.Fprintf(&b, "| %s |\n", strings.Join([]string{r.name, start, r.entry("plain"), r.entry("oracle"), r.entry("recipe"), r.recovery(rows), cost}, " | "))
	}
	return b.String()
}
