package main

import (
	"path/filepath"
	"strings"
	"testing"

	"skipless/internal/jobfile"
	"skipless/internal/testutil/testenv"
)

func TestEveryMethodHasTheSameBudgetAndEnding(t *testing.T) {
	tablesFor := func(m ladderMethod) string {
		return ladderStart(velocityModel{name: "true.f32", grid: marmousiGrid}, 3000) + dataTable("data.sgy") + "[source]\n" + m.source()
	}
	methods, err := readLadderMethods(filepath.Join(testenv.Root(t), "examples", "ladder"), nil)
	if err != nil {
		t.Fatal(err)
	}
	for _, m := range append(methods, ladderMethod{name: "short", head: plainStage(3, 7)}) {
		text, err := m.job(tablesFor(m))
		if err != nil {
			t.Fatal(err)
		}
		job, err := jobfile.Parse(m.name, []byte("output = \".\"\n"+text))
		if err != nil {
			t.Fatal(err)
		}
		iterations := 0
		for _, s := range job.Stages {
			iterations += *s.Iterations
		}
		if iterations != 90 || !strings.HasSuffix(text, ladderTail) || (job.Source.Highpass == 0) != (m.name == "oracle") {
			t.Errorf("%s has %d iterations in:\n%s", m.name, iterations, text)
		}
	}
	for _, head := range []string{plainStage(3, 61), plainStage(8, 10), "[[stage]]\n", "[solver]\norder = 4\n" + plainStage(3, 10)} {
		if _, err := (ladderMethod{head: head}).job(tablesFor(ladderPlain)); err == nil {
			t.Errorf("accepted:\n%s", head)
		}
	}
}

func TestRecoveryIsGivenOnlyWherePlainClearlyFails(t *testing.T) {
	ended := func(last float64) ladderResult { return ladderResult{errors: []float64{0.18, last}, evaluations: 110} }
	results := ladderTable{rungs: []int{1, 2, 3}, methods: []ladderMethod{ladderPlain, ladderOracle, {name: "new"}}, results: map[ladderCell]ladderResult{
		{"plain", 1}: ended(0.22), {"oracle", 1}: ended(0.12), {"new", 1}: ended(0.14),
		{"plain", 2}: ended(0.13), {"oracle", 2}: ended(0.12), {"new", 2}: ended(0.11),
	}}
	var out strings.Builder
	results.print(&bench{out: &out})
	if got, want := out.String(), "| new | 14.0 (0.80) | 11.0 | not run | 110 |\n"; !strings.HasSuffix(got, want) {
		t.Errorf("got\n%swant it to end\n%s", got, want)
	}
}
