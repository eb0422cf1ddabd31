package survey

import (
	"cmp"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"skipless/internal/fault"
)

// resolvePath makes a path from a job file absolute.
func resolvePath(dir, path string) (string, error) {
	if !filepath.IsAbs(path) {
		path = filepath.Join(dir, path)
	}
	return filepath.Abs(path)
}

// ListFiles returns the absolute path of each file that the patterns name,
// once. The matches of one pattern are in counting order: shot2 before shot10.
func ListFiles(patterns []string, dir string) ([]string, error) {
	var paths []string
	seen := map[string]bool{}
	for _, pattern := range patterns {
		matches, err := expand(pattern, dir)
		if err != nil {
			return nil, err
		}
		for _, path := range matches {
			if !seen[path] {
				paths, seen[path] = append(paths, path), true
			}
		}
	}
	return paths, nil
}

// EscapePattern returns the pattern that matches just the given path.
var EscapePattern = strings.NewReplacer(`\`, `\\`, "*", `\*`, "?", `\?`, "[", `\[`).Replace

func expand(pattern, dir string) ([]string, error) {
	literal, err := resolvePath(dir, pattern)
	if err != nil {
		return nil, err
	}
	info, err := os.Stat(literal)
	switch {
	case err == nil && !info.IsDir():
		return []string{literal}, nil
	case err == nil:
		matches, _ := filepath.Glob(filepath.Join(EscapePattern(literal), "*")) // An escaped pattern is well formed.
		matches = slices.DeleteFunc(regularFiles(matches), func(path string) bool {
			return !slices.Contains([]string{".sgy", ".segy", ".seg", ".su"}, strings.ToLower(filepath.Ext(path)))
		})
		if len(matches) == 0 {
			return nil, fault.Input("the folder %s holds no .sgy, .segy or .su file; name the files themselves, or give a pattern", literal)
		}
		return matches, nil
	case !strings.ContainsAny(pattern, "*?[") && errors.Is(err, fs.ErrNotExist):
		return nil, fault.Input("%s does not exist; paths in [data] files are relative to the job file", literal)
	case !strings.ContainsAny(pattern, "*?["):
		return nil, fault.Input("%w", err)
	}
	// Only the pattern is one: the job's folder may have brackets in its name.
	folder, err := filepath.Abs(dir)
	if err != nil {
		return nil, err
	}
	if !filepath.IsAbs(pattern) {
		pattern = filepath.Join(EscapePattern(folder), pattern)
	}
	matches, err := filepath.Glob(pattern)
	if err != nil {
		return nil, fault.Input("%s is not a file pattern (%w); use *, ? and [0-9]", literal, err)
	}
	if matches = regularFiles(matches); len(matches) == 0 {
		return nil, fault.Input("no file matches %s; paths in [data] files are relative to the job file", literal)
	}
	return matches, nil
}

var digitRuns = regexp.MustCompile(`\d+`)

// regularFiles drops folders, and the hidden files that a shell would not
// match, and puts the rest in counting order.
func regularFiles(paths []string) []string {
	paths = slices.DeleteFunc(paths, func(path string) bool {
		info, err := os.Stat(path)
		return err == nil && info.IsDir() || strings.HasPrefix(filepath.Base(path), ".")
	})
	padded := make(map[string]string, len(paths))
	for _, path := range paths {
		padded[path] = digitRuns.ReplaceAllStringFunc(path, func(digits string) string {
			return strings.Repeat("0", max(0, 20-len(digits))) + digits
		})
	}
	slices.SortFunc(paths, func(p, q string) int { return cmp.Or(cmp.Compare(padded[p], padded[q]), cmp.Compare(p, q)) })
	return paths
}
