package main

import (
	"cmp"
	"context"
	"flag"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"skipless/jobs"
)

// This table measures the automatic recipe against plain FWI, and against an
// oracle that is given the low frequencies.
func init() {
	registerWithFlags("recipe", "the automatic recipe against plain FWI and an oracle", func(flags *flag.FlagSet) maker {
		var o recipeOptions
		flags.StringVar(&o.cases, "cases", "", "regular `expression` for the rows to run (default: all)")
		flags.StringVar(&o.runs, "runs", "plain,oracle,recipe", "which of a row's runs to report")
		flags.BoolVar(&o.fresh, "fresh", false, "discard the recipe's earlier runs of those rows")
		return func(ctx context.Context, b *bench) error { return measureRecipe(ctx, b, o) }
	})
}

type recipeOptions struct {
	cases, runs string
	fresh       bool
}

// recipeResult is one run's. Its start and end are model errors.
type recipeResult struct {
	start, end, skipped float64
	seconds             float64 // of CPU
}

// recipeRow holds a case's results by method. Some may be missing.
type recipeRow struct {
	recipeCase
	results map[string]recipeResult
}

func measureRecipe(ctx context.Context, b *bench, o recipeOptions) error {
	wanted, err := regexp.Compile(o.cases)
	if err != nil {
		return err
	}
	b.heading("Case", "Start", "Plain", "Oracle", "Recipe", "Recovery", "Cost")
	for _, c := range recipeCases() {
		if !wanted.MatchString(c.name) {
			continue
		}
		r := recipeRow{recipeCase: c, results: map[string]recipeResult{}}
		for _, method := range c.methods() {
			if !slices.Contains(commaList(o.runs), method) {
				continue
			}
			if r.results[method], err = runCase(ctx, b, c, method, o.fresh && method == "recipe"); err != nil {
				return fmt.Errorf("%s, %s: %w", c.name, method, err)
			}
		}
		b.row(r.cells()...)
	}
	return nil
}

var notInNames = regexp.MustCompile(`[^a-z0-9]+`)

func (c recipeCase) folderName(method string) string {
	return notInNames.ReplaceAllString(strings.ToLower(c.name+" "+method), "-")
}

func runCase(ctx context.Context, b *bench, c recipeCase, method string, fresh bool) (recipeResult, error) {
	job, err := caseJob(ctx, b, c, method)
	if err == nil && fresh {
		err = b.folderOf(c.folderName(method), job).discard()
	}
	if err != nil {
		return recipeResult{}, err
	}
	f, err := b.run(ctx, c.folderName(method), job, (*jobs.Session).Invert)
	if err != nil {
		return recipeResult{}, err
	}
	progress("%s: %.0f CPU-seconds", f.dir, f.seconds)
	return readRecipeResult(f)
}

// readRecipeResult finds the first and last score of a run, and its last skipped share.
func readRecipeResult(f folder) (recipeResult, error) {
	events, err := readLog[struct {
		Event      string
		Skipped    float64
		ModelError float64 `json:"model_error"`
	}](f)
	r := recipeResult{seconds: f.seconds}
	for _, e := range events {
		switch e.Event {
		case "skips":
			r.skipped = e.Skipped
		case "stage", "done":
			r.start, r.end = cmp.Or(r.start, e.ModelError), cmp.Or(e.ModelError, r.end)
		}
	}
	return r, err
}

func (r recipeRow) cells() []string {
	var start, cost string
	plain, hasPlain := r.results["plain"]
	if hasPlain {
		start = percent(plain.start)
	}
	if recipe, found := r.results["recipe"]; found && plain.seconds > 0 {
		cost = fmt.Sprintf("%.1f", recipe.seconds/plain.seconds)
	}
	return []string{r.name, start, r.entry("plain"), r.entry("oracle"), r.entry("recipe"), r.recovery(), cost}
}

// entry is a run's score, with its skipped share in brackets.
func (r recipeRow) entry(method string) string {
	result, found := r.results[method]
	if !found {
		return ""
	}
	return fmt.Sprintf("%s (%s)", percent(result.end), percent(result.skipped))
}

// recovery is given only against the oracle from the same start.
func (r recipeRow) recovery() string {
	if len(r.results) < 3 {
		return ""
	}
	value, meaningful := recovery(r.results["recipe"].end, r.results["plain"].end, r.results["oracle"].end)
	if !meaningful {
		return "no gap"
	}
	return fmt.Sprintf("%.2f", value)
}
