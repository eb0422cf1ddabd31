package doctest

import (
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"skipless/internal/testutil/testenv"
)

func read(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func readPage(t *testing.T, name string) string {
	t.Helper()
	return read(t, filepath.Join(testenv.Root(t), "docs", name))
}

// files returns the paths of the repository's files that have one of the extensions.
func files(t *testing.T, extensions ...string) (paths []string) {
	t.Helper()
	root := testenv.Root(t)
	err := filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && path != root && (entry.Name()[0] == '.' || entry.Name() == "dist" || entry.Name() == "testdata"):
			return filepath.SkipDir
		case slices.Contains(extensions, filepath.Ext(path)):
			paths = append(paths, path)
		}
		return nil
	})
	if err != nil || len(paths) == 0 {
		t.Fatalf("found %d %v files: %v", len(paths), extensions, err)
	}
	return paths
}

// relative is a path as seen from the repository's root.
func relative(t *testing.T, path string) string {
	return strings.TrimPrefix(path, testenv.Root(t)+"/")
}

// productSources returns the Go files and templates that the binary is made of.
func productSources(t *testing.T) []string {
	return slices.DeleteFunc(files(t, ".go", ".tmpl"), func(path string) bool {
		top, _, _ := strings.Cut(relative(t, path), "/")
		return strings.HasSuffix(path, "_test.go") || slices.Contains([]string{"examples", "benchmarks", "packaging"}, top) ||
			slices.Contains([]string{"generate", "testenv", "mpitest"}, filepath.Base(filepath.Dir(path)))
	})
}

// split parts a page into its prose and the lines of its shell blocks.
func split(page string) (prose string, shell []string) {
	for i, part := range strings.Split(page, "```") {
		if i%2 == 0 {
			prose += part
		} else if block, ok := strings.CutPrefix(part, "sh\n"); ok {
			shell = append(shell, strings.Split(strings.ReplaceAll(block, "\\\n", " "), "\n")...)
		}
	}
	return prose, shell
}
