package misfits

import (
	"slices"
	"strings"
	"testing"
)

func TestARegisteredMisfitIsListedAndCannotBeReplaced(t *testing.T) {
	const name = "acme.squares"
	t.Cleanup(func() { delete(registry, name) })
	if err := Register(name, leastSquares{}); err != nil {
		t.Fatal(err)
	}
	if misfit, err := New(name, Options{}); err != nil || misfit.Traits() != (leastSquares{}).Traits() || !slices.Contains(Names(), name) {
		t.Errorf("New gave %v, %v, and Names %v", misfit, err, Names())
	}
	if _, err := New(name, Options{AWI: &AWIOptions{}}); err == nil {
		t.Error("another method's table was accepted")
	}
	for _, refused := range []string{name, "l2", "huber", "Acme.Huber", "acme.", ".huber", "acme.a,b", ""} {
		if Register(refused, leastSquares{}) == nil {
			t.Errorf("%q was accepted", refused)
			delete(registry, refused)
		}
	}
	if Register("acme.nothing", nil) == nil {
		t.Error("nil was accepted")
	}
}

func TestNoBuiltInNameCanClashWithARegisteredOne(t *testing.T) {
	for _, name := range Names() {
		if strings.Contains(name, ".") {
			t.Errorf("%q has a dot", name)
		}
	}
}
