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

// workingDir has no symbolic links, so that ".." leads where it does for the system.
func workingDir() (string, error) {
	here, err := os.Getwd()
	if err != nil {
		return "", err
	}
	return filepath.EvalSymlinks(here)
}

// ResolvePath makes a path that is relative to dir absolute.
func ResolvePath(dir, path string) (string, error) {
	if !filepath.IsAbs(path) {
		path = filepath.Join(dir, path)
	}
	if filepath.IsAbs(path) {
		return filepath.Clean(path), nil
	}
	here, err := workingDir()
	return filepath.Join(here, path), err
}

// DisplayPath writes an absolute path from the working directory, if that is shorter.
func DisplayPath(path string) string {
	if here, err := workingDir(); err == nil {
		if relative, err := filepath.Rel(here, path); err == nil && len(relative) < len(path) && !strings.HasPrefix(relative, "../../../") {
			return relative
		}
	}
	return path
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
	literal, err := ResolvePath(dir, pattern)
	if err != nil {
		return nil, err
	}
	info, err := os.Stat(literal)
	switch {
	case err == nil && !info.IsDir():
		return []string{literal}, nil
	case err == nil:
		matches, _ := filepath.Glob(filepath.Join(EscapePattern(literal), "*")) // An escaped pattern is well formed.
		matches = slices.DeleteFunc(regularFiles(matches), func(path string) bool { return !holdsGathers(path) })
		if len(matches) == 0 {
			return nil, fault.Input("the folder %s holds no SEG-2 file and none that ends in %s; name the files themselves, or give a pattern",
				literal, strings.Join(gatherExtensions, ", "))
		}
		return matches, nil
	case !strings.ContainsAny(pattern, "*?[") && errors.Is(err, fs.ErrNotExist):
		return nil, fault.Input("%s does not exist%s", DisplayPath(literal), relativeHint(dir))
	case !strings.ContainsAny(pattern, "*?["):
		return nil, fault.Input("%w", err)
	}
	// Only the pattern is one: the job's folder may have brackets in its name.
	folder, err := ResolvePath(dir, ".")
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
	matches = regularFiles(matches)
	if len(matches) == 0 {
		// The brackets may be part of a folder's name, as in "line [2]/*.sgy".
		matches, _ = filepath.Glob(filepath.Join(EscapePattern(filepath.Dir(literal)), filepath.Base(literal))) // As well formed as the whole.
		matches = regularFiles(matches)
	}
	if len(matches) == 0 {
		return nil, fault.Input("no file matches %s%s", DisplayPath(literal), relativeHint(dir))
	}
	return matches, nil
}

// relativeHint explains a path that is not taken from the working directory.
func relativeHint(dir string) string {
	if filepath.Clean(dir) == "." {
		return "; check the name"
	}
	return "; paths in [data] files are relative to the job file"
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

// filesNamed returns the numbers of the files whose paths end most like a name,
// which may be written as Windows or Unix would, and may come from another
// computer. The last parts must match; the folders only choose among those files.
func filesNamed(paths []string, name string, matches func(namePart, pathPart string) bool) (files []int32) {
	split := func(path string) []string {
		return strings.FieldsFunc(path, func(c rune) bool { return c == '/' || c == '\\' })
	}
	wanted, most := split(name), 1
	for number, path := range paths {
		parts, alike := split(path), 0
		for alike < min(len(parts), len(wanted)) && matches(wanted[len(wanted)-1-alike], parts[len(parts)-1-alike]) {
			alike++
		}
		if alike > most {
			files, most = nil, alike
		}
		if alike == most {
			files = append(files, int32(number))
		}
	}
	return files
}
