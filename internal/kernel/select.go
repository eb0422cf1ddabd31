package kernel

import (
	"fmt"
	"slices"
	"strings"
	"sync"

	"skipless/internal/simd"
)

// usable holds the implementations that this CPU runs correctly, fastest
// first, and a sentence on each that it claims to run but does not.
var usable = sync.OnceValues(func() ([]*Set, string) { return screen(supported()) })

func screen(candidates []*Set) (sets []*Set, warning string) {
	var warnings []string
	for _, set := range candidates {
		if err := selfCheck(set); err != nil {
			warnings = append(warnings, fmt.Sprintf("the %s kernel failed its self-check and is not used: %v", set.Name, err))
			continue
		}
		sets = append(sets, set)
	}
	return append(sets, reference), strings.Join(warnings, "; ")
}

// Available lists the implementations that this CPU runs, fastest first.
func Available() []string {
	sets, _ := usable()
	names := make([]string, len(sets))
	for i, set := range sets {
		names[i] = set.Name
	}
	return names
}

// Warning says which implementations failed their self-check, or is empty.
func Warning() string {
	_, warning := usable()
	return warning
}

// Select returns the named implementation, or the fastest for an empty name.
func Select(name string) (*Set, error) {
	sets, _ := usable()
	for _, set := range sets {
		if name == "" || name == set.Name {
			return set, nil
		}
	}
	choices := strings.Join(Available(), ", ")
	if slices.Contains(simd.Names, name) {
		return nil, fmt.Errorf("this CPU cannot run the %s kernel; choose from %s", name, choices)
	}
	return nil, fmt.Errorf("unknown kernel %q; choose from %s", name, choices)
}
