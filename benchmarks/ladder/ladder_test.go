package main

import (
	"path/filepath"
	"strings"
	"testing"

	"skipless/internal/jobfile"
	"skipless/internal/testutil/testenv"
)

func TestEveryMethodHasTheSameBudgetAndEnding(t *testing.T) {
	methods, err := readMethods(filepath.Join(testenv.Root(t), "examples", "ladder"), nil)
	if err != nil {
		t.Fatal(err)
	}
	for _, m := range append(methods, method{name: "short", head: plainStage(3, 7)}) {
		text, err := m.inversionJob("true.f32", "data.sgy", 3000)
		if err != nil {
			t.Fatal(err)
		}
		job, err := jobfile.Parse(m.name, []byte(text))
		if err != nil {
			t.Fatal(err)
		}
		iterations := 0
		for _, stage := range job.Stages {
			iterations += *stage.Iterations
		}
		if iterations != 90 || !strings.HasSuffix(text, tail) || (job.Source.Highpass == 0) != (m.name == "oracle") {
			t.Errorf("%s has %d iterations in:\n%s", m.name, iterations, text)
		}
	}
	for _, head := range []string{plainStage(3, 61), plainStage(8, 10), "[[stage]]\n", "[solver]\norder = 4\n" + plainStage(3, 10)} {
		if _, err := (method{head: head}).inversionJob("true.f32", "data.sgy", 3000); err == nil {
			t.Errorf("accepted:\n%s", head)
		}
	}
}

func TestRecoveryIsGivenOnlyWherePlainClearlyFails(t *testing.T) {
	ended := func(last float64) result { return result{Errors: []float64{0.18, last}, Evaluations: 110} }
	table := table{rungs: []int{1, 2, 3}, methods: []method{plain, oracle, {name: "new"}}, results: map[cell]result{
		{"plain", 1}: ended(0.22), {"oracle", 1}: ended(0.12), {"new", 1}: ended(0.14),
		{"plain", 2}: ended(0.13), {"oracle", 2}: ended(0.12), {"new", 2}: ended(0.11),
	}}
	if got, want := table.markdown(), "| new | 14.0 (0.80) | 11.0 | not run | 110 |\n"; !strings.HasSuffix(got, want) {
		t.Errorf("got\n%swant it to end\n%s", got, want)
	}
}
