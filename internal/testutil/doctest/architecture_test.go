package doctest

import (
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

func TestTheArchitecturePageNamesEveryPackage(t *testing.T) {
	page, seen := readPage(t, "architecture.md"), map[string]bool{}
	for _, path := range files(t, ".go") {
		// A package's own subfolders go with it.
		name, _, inFolder := strings.Cut(strings.TrimPrefix(relative(t, path), "internal/"), "/")
		if inFolder && !seen[name] && !regexp.MustCompile("`(internal/)?"+name+"`").MatchString(page) {
			t.Errorf("docs/architecture.md does not name %s", relative(t, filepath.Dir(path)))
		}
		seen[name] = true
	}
}
