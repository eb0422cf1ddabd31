package doctest

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"skipless/internal/testutil/testenv"
)

var (
	link     = regexp.MustCompile(`\]\(([^)\s]+)\)`)
	codeSpan = regexp.MustCompile("`[^`\n]*`")
	heading  = regexp.MustCompile(`(?m)^#+ +(.*)$`)
)

// links returns the files that a page links to, each with its anchor if it has one.
func links(t *testing.T, page string) (targets [][2]string) {
	prose, _ := split(read(t, page))
	for _, match := range link.FindAllStringSubmatch(codeSpan.ReplaceAllString(prose, ""), -1) {
		switch file, anchor, _ := strings.Cut(match[1], "#"); {
		case file == "":
			targets = append(targets, [2]string{page, anchor})
		case !strings.Contains(file, "://"):
			targets = append(targets, [2]string{filepath.Join(filepath.Dir(page), file), anchor})
		}
	}
	return targets
}

// anchors returns the anchors that GitHub gives a page's headings.
func anchors(t *testing.T, page string) (names []string) {
	prose, _ := split(read(t, page))
	dropped := regexp.MustCompile(`[^\pL\pN _-]`)
	for _, match := range heading.FindAllStringSubmatch(prose, -1) {
		names = append(names, strings.ReplaceAll(dropped.ReplaceAllString(strings.ToLower(match[1]), ""), " ", "-"))
	}
	return names
}

func TestLinksResolve(t *testing.T) {
	for _, page := range files(t, ".md") {
		for _, target := range links(t, page) {
			file, anchor := target[0], target[1]
			if _, err := os.Stat(file); err != nil {
				t.Errorf("%s links to %s, which does not exist", relative(t, page), relative(t, file))
			} else if anchor != "" && !slices.Contains(anchors(t, file), anchor) {
				t.Errorf("%s links to #%s in %s, which has no such heading", relative(t, page), anchor, relative(t, file))
			}
		}
	}
}

func TestEveryPageAndPictureIsReachedFromTheREADME(t *testing.T) {
	reached := []string{filepath.Join(testenv.Root(t), "README.md")}
	for i := 0; i < len(reached); i++ {
		if _, err := os.Stat(reached[i]); err != nil || filepath.Ext(reached[i]) != ".md" {
			continue
		}
		for _, target := range links(t, reached[i]) {
			if !slices.Contains(reached, target[0]) {
				reached = append(reached, target[0])
			}
		}
	}
	for _, path := range files(t, ".md", ".png") {
		if name := relative(t, path); strings.HasPrefix(name, "docs/") && !slices.Contains(reached, path) {
			t.Errorf("no chain of links leads to %s", name)
		}
	}
}

func TestPagesThatTheCodeNamesExist(t *testing.T) {
	page := regexp.MustCompile(`\bdocs/[\w/-]+\.md`)
	for _, path := range files(t, ".go", ".toml", ".tmpl") {
		for _, name := range page.FindAllString(read(t, path), -1) {
			if _, err := os.Stat(filepath.Join(testenv.Root(t), name)); err != nil {
				t.Errorf("%s names %s, which does not exist", relative(t, path), name)
			}
		}
	}
}
